//! Readers wait in groups, and a group is let in as one.

use std::collections::VecDeque;
use std::thread;
use std::time::Duration;

use fixtures::by_hand::Task;
use proberen::task::{RwLock, RwLockReadGuard, RwLockWriteGuard};
use support::{until, watchdog};

type Writer<'a> = Task<'a, RwLockWriteGuard<'a, ()>>;

/// Lets a group of `N` readers in from the line, with a writer behind them.
fn group_ahead_of_a_writer<const N: usize>(
    lock: &RwLock<()>,
) -> ([RwLockReadGuard<'_, ()>; N], Writer<'_>) {
    let held = lock.try_write().unwrap();
    let readers = [(); N].map(|()| Task::waiting(lock.read()));
    let writer = Task::waiting(lock.write());
    drop(held);
    (readers.map(Task::finish), writer)
}

/// A writer's patience or turn runs out if this thread is descheduled, so one round in many need show it.
pub fn in_some_round(holds: impl Fn(&RwLock<()>) -> bool) {
    assert!((0..100).any(|_| holds(&RwLock::new(()))));
}

#[test]
fn a_writer_that_comes_to_the_head_keeps_out_no_reader_that_was_ahead_of_it() {
    let lock = RwLock::new(());
    let (inside, writer) = group_ahead_of_a_writer::<3>(&lock);
    assert!(!writer.is_woken());
    drop(inside);
    drop(writer.finish());
}

#[test]
fn readers_that_arrive_between_writers_share_one_turn() {
    let lock = RwLock::new(());
    let held = lock.try_write().unwrap();
    let first = Task::waiting(lock.write());
    let pairs = [(); 3].map(|()| (Task::waiting(lock.read()), Task::waiting(lock.write())));
    let (readers, writers): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    drop(held);
    drop(first.finish());
    let inside: Vec<_> = readers.into_iter().map(Task::finish).collect();
    let late = Task::waiting(lock.write());
    drop(inside);
    writers.into_iter().for_each(|writer| drop(writer.finish()));
    drop(late.finish());
}

#[test]
fn groups_form_behind_a_thread_too() {
    watchdog(|| {
        let lock = RwLock::new(0);
        let held = lock.try_read().unwrap();
        thread::scope(|s| {
            s.spawn(|| *lock.blocking_write() = 1);
            until(|| lock.try_read().is_err());
            let first = Task::waiting(lock.read());
            let _writer = Task::waiting(lock.write());
            let readers = [first, Task::waiting(lock.read())];
            drop(held);
            until(|| readers.iter().all(Task::is_woken));
            assert_eq!(readers.map(Task::finish).map(|it| *it), [1, 1]);
        });
    });
}

#[test]
fn a_fair_lock_makes_no_groups_and_lets_no_reader_pass() {
    let lock = RwLock::fair(());
    let held = lock.try_write().unwrap();
    let first = Task::waiting(lock.write());
    let readers = [(); 4].map(|()| Task::waiting(lock.read()));
    let (writer, late) = (Task::waiting(lock.write()), Task::waiting(lock.read()));
    drop(held);
    drop(first.finish());
    let inside = readers.map(Task::finish);
    assert!(!late.is_woken() && lock.try_read().is_err());
    drop(inside);
    drop(writer.finish());
    drop(late.finish());
}

/// With few places a group leaves the line one by one, and would never end if it could grow.
#[test]
fn a_stream_of_readers_cannot_keep_its_group_ahead_of_a_writer() {
    let lock = RwLock::with_max_readers((), 2);
    let mut inside = VecDeque::from([(); 2].map(|()| lock.try_read().unwrap()));
    let mut line = VecDeque::from([(); 3].map(|()| Task::waiting(lock.read())));
    let writer = Task::waiting(lock.write());
    let next_reader_gets_in = |_: &u8| {
        line.push_back(Task::waiting(lock.read()));
        inside.pop_front();
        let next = line.pop_front_if(|it| it.is_woken());
        next.map(|it| inside.push_back(it.finish())).is_some()
    };
    assert_eq!((0..100).take_while(next_reader_gets_in).count(), 3);
    drop(inside);
    drop(writer.finish());
}

#[test]
fn a_reader_that_comes_back_to_an_old_place_brings_no_stream_with_it() {
    let lock = RwLock::new(());
    let mut held = lock.try_write().unwrap();
    let [first, mut back] = [(); 2].map(|()| Task::waiting(lock.read()));
    drop((held, first));
    held = lock.try_write().unwrap();
    (0..100).for_each(|_| drop(Task::waiting(lock.write())));
    let writer = Task::waiting(lock.write());
    assert!(back.poll().is_none());
    let late = Task::waiting(lock.read());
    drop(held);
    drop(back.finish());
    assert!(!late.is_woken());
    drop(writer.finish());
}

#[test]
fn readers_pass_the_writer_behind_a_group_while_more_read_than_wait() {
    in_some_round(|lock| {
        let (_inside, _writer) = group_ahead_of_a_writer::<4>(lock);
        let passes = || (0..50).all(|_| lock.try_read().is_ok());
        let _second = Task::waiting(lock.write());
        let has_passed = passes();
        let _more = [(); 2].map(|()| Task::waiting(lock.write()));
        assert!(!passes() && lock.try_read().is_err());
        has_passed
    });
}

#[test]
fn no_reader_passes_the_writer_behind_a_lone_reader() {
    let lock = RwLock::new(());
    let (_inside, _writer) = group_ahead_of_a_writer::<1>(&lock);
    assert!(lock.try_read().is_err());
}

#[test]
fn no_reader_passes_a_writer_whose_patience_has_run_out() {
    let lock = RwLock::new(());
    let (_inside, _writer) = group_ahead_of_a_writer::<4>(&lock);
    thread::sleep(Duration::from_millis(2));
    assert!(lock.try_read().is_err());
}

#[test]
fn a_stream_of_readers_passes_a_writer_only_for_a_while() {
    watchdog(|| {
        in_some_round(|lock| {
            let (inside, writer) = group_ahead_of_a_writer::<4>(lock);
            until(|| lock.try_read().is_err());
            drop(inside);
            writer.is_woken() && lock.try_read().is_err()
        });
    });
}

#[test]
fn writers_that_have_waited_for_readers_go_one_after_another() {
    in_some_round(|lock| {
        let reader = lock.try_read().unwrap();
        let [first, second] = [(); 2].map(|()| Task::waiting(lock.write()));
        drop(reader);
        drop(first.finish());
        second.is_woken() && lock.try_read().is_err()
    });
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

/// The readers might wait for each other while they read.
#[test]
fn no_later_writer_comes_between_readers_that_were_woken_together() {
    for was_one_between in [false, true] {
        let lock = RwLock::new(());
        let held = lock.try_write().unwrap();
        let mut first = Task::waiting(lock.read());
        let between = was_one_between.then(|| Task::waiting(lock.write()));
        let mut second = Task::waiting(lock.read());
        drop((between, held));
        let overtaker = lock.try_write().unwrap();
        let _writer = Task::waiting(lock.write());
        assert!(first.poll().is_none() && second.poll().is_none());
        drop(overtaker);
        let _together = [first, second].map(Task::finish);
    }
}

#[test]
fn no_reader_joins_the_first_group_once_a_writer_waits_behind_it() {
    let lock = RwLock::new(());
    let held = lock.try_write().unwrap();
    let readers = [(); 2].map(|()| Task::waiting(lock.read()));
    let (writer, late) = (Task::waiting(lock.write()), Task::waiting(lock.read()));
    drop(held);
    drop(readers.map(Task::finish));
    assert!(!late.is_woken());
    drop(writer.finish());
    drop(late.finish());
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
fn writers_that_are_set_aside_before_any_race_hold_a_sleeper_up_for_one_release_each() {
    watchdog(|| {
        let lock = RwLock::new(());
        let reader = lock.try_read().unwrap();
        let [first, _aside, _also_aside, sleeper] = [(); 4].map(|()| Task::waiting(lock.write()));
        drop(reader);
        drop(first.finish());
        for _ in 0..2 {
            until(|| lock.try_write().is_ok());
        }
        assert!(sleeper.is_woken());
    });
}

#[test]
fn a_writer_that_readers_may_pass_is_kept_its_turn_once_they_have_left() {
    in_some_round(|lock| {
        let (inside, writer) = group_ahead_of_a_writer::<2>(lock);
        drop(inside);
        writer.is_woken() && lock.try_read().is_err()
    });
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
