//! The bound on overtaking, in states that real threads pass through too quickly to be caught in.

use std::thread;
use std::time::Duration;

use super::state::{CHECK_EVERY, RESERVED, State};
use super::{Gate, MAIN, OVERTAKE_BOUND, QueueEntry, Units};
use crate::wait::{ListId, Signal, Waiter};

/// A release frees its unit a moment before it dispatches.
#[test]
fn no_fast_path_takes_a_reserved_unit() {
    let gate = Gate::<Units<1>>::of(State::new(1, RESERVED));
    assert!(!gate.try_acquire_idle(1) && !gate.try_acquire(1));
    assert_eq!(gate.count(), 1);
}

/// However many have overtaken a woken head in time, few do once it is overdue.
#[test]
fn an_overdue_head_is_served_within_a_fixed_number_of_overtakes() {
    for earlier in 0..4 * CHECK_EVERY {
        let gate: Gate = Gate::new(1000);
        let head = Waiter::new(QueueEntry::new(1), 0);
        let mut locked = gate.lock();
        // SAFETY: it is granted or removed below, and nothing between panics.
        unsafe {
            locked.queue.push(ListId(MAIN), &head, &mut None);
            locked.queue.send(&head, Signal::Woken);
        }
        head.data.status.set(super::entry::Status::Woken);
        drop(locked);
        gate.lock().release(0);
        for _ in 0..earlier {
            gate.try_acquire(1);
        }
        thread::sleep(OVERTAKE_BOUND + Duration::from_micros(100));
        for _ in 0..=earlier.clamp(1, CHECK_EVERY) {
            gate.try_acquire(1);
        }
        let still_waits = gate.lock().queue.remove(&head);
        assert!(!still_waits, "after {earlier} earlier overtakes");
    }
}
