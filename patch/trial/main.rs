//! A user of both versions of parking_lot. `.ci/outside` runs it on the real crates and then on the
//! patch, so what it asserts is true of both. It prints the size of each version's mutex.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use old::{Condvar, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};

const BRIEF: Duration = Duration::from_millis(1);

fn main() {
    raw_locks_have_the_traits_of_lock_api();
    mutexes_exclude();
    a_rwlock_goes_through_every_mode();
    a_recursive_read_passes_a_waiting_writer();
    a_condvar_times_out_and_wakes();
    a_guard_is_dropped_by_another_thread();
    the_new_version_has_its_own_names();
    let sizes = (size_of::<old::Mutex<()>>(), size_of::<new::Mutex<()>>());
    println!("{sizes:?}");
}

fn raw_locks_have_the_traits_of_lock_api() {
    use lock_api::RawMutex as _;

    fn ordinary<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    ordinary::<(old::RawMutex, old::RawFairMutex, old::RawRwLock)>();
    ordinary::<(Condvar, old::Once)>();

    static MUTEX: old::Mutex<u8> = lock_api::Mutex::const_new(old::RawMutex::INIT, 7);
    let raw = old::RawMutex::INIT;
    raw.lock();
    assert!(raw.is_locked() && !raw.try_lock());
    // SAFETY: this thread holds the lock.
    unsafe { raw.unlock() };
    assert!(!raw.is_locked());
    assert_eq!(*MUTEX.lock(), 7);
}

fn mutexes_exclude() {
    let (plain, fair) = (old::const_mutex(0), old::const_fair_mutex(0));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..1000 {
                    *plain.lock() += 1;
                    *fair.lock() += 1;
                }
            });
        }
    });
    let held = plain.lock();
    assert_eq!((*held, *fair.lock()), (4000, 4000));
    assert!(plain.try_lock_for(BRIEF).is_none());
    old::MutexGuard::unlock_fair(held);
    assert!(plain.try_lock_until(Instant::now()).is_some());

    let reentrant = old::const_reentrant_mutex(());
    let _twice = (reentrant.lock(), reentrant.lock());
    thread::scope(|scope| _ = scope.spawn(|| assert!(reentrant.try_lock().is_none())));
}

fn a_rwlock_goes_through_every_mode() {
    let lock = old::const_rwlock(());
    // Whether a reader, an upgrader and a writer could each get in.
    let open_to = || {
        let read = lock.try_read_for(BRIEF).is_some();
        let upgrade = lock.try_upgradable_read_for(BRIEF).is_some();
        (read, upgrade, lock.try_write_for(BRIEF).is_some())
    };
    let (read, upgradable) = (lock.read(), lock.upgradable_read());
    assert_eq!(open_to(), (true, false, false));
    let upgradable = Upgradable::try_upgrade(upgradable).unwrap_err();
    let upgradable = Upgradable::try_upgrade_for(upgradable, BRIEF).unwrap_err();
    drop(read);
    let write = Upgradable::upgrade(upgradable);
    assert_eq!(open_to(), (false, false, false));
    let upgradable = Write::downgrade_to_upgradable(write);
    assert_eq!(open_to(), (true, false, false));
    let read = Upgradable::downgrade(upgradable);
    assert_eq!(open_to(), (true, true, false));
    drop(read);
    drop(Write::downgrade(lock.write()));
    assert_eq!(open_to(), (true, true, true));
}

fn a_recursive_read_passes_a_waiting_writer() {
    let lock = old::const_rwlock(0);
    thread::scope(|scope| {
        let outer = lock.read();
        scope.spawn(|| *lock.write() = 1);
        while lock.try_read().is_some() {
            thread::yield_now();
        }
        assert_eq!(*lock.read_recursive(), *outer);
        assert!(lock.try_read_recursive().is_some());
        assert!(lock.try_read_recursive_for(BRIEF).is_some());
        assert!(lock.try_read_recursive_until(Instant::now()).is_some());
    });
    let write = lock.write();
    assert!(lock.try_read_recursive().is_none() && lock.try_read_recursive_for(BRIEF).is_none());
    drop(write);
    assert_eq!(*lock.read_recursive(), 1);
}

fn a_condvar_times_out_and_wakes() {
    let (ready, changed) = (old::Mutex::new(false), Condvar::new());
    let mut guard = ready.lock();
    assert!(!changed.notify_one());
    assert!(changed.wait_for(&mut guard, BRIEF).timed_out());
    let outcome = changed.wait_while_for(&mut guard, |ready| !*ready, BRIEF);
    assert!(outcome.timed_out());
    thread::scope(|scope| {
        scope.spawn(|| {
            *ready.lock() = true;
            assert_eq!(changed.notify_all(), 1);
        });
        let outcome = changed.wait_while_for(&mut guard, |ready| !*ready, Duration::MAX);
        assert!(*guard && !outcome.timed_out());
    });
}

fn a_guard_is_dropped_by_another_thread() {
    let mutex = Arc::new(old::Mutex::new(0));
    let mut guard: old::ArcMutexGuard<old::RawMutex, u8> = mutex.lock_arc();
    thread::spawn(move || {
        *guard = 1;
        drop(guard);
    });
    assert_eq!(*mutex.lock(), 1);
}

fn the_new_version_has_its_own_names() {
    let lock = Arc::new(new::RecursiveRwLock::new(2));
    let guard: new::ArcRwLockReadGuard<new::RawRwLockRecursive, u8> = lock.read_arc();
    assert_eq!(*guard + *lock.read(), 4);
    assert!(lock.try_write().is_none());

    fn is_recursive<const RECURSIVE: bool>(_: &new::RawRwLock<RECURSIVE>) -> bool {
        RECURSIVE
    }
    use new::lock_api::RawRwLock as _;
    let plain: new::RawRwLock = new::RawRwLock::INIT;
    let both: (new::RawRwLock<false>, new::RawRwLock<true>) =
        (plain, new::RawRwLockRecursive::INIT);
    assert!(!is_recursive(&both.0) && is_recursive(&both.1));
}
