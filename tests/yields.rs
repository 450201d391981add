//! When the locks that spin give up the CPU. This binary counts its own calls of `sched_yield`.

#![cfg(all(target_os = "linux", feature = "std", not(loom), not(miri)))]

#[path = "support/mod.rs"]
mod support;

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use proberen::software::{Bakery, Peterson};
use proberen::spin::{McsLock, TasLock, TicketLock};

use support::{until, watchdog};

thread_local!(static YIELDS: Cell<*const AtomicUsize> = const { Cell::new(std::ptr::null()) });

// SAFETY: it has the signature and the effect of the C library's function, which it replaces.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> libc::c_int {
    // SAFETY: the pointer is null, or set by `yields_after_a_wait` to a counter that it keeps alive.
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
