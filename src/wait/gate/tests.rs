//! The bound on overtaking, in states that real threads pass through too quickly to be caught in.

use std::thread;
use std::time::Duration;

use super::word::{CLOSED, Word};
use super::{Gate, Queue};
use crate::wait::Waiter;
use crate::wait::patience::{MAX_STRIDE, PATIENCE};

/// A release frees its unit a moment before it serves the line.
#[test]
fn no_fast_path_takes_the_free_unit_of_a_closed_gate() {
    let gate = Gate::<Queue>::of(Word::new(1, CLOSED));
    assert!(!gate.grab_sole() && !gate.grab(1, 1) && !gate.try_acquire(1));
    assert_eq!(gate.free_units(), 1);
}

/// Nudges a waiter whose thread never gets a CPU, and lets it become overdue. Returns whether it is
/// served within the most calls of `overtake` that may pass between two looks at the clock.
fn serves_an_absent_head(gate: &Gate, units: u64, overtake: impl Fn()) -> bool {
    let head = Waiter::new();
    let mut line = gate.lock_line();
    // SAFETY: it is granted or removed below, and nothing between panics.
    unsafe { line.push(&head, 0) };
    drop(line);
    gate.lock_and_serve();
    gate.release(units);
    thread::sleep(PATIENCE + Duration::from_millis(1));
    (0..=MAX_STRIDE).for_each(|_| overtake());
    !gate.lock_line().remove(&head)
}

#[test]
fn threads_that_relock_serve_an_overdue_head() {
    let gate = Gate::new(0);
    assert!(serves_an_absent_head(&gate, 1, || {
        if gate.grab_sole() {
            gate.release(1);
        }
    }));
}

#[test]
fn threads_that_keep_their_permits_serve_an_overdue_head() {
    let gate = Gate::counting(0);
    let plenty = 2 * u64::from(MAX_STRIDE);
    assert!(serves_an_absent_head(&gate, plenty, || {
        gate.try_acquire(1);
    }));
}
