//! A child process can use locks, whatever its parent's other threads were doing at the `fork`.

#![cfg(all(target_os = "linux", feature = "std", not(loom), not(miri)))]

use std::{panic, thread};

use fixtures::Queued;
use proberen::{Mutex, RwLock};
use support::{patience, until};

/// Runs `child` in a forked process, which must end well and in time.
fn in_a_child(child: impl FnOnce()) {
    // SAFETY: the child allocates and starts threads, which glibc and musl allow after a `fork`. It
    // ends with `_exit`, and so never returns into the test harness.
    unsafe {
        let id = libc::fork();
        if id == 0 {
            libc::alarm(patience().as_secs() as u32);
            let outcome = panic::catch_unwind(panic::AssertUnwindSafe(child));
            libc::_exit(outcome.is_err().into());
        }
        let mut status = 0;
        assert_eq!(libc::waitpid(id, &mut status, 0), id);
        assert_eq!(status, 0, "the child crashed, hung or failed");
    }
}

/// Has a new thread wait at each of enough locks to use every queue of the shared table. These
/// threads take over the stacks of the parent's.
fn contend_for_new_locks() {
    let locks: Vec<(Mutex<()>, RwLock<()>)> = (0..1000).map(|_| Default::default()).collect();
    for (mutex, rwlock) in &locks {
        let held = (mutex.lock(), rwlock.write());
        thread::scope(|s| {
            s.spawn(|| drop(mutex.lock()));
            s.spawn(|| drop(rwlock.read()));
            until(|| mutex.queued() == 1 && rwlock.queued() == 1);
            drop(held);
        });
    }
}

#[test]
fn a_child_can_use_locks_although_threads_of_its_parent_slept_at_some() {
    let (mutex, rwlock) = (Mutex::new(()), RwLock::new(()));
    thread::scope(|s| {
        let mut held = Some((mutex.lock(), rwlock.write()));
        s.spawn(|| drop(mutex.lock()));
        s.spawn(|| drop(rwlock.read()));
        until(|| mutex.queued() == 1 && rwlock.queued() == 1);
        in_a_child(contend_for_new_locks);
        // The locks that this thread holds are not handed to waiters that the child lacks.
        in_a_child(|| {
            let (mutex_guard, write_guard) = held.take().unwrap();
            proberen::MutexGuard::unlock_fair(mutex_guard);
            proberen::RwLockWriteGuard::unlock_fair(write_guard);
            assert!(mutex.try_lock().is_some() && rwlock.try_write().is_some());
        });
    });
}
