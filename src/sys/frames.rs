//! The current thread's return addresses, and what the program's symbols say about them.

use std::ffi::c_void;
use std::path::PathBuf;

use super::RecordLock;

/// Whether symbols can be looked up. `backtrace` has a lock of its own for that, which stays held in
/// a child that was forked during a lookup. Such a child loses this value, and gets `false`.
static CAN_RESOLVE: RecordLock<bool> = RecordLock::inherited(true);

/// A deeper stack loses its outermost frames.
const MOST_FRAMES: usize = 256;

/// Returns the addresses, the innermost first. It looks up no symbol.
#[inline(never)]
pub(crate) fn return_addresses() -> Vec<usize> {
    let mut addresses = Vec::new();
    let add = |frame: &backtrace::Frame| {
        addresses.push(frame.ip().addr());
        addresses.len() < MOST_FRAMES
    };
    // `backtrace::trace` would wait while another thread reads the symbols, which can take seconds.
    #[cfg(unix)]
    // SAFETY: on Unix this is the system's unwinder, which any number of threads may run at once.
    unsafe {
        backtrace::trace_unsynchronized(add);
    }
    #[cfg(not(unix))]
    backtrace::trace(add);
    addresses
}

/// One call in a stack.
pub(crate) struct Frame {
    pub(crate) function: String,
    /// The file and the line, if the program has debug information.
    pub(crate) place: Option<(PathBuf, u32)>,
}

/// Returns the calls at one address, the innermost first. There are several if some were inlined.
pub(crate) fn frames_at(address: usize) -> Vec<Frame> {
    let unknown = || format!("{address:#x}");
    let mut frames = Vec::new();
    let can_resolve = CAN_RESOLVE.lock();
    if *can_resolve {
        backtrace::resolve(address as *mut c_void, |symbol| {
            frames.push(Frame {
                function: (symbol.name()).map_or_else(unknown, |name| format!("{name:#}")),
                place: symbol.filename().map(PathBuf::from).zip(symbol.lineno()),
            });
        });
    }
    if frames.is_empty() {
        frames.push(Frame {
            function: unknown(),
            place: None,
        });
    }
    frames
}
