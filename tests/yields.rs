//! When locks give up the CPU. This binary counts its own calls of `sched_yield`.

#![cfg(all(target_os = "linux", feature = "std", not(loom), not(miri)))]

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use fixtures::{Queued, stall::Stallable};
use proberen::software::{Bakery, Peterson};
use proberen::spin::{McsLock, TasLock, TicketLock};
use proberen::{Mutex, RwLock};
use support::{until, watchdog};

thread_local!(static YIELDS: Cell<*const AtomicUsize> = const { Cell::new(std::ptr::null()) });

// SAFETY: it has the signature and the effect of the C library's function, which it replaces.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> libc::c_int {
    // SAFETY: the pointer is null, or set by a function below to a counter that it keeps alive.
    if let Some(yields) = unsafe { YIELDS.get().as_ref() } {
        yields.fetch_add(1, SeqCst);
    }
    // SAFETY: the call takes no arguments.
    unsafe { libc::syscall(libc::SYS_sched_yield) as libc::c_int }
}

/// How often `call` yields, on a thread whose last wait at another lock had to.
fn yields_after_a_wait(call: fn()) -> usize {
    watchdog(move || {
        let (other, yields) = (TasLock::new(()), AtomicUsize::new(0));
        let held = other.lock();
        thread::scope(|s| {
            let waiter = s.spawn(|| {
                YIELDS.set(&raw const yields);
                drop(other.lock());
                let before = yields.load(SeqCst);
                call();
                YIELDS.set(std::ptr::null());
                yields.load(SeqCst) - before
            });
            until(|| yields.load(SeqCst) > 0);
            drop(held);
            waiter.join().unwrap()
        })
    })
}

#[test]
fn a_free_ticket_lock_is_taken_at_once() {
    assert_eq!(yields_after_a_wait(|| drop(TicketLock::new(()).lock())), 0);
}

#[test]
fn a_free_mcs_lock_is_taken_at_once() {
    assert_eq!(yields_after_a_wait(|| drop(McsLock::new(()).lock())), 0);
}

#[test]
fn a_free_software_lock_is_taken_at_once() {
    let bakery = || drop(Bakery::<_, 4>::new(()).seat().unwrap().lock());
    let peterson = || drop(Peterson::new(()).seat().unwrap().lock());
    assert_eq!(yields_after_a_wait(bakery), 0);
    assert_eq!(yields_after_a_wait(peterson), 0);
}

/// How often the first and the second thread to `take` a lock that is `held` yield before they sleep.
fn yields_in_line(
    held: impl Sized,
    take: impl Fn() + Sync,
    waiting: impl Fn() -> usize,
) -> [usize; 2] {
    let (counters, take) = ([const { AtomicUsize::new(0) }; 2], &take);
    thread::scope(|s| {
        let yields = counters.each_ref().map(|counter| {
            let before = waiting();
            s.spawn(move || {
                YIELDS.set(counter);
                take();
                YIELDS.set(std::ptr::null());
            });
            until(|| waiting() > before);
            counter.load(SeqCst)
        });
        drop(held);
        yields
    })
}

#[test]
fn a_thread_hardly_yields_at_a_mutex_where_another_sleeps() {
    watchdog(|| {
        // `waiting` takes the queue's lock, for which a thread may yield too. So it need not show each time.
        let at_a_mutex = || {
            let lock = Mutex::new(());
            // SAFETY: the raw lock is only asked for its count.
            let raw = unsafe { lock.raw() };
            yields_in_line(lock.lock(), || drop(lock.lock()), || raw.waiting())
        };
        assert!((0..100).any(|_| at_a_mutex() == [6, 1]));
    });
}

#[test]
fn threads_stop_yielding_at_a_rwlock_once_a_hand_off_has_waited_for_a_cpu() {
    let at_a_rwlock = || {
        let lock = RwLock::new(());
        yields_in_line(lock.write(), || drop(lock.read()), || lock.queued())
    };
    let hand_off_late = || {
        let lock = Mutex::new(());
        thread::scope(|s| {
            let held = lock.lock();
            let _stall = Stallable::asleep(s, || lock.queued(), || drop(lock.lock())).stall();
            proberen::MutexGuard::unlock_fair(held);
            thread::sleep(Duration::from_millis(2));
        });
    };
    watchdog(move || {
        assert!((0..100).any(|_| {
            hand_off_late();
            at_a_rwlock() == [0, 0]
        }));
    });
}
