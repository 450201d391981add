//! Keeping the threads that diagnostics start out of the program's way.

use std::io::{self, Write};

/// Runs `spawn` so that the threads which it starts receive no signal that is sent to the process.
/// A program that blocks a signal later, to wait for it, cannot block it in threads that it does not
/// know of.
pub(crate) fn without_signals<R>(spawn: impl FnOnce() -> R) -> R {
    #[cfg(any(target_os = "linux", target_os = "android"))]
    let _blocked = Blocked::all();
    spawn()
}

/// The calling thread's old signal mask, which is restored when this is dropped.
#[cfg(any(target_os = "linux", target_os = "android"))]
struct Blocked(libc::sigset_t);

#[cfg(any(target_os = "linux", target_os = "android"))]
impl Blocked {
    fn all() -> Self {
        // SAFETY: a set of signals is an array of integers, so zero is a valid one, and each call gets
        // pointers to sets that live through it.
        unsafe {
            let (mut all, mut old) = (std::mem::zeroed(), std::mem::zeroed());
            libc::sigfillset(&mut all);
            // These come from the thread's own faults, and std reports a stack overflow through them.
            libc::sigdelset(&mut all, libc::SIGSEGV);
            libc::sigdelset(&mut all, libc::SIGBUS);
            libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut old);
            Self(old)
        }
    }
}

#[cfg(any(target_os = "linux", target_os = "android"))]
impl Drop for Blocked {
    fn drop(&mut self) {
        // SAFETY: the set is valid, and the old mask is not asked for.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
    }
}

/// Writes to standard error without std's lock on it, which a thread that hangs inside `eprintln!`
/// keeps for ever. Where the stream cannot be duplicated, it takes that lock after all.
pub(crate) fn write_to_standard_error(text: &str) -> io::Result<()> {
    #[cfg(unix)]
    if let Ok(copy) = std::os::fd::AsFd::as_fd(&io::stderr()).try_clone_to_owned() {
        return std::fs::File::from(copy).write_all(text.as_bytes());
    }
    io::stderr().write_all(text.as_bytes())
}

/// Has `action` run when the process exits, on Unix. Windows has ended the other threads by then,
/// perhaps inside a lock that `action` would wait for.
pub(crate) fn at_exit(action: extern "C" fn()) {
    #[cfg(unix)]
    {
        // SAFETY: this is the function's signature in ISO C, and it only stores the pointer.
        unsafe extern "C" {
            safe fn atexit(action: extern "C" fn()) -> std::ffi::c_int;
        }
        atexit(action);
    }
    #[cfg(not(unix))]
    let _ = action;
}
