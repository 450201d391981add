//! Mapping and downgrading guards, and the locks as containers.

use std::sync::Arc;

use fixtures::by_hand::Task;
use proberen::task::*;
use support::panic_message;

type Nested = (u8, Vec<u8>);

/// Maps `$guard` twice and writes through it. `$is_free` must be false until that is dropped.
macro_rules! check_mapping {
    ($guard:expr, $whole:ident, $mapped:ident, $is_free:expr) => {{
        let whole = $whole::try_map($guard, |it: &mut Nested| it.1.get_mut(9)).unwrap_err();
        let list = $whole::map(whole, |it| &mut it.1[..]);
        let list = $mapped::try_map(list, |it| it.get_mut(9)).unwrap_err();
        let mut item = $mapped::try_map(list, |it| it.first_mut()).unwrap();
        *item += 1;
        assert!(!$is_free);
        drop($mapped::map(item, |it| it));
        assert!($is_free);
    }};
}

#[test]
fn a_mapped_guard_holds_the_lock_and_writes_to_its_part() {
    let mutex = Arc::new(Mutex::new((0, vec![0])));
    let is_free = || mutex.try_lock().is_ok();
    check_mapping!(
        mutex.blocking_lock(),
        MutexGuard,
        MappedMutexGuard,
        is_free()
    );
    check_mapping!(
        Arc::clone(&mutex).blocking_lock_owned(),
        OwnedMutexGuard,
        OwnedMappedMutexGuard,
        is_free()
    );
    assert_eq!(*mutex.blocking_lock(), (0, vec![2]));

    let lock = Arc::new(RwLock::new((0, vec![0])));
    let is_free = || lock.try_read().is_ok();
    check_mapping!(
        lock.blocking_write(),
        RwLockWriteGuard,
        RwLockMappedWriteGuard,
        is_free()
    );
    check_mapping!(
        Arc::clone(&lock).try_write_owned().unwrap(),
        OwnedRwLockWriteGuard,
        OwnedRwLockMappedWriteGuard,
        is_free()
    );
    let item = RwLockReadGuard::map(lock.blocking_read(), |it| &it.1[0]);
    assert!(*item == 2 && lock.try_write().is_err());
}

#[test]
fn an_owned_guard_keeps_its_lock_alive_and_no_longer() {
    let lock: Arc<RwLock<[u8]>> = Arc::new(RwLock::new([1, 2]));
    let weak = Arc::downgrade(&lock);
    let last = OwnedRwLockWriteGuard::downgrade_map(lock.try_write_owned().unwrap(), |it| &it[1]);
    assert_eq!(format!("{last} {last:?}"), "2 2");
    assert!(OwnedRwLockReadGuard::rwlock(&last).try_read().is_ok());
    drop(last);
    assert!(weak.upgrade().is_none());
}

#[test]
fn a_downgrade_lets_in_the_readers_at_the_head_and_no_writer() {
    for lock in [RwLock::new(0), RwLock::fair(0)] {
        let mut writing = lock.try_write().unwrap();
        let (reader, mut writer) = (Task::waiting(lock.read()), Task::waiting(lock.write()));
        *writing = 1;
        let writing = RwLockWriteGuard::try_downgrade_map(writing, |_| None::<&()>).unwrap_err();
        assert!(!reader.is_woken());
        let reading = writing.downgrade();
        assert_eq!(*reader.finish(), 1);
        assert!(writer.poll().is_none());
        drop(reading);
        drop(writer.finish());
    }
}

#[test]
fn a_panic_while_mapping_releases_the_lock() {
    let mutex = Mutex::new(0);
    panic_message(|| MutexGuard::map(mutex.blocking_lock(), |_| -> &mut u8 { panic!("no part") }));
    assert!(mutex.try_lock().is_ok());
}

#[test]
fn debug_shows_the_data_unless_it_is_locked() {
    let (mutex, mut lock) = (Mutex::from(1), RwLock::<u8>::default());
    *lock.get_mut() = 2;
    let show = || format!("{mutex:?} {lock:?}");
    assert_eq!(show(), "Mutex { data: 1 } RwLock { data: 2 }");
    let _guards = (mutex.blocking_lock(), lock.blocking_write());
    assert_eq!(show(), "Mutex { data: <locked> } RwLock { data: <locked> }");
}

#[test]
fn a_limit_on_readers_must_be_in_range() {
    assert!(panic_message(|| RwLock::with_max_readers((), 0)).contains("0 readers"));
    assert!(panic_message(|| RwLock::with_max_readers((), 1 << 29)).contains("more than"));
}

#[test]
fn a_thread_can_send_on_the_owned_guards_that_it_has_blocked_for() {
    let lock = Arc::new(RwLock::new(0));
    let (to_write, to_read) = (Arc::clone(&lock), Arc::clone(&lock));
    let writer = std::thread::spawn(|| to_write.blocking_write_owned());
    let mut writing = writer.join().unwrap();
    let reader = std::thread::spawn(|| to_read.blocking_read_owned());
    assert!(lock.try_read().is_err());
    *writing = 7;
    drop(writing);
    let reading = reader.join().unwrap();
    assert!(lock.try_write().is_err());
    assert_eq!((*reading, *lock.try_read().unwrap()), (7, 7));
}
