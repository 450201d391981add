//! Code that runs in the child of a `fork`.

/// Has `$action` run in every child process before `fork` returns there, on Linux and Android.
///
/// The handler is registered as the program is loaded. So it runs before any of the program's own,
/// which may use locks, and no lock has to call the C library while another thread is forking.
macro_rules! in_forked_child {
    ($action:expr) => {
        #[allow(dead_code)]
        extern "C" fn in_child() {
            $action
        }

        #[cfg(all(any(target_os = "linux", target_os = "android"), not(loom)))]
        #[used]
        // SAFETY: the loader calls each function in this section once. This one needs no arguments,
        // and nothing of Rust's runtime.
        #[unsafe(link_section = ".init_array")]
        static REGISTER: extern "C" fn() = {
            extern "C" fn register() {
                // SAFETY: the C library only stores the handler, and drops it if we are unloaded.
                unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
            }
            register
        };
    };
}

pub(crate) use in_forked_child;
