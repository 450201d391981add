//! How a convoy at a spinlock that keeps order is broken up.
//!
//! With more threads than CPUs, threads that rejoin the queue at once keep it full of threads that
//! are not running, and every turn costs several context switches. So a thread that had to yield in
//! one wait steps aside before its next, and lets the queue drain.

use std::time::{Duration, Instant};

/// A yield quicker than this ran no other thread, so there is a CPU for everyone in the queue.
/// Lower breaks up shorter convoys; higher is surer to leave the order of arrival alone without
/// one.
const SWITCH: Duration = Duration::from_micros(2);

/// How long a thread goes on stepping aside. Longer breaks up longer convoys; shorter shares the
/// lock more evenly.
const LONGEST: Duration = Duration::from_millis(1);

/// Yields once, and again for as long as that may help the threads in the queue.
#[cold]
pub(super) fn step_aside(has_line: impl Fn() -> bool) {
    let timed_yield = || {
        let before = Instant::now();
        super::yield_now();
        before.elapsed()
    };
    yield_while_it_helps(timed_yield, has_line);
}

fn yield_while_it_helps(mut timed_yield: impl FnMut() -> Duration, has_line: impl Fn() -> bool) {
    let mut spent = Duration::ZERO;
    loop {
        let took = timed_yield();
        spent += took;
        if took < SWITCH || spent >= LONGEST || !has_line() {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// How often a thread yields, if each yield takes `each` and the queue is gone after `drains`.
    fn yields(each: Duration, drains: u32) -> u32 {
        let count = Cell::new(0);
        let timed_yield = || {
            count.set(count.get() + 1);
            each
        };
        yield_while_it_helps(timed_yield, || count.get() < drains);
        count.get()
    }

    #[test]
    fn it_ends_when_the_line_has_drained() {
        assert_eq!(yields(SWITCH, 3), 3);
    }

    #[test]
    fn it_ends_although_the_line_stays() {
        assert_eq!(yields(LONGEST / 8, 1000), 8);
    }

    #[test]
    fn it_ends_at_once_if_nobody_wants_the_cpu() {
        assert_eq!(yields(SWITCH / 2, 1000), 1);
    }
}
