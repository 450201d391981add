//! A run of readers, which is let in as one.

use proberen::task::RwLock;

use crate::by_hand::Task;
use crate::support::watchdog;

#[test]
fn a_writer_that_comes_to_the_head_keeps_out_no_reader_that_was_ahead_of_it() {
    let lock = RwLock::new(());
    let held = lock.try_write().unwrap();
    let readers = [(); 3].map(|()| Task::waiting(lock.read()));
    let writer = Task::waiting(lock.write());
    drop(held);
    let inside = readers.map(Task::finish);
    assert!(!writer.is_woken() && lock.try_read().is_err());
    drop(inside);
    drop(writer.finish());
}

#[test]
fn readers_that_are_overtaken_keep_their_places() {
    let lock = RwLock::new(());
    let held = lock.try_write().unwrap();
    let mut readers = [(); 3].map(|()| Task::waiting(lock.read()));
    let writer = Task::waiting(lock.write());
    drop(held);
    let overtaker = lock.try_write().unwrap();
    for reader in readers.iter_mut().rev() {
        assert!(reader.is_woken() && reader.poll().is_none());
    }
    drop(overtaker);
    assert!(!writer.is_woken());
    drop(readers.map(Task::finish));
    drop(writer.finish());
}

#[test]
fn a_reader_that_is_set_aside_behind_another_holds_no_writer_up() {
    let lock = RwLock::new(());
    let held = lock.try_write().unwrap();
    let [first, mut aside] = [(); 2].map(|()| Task::waiting(lock.read()));
    let writer = Task::waiting(lock.write());
    drop(held);
    drop(first.finish());
    let writing = writer.finish();
    assert!(aside.poll().is_none());
    drop(writing);
    drop(aside.finish());
}

#[test]
fn no_more_readers_are_woken_than_there_are_places() {
    let lock = RwLock::with_max_readers((), 2);
    let held = lock.try_write().unwrap();
    let readers = [(); 4].map(|()| Task::waiting(lock.read()));
    drop(held);
    assert_eq!(
        readers.each_ref().map(Task::is_woken),
        [true, true, false, false]
    );
}

#[test]
fn a_crowd_of_readers_is_overtaken_in_linear_time() {
    const CROWD: usize = 60_000;
    watchdog(|| {
        let lock = RwLock::new(());
        let held = lock.try_write().unwrap();
        let mut readers: Vec<_> = (0..CROWD).map(|_| Task::waiting(lock.read())).collect();
        let _writers: Vec<_> = (0..CROWD).map(|_| Task::waiting(lock.write())).collect();
        drop(held);
        let overtaker = lock.try_write().unwrap();
        for reader in &mut readers {
            assert!(reader.is_woken() && reader.poll().is_none());
        }
        drop(overtaker);
        assert!(readers.iter().all(Task::is_woken));
    });
}
