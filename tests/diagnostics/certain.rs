//! Deadlocks that are certain.

use std::cell::RefCell;
use std::mem;
use std::sync::mpsc;

use proberen::deadlock::OrderedMutex;
use proberen::diagnostics::{self, Primitive};
use proberen::lock_api::{self, RawRwLock};
use proberen::rwlock::{self, Fifo, PhaseFair, RawStrictRwLock, ReaderFirst, WriterFirst};
use proberen::{Condvar, Monitor, Mutex, MutexGuard, Region, RwLock, RwLockUpgradableReadGuard};

use crate::stage::*;

#[test]
fn crossed_mutexes_are_named_with_their_lines() {
    let first = |lock: &'static Mutex<()>| lock.lock(); // first
    let second = |lock: &'static Mutex<()>| drop(lock.lock()); // second
    let locks = cross("mutex", Default::default(), first, second);
    assert_says(
        &deadlock_of("mutex-0"),
        &[
            "deadlock: 2 threads",
            "\"mutex-0\" waits for a Mutex at @second",
            "held by \"mutex-1\", taken at @first",
            "\"mutex-1\" waits for a Mutex at @second",
            "holds a Mutex, taken at @first",
        ],
    );
    named("mutex-late", || locks[0].lock());
    let deadlock = deadlock_of("mutex-late");
    assert_eq!((deadlock.cycle().len(), deadlock.waits().count()), (2, 3));
    assert_says(
        &diagnostics::report().to_dot(),
        &["digraph", r#"[label="\"mutex-late\""]"#, "color=red"],
    );
}

#[test]
fn cycles_go_through_every_kind_of_lock() {
    fn rwlock<R: RawRwLock + Sync + 'static>(name: &str) {
        let locks: [lock_api::RwLock<R, ()>; 2] = Default::default();
        // Enough reads to bias a lock that has a bias.
        let read = |lock: &'static lock_api::RwLock<R, ()>| {
            (0..1000).for_each(|_| drop(lock.read()));
            lock.read() // read
        };
        let write = |lock: &'static lock_api::RwLock<R, ()>| drop(lock.write()); // write
        cross(name, locks, read, write);
        let read_by = format!("read by \"{name}-1\", taken at @read");
        assert_says(
            &deadlock_of(&format!("{name}-0")),
            &["waits to write", "RwLock at @write", &read_by],
        );
    }
    rwlock::<rwlock::RawRwLock>("default");
    rwlock::<rwlock::RawRwLockRecursive>("recursive");
    rwlock::<rwlock::RawReadMostlyRwLock>("read-mostly");
    rwlock::<RawStrictRwLock<ReaderFirst>>("reader-first");
    rwlock::<RawStrictRwLock<Fifo>>("fifo");

    let enter = |monitor: &'static Monitor<()>| monitor.enter(); // monitor
    cross("monitor", Default::default(), enter, move |monitor| {
        drop(enter(monitor))
    });
    assert_says(
        &deadlock_of("monitor-0"),
        &["waits to enter a Monitor at @monitor"],
    );
    let read = |region: &'static Region<()>| drop(region.read_when(|_| true)); // region
    cross(
        "region",
        Default::default(),
        |region: &Region<()>| region.enter(),
        read,
    );
    assert_says(
        &deadlock_of("region-0"),
        &["waits to read a Region at @region"],
    );
    let locks = [0, 1].map(|_| (OrderedMutex::new(0, ()), Mutex::new(())));
    let (locks, meeting) = (leak(locks), leak(std::sync::Barrier::new(2)));
    named("ordered-0", || {
        (locks[0].0.lock(), meeting.wait(), locks[0].1.lock())
    });
    named("ordered-1", || {
        (locks[0].1.lock(), meeting.wait(), locks[0].0.lock()) // ordered
    });
    assert_says(
        &deadlock_of("ordered-0"),
        &["waits for an OrderedMutex at @ordered"],
    );
}

