//! How large a protocol and its search may be. Past any of these there is no verdict.

use std::thread;
use std::time::Duration;

/// A set of threads must fit in the bits of a word, and few protocols can be searched for more.
pub const THREADS: usize = 16;
/// Blocks, brackets and `else if`s, one inside another.
pub const NESTING: usize = 100;
/// The operators of one statement.
pub const OPERATORS: usize = 500;
/// Procedures, with those of monitors.
pub const PROCEDURES: usize = 200;
pub const PARAMETERS: usize = 100;
/// Procedure calls, one inside another.
pub const CALLS: usize = 20;
/// The characters of a name or a claim.
pub const NAME: usize = 500;
/// Statements and terms, counted again for each thread and each call.
pub const CODE: usize = 50_000;
/// The elements of an array with a stated length.
pub const ARRAY: usize = 256;
/// The numbers in one state.
pub const CELLS: usize = 16_384;
/// The locals of one thread, with those that hold what it has read.
pub const LOCALS: usize = 1_000;

/// The macros that are expanded one inside another.
pub const MACROS: usize = 10;

/// How long a search with slow states may go on, unless the user says otherwise.
pub const SECONDS: u64 = 15;
/// The effort for each state above which states are slow. Those of the classic locks take 50.
pub const SLOW_STATE: usize = 1_500;

/// Enough for a debug build to reach [`NESTING`] and [`OPERATORS`] in each of [`CALLS`] calls.
const STACK: usize = 48 << 20;

/// Where a search gives up.
#[derive(Clone, Copy)]
pub struct Budget {
    /// The most states that it may see.
    pub states: usize,
    /// The most memory that it may use.
    pub megabytes: usize,
    /// The longest that it may look for states.
    pub time: Duration,
    /// Whether `time` binds only if the states are slow. Otherwise `states` bounds the time.
    pub times_only_slow_states: bool,
}

impl Budget {
    /// Enough for the protocols of a course.
    pub const DEFAULT: Self = Self::for_states(1_000_000);

    /// Whoever asks for more states than usual gets more memory and time for them.
    pub const fn for_states(states: usize) -> Self {
        let megabytes = if states > 1_000_000 {
            states / 1_000
        } else {
            1_000
        };
        let time = Duration::from_secs(SECONDS * megabytes as u64 / 1_000);
        Self {
            states,
            megabytes,
            time,
            times_only_slow_states: true,
        }
    }
}

/// Runs `work` on a stack that the limits cannot overflow, whatever the system's own is.
pub fn with_stack<R: Send>(work: impl FnOnce() -> R + Send) -> std::io::Result<R> {
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK);
        let result = worker.spawn_scoped(scope, work)?.join();
        Ok(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
