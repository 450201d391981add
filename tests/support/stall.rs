//! Threads that can be stalled, as if the scheduler gave them no CPU. Linux only.
//!
//! A stalled thread sits in a signal handler. It can be woken meanwhile, but does not act on it.
//! A test binary that includes this file also includes `support` and `scheduler`.

// No binary uses all of it.
#![allow(dead_code)]

use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Once, mpsc};
use std::thread::{Scope, ScopedJoinHandle};

use crate::scheduler::Task;
use crate::support::until;

#[derive(Default)]
struct Flags {
    wanted: AtomicBool,
    stalled: AtomicBool,
}

thread_local!(static FLAGS: Cell<*const Flags> = const { Cell::new(std::ptr::null()) });

extern "C" fn hold(_signal: libc::c_int) {
    // SAFETY: a thread is signalled only by `stall`, whose `Stall` keeps the flags alive until this
    // handler's last store. `errno` is this thread's own, and `poll` may be called in a handler.
    unsafe {
        let (flags, errno) = (&*FLAGS.get(), *libc::__errno_location());
        flags.stalled.store(true, SeqCst);
        while flags.wanted.load(SeqCst) {
            libc::poll(std::ptr::null_mut(), 0, 1);
        }
        *libc::__errno_location() = errno;
        flags.stalled.store(false, SeqCst);
    }
}

/// A scoped thread that can be stalled.
pub struct Stallable<'scope, R> {
    pub thread: ScopedJoinHandle<'scope, R>,
    pub task: Task,
    id: libc::pthread_t,
    flags: Arc<Flags>,
}

impl<'scope, R: Send + 'scope> Stallable<'scope, R> {
    pub fn spawn(
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> R + Send + 'scope,
    ) -> Self {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            // SAFETY: the handler uses only atomics, a constant thread-local and `poll`.
            unsafe { libc::signal(libc::SIGUSR1, hold as *const () as libc::sighandler_t) };
        });
        let flags = Arc::new(Flags::default());
        let (its_flags, (started, identity)) = (flags.clone(), mpsc::channel());
        let thread = scope.spawn(move || {
            FLAGS.set(Arc::as_ptr(&its_flags));
            // SAFETY: `pthread_self` asks nothing of its caller.
            let id = unsafe { libc::pthread_self() };
            started.send((Task::current(), id)).expect("it is awaited");
            work()
        });
        let (task, id) = identity.recv().expect("the thread starts");
        Self {
            thread,
            task,
            id,
            flags,
        }
    }

    /// Starts `waiter`, and returns once `waiting` has counted it and it has gone to sleep. It
    /// then holds none of the primitive's own locks.
    #[track_caller]
    pub fn asleep(
        scope: &'scope Scope<'scope, '_>,
        waiting: impl Fn() -> usize,
        waiter: impl FnOnce() -> R + Send + 'scope,
    ) -> Self {
        let before = waiting();
        let this = Self::spawn(scope, waiter);
        until(|| waiting() > before && this.task.is_asleep());
        this
    }

    /// Stops the thread wherever it is, until the result is dropped. The thread must not be ending.
    #[track_caller]
    pub fn stall(&self) -> Stall {
        let stall = Stall(self.flags.clone());
        self.flags.wanted.store(true, SeqCst);
        // SAFETY: the thread has not been joined or detached, since `self` has its handle.
        assert_eq!(unsafe { libc::pthread_kill(self.id, libc::SIGUSR1) }, 0);
        until(|| self.flags.stalled.load(SeqCst));
        stall
    }
}

/// Lets its thread go on when it is dropped, also by a test that fails.
#[must_use]
pub struct Stall(Arc<Flags>);

impl Drop for Stall {
    fn drop(&mut self) {
        self.0.wanted.store(false, SeqCst);
        until(|| !self.0.stalled.load(SeqCst));
    }
}