#[test]
fn a_second_read_behind_a_writer() {
    fn check<R: RawRwLock + Sync + 'static>(name: &'static str) {
        let lock: &lock_api::RwLock<R, ()> = leak(Default::default());
        named(name, move || {
            let _outer = lock.read(); // outer
            named(&format!("{name}-writer"), || lock.write());
            wait_of(&format!("{name}-writer"));
            drop(lock.read()); // inner
        });
        let behind = format!("in line behind \"{name}-writer\"");
        assert_says(
            &deadlock_of(name),
            &[
                "2 threads",
                "to read a RwLock at @inner",
                "taken at @outer",
                &behind,
            ],
        );
    }
    check::<rwlock::RawRwLock>("twice");
    check::<rwlock::RawReadMostlyRwLock>("twice-read-mostly");
    check::<RawStrictRwLock<WriterFirst>>("twice-writer-first");
    check::<RawStrictRwLock<PhaseFair>>("twice-phase-fair");
    check::<RawStrictRwLock<Fifo>>("twice-fifo");
}

#[test]
fn a_thread_waits_for_itself() {
    let (mutex, lock) = (leak(Mutex::new(())), leak(RwLock::new(())));
    named("relock", || (mutex.lock(), mutex.lock()));
    assert_says(
        &deadlock_of("relock"),
        &["deadlock: 1 thread", "held by \"relock\""],
    );
    named("upgrade", || {
        let _reading = lock.read(); // reading
        drop(RwLockUpgradableReadGuard::upgrade(lock.upgradable_read())); // upgrade
    });
    let parts = [
        "to upgrade its read of a RwLock at @upgrade",
        "read by \"upgrade\", taken at @reading",
    ];
    assert_says(&deadlock_of("upgrade"), &parts);
}

#[test]
fn a_holder_has_ended() {
    let mutex = leak(Mutex::new(()));
    let forget = || mem::forget(mutex.lock()); // forgotten
    named("gone", forget).join().unwrap();
    named("bereft", || mutex.lock());
    let deadlock = deadlock_of("bereft");
    assert_eq!(deadlock.ended_holder().unwrap().name(), Some("gone"));
    assert_says(
        &deadlock,
        &["held by \"gone\", which has ended, taken at @forgotten"],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_holder_whose_thread_local_will_drop_its_guard_has_not_ended() {
    struct Late(Option<MutexGuard<'static, ()>>, mpsc::Receiver<()>);

    impl Drop for Late {
        fn drop(&mut self) {
            _ = self.1.recv();
        }
    }

    thread_local!(static LATE: RefCell<Option<Late>> = const { RefCell::new(None) });
    let (mutex, (go, wait)) = (leak(Mutex::new(())), mpsc::channel());
    named("ending", || {
        LATE.with_borrow_mut(|late| late.insert(Late(None, wait)).0 = Some(mutex.lock()))
    });
    support::until(|| mutex.is_locked());
    let waiter = named("hopeful", || mutex.lock());
    assert_eq!(
        suspicion_of("hopeful").reason(),
        diagnostics::Reason::Ending
    );
    drop(go);
    waiter.join().unwrap();
}

#[test]
fn a_thread_on_a_condvar_needs_its_mutex_again() {
    let (outer, inner, condvar) = (
        leak(Mutex::new(())),
        leak(Mutex::new(())),
        leak(Condvar::new()),
    );
    named("sleeper", || {
        let _outer = outer.lock();
        condvar.wait(&mut inner.lock()); // condvar
    });
    assert_eq!(wait_of("sleeper").primitive(), Primitive::Condvar);
    named("notifier", || {
        (inner.lock(), condvar.notify_one(), outer.lock())
    });
    let parts = [
        "on a Condvar, under a Mutex taken at @condvar",
        "its lock is held by \"notifier\"",
    ];
    assert_says(&deadlock_of("sleeper"), &parts);
}

#[test]
fn a_reader_that_leaves_as_its_thread_ends_erases_its_own_hold() {
    type Guard = proberen::RwLockReadGuard<'static, ()>;
    thread_local!(static LATE: RefCell<Option<Guard>> = const { RefCell::new(None) });
    let lock = leak(RwLock::new(()));
    let staying = lock.read();
    let read = || LATE.with_borrow_mut(|late| *late = Some(lock.read()));
    named("departed", read).join().unwrap();
    let writer = named("patient", || lock.write());
    let says = wait_of("patient").to_string();
    assert!(
        says.contains("read by") && !says.contains("departed"),
        "{says}"
    );
    drop(staying);
    writer.join().unwrap();
}
