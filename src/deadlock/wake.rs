//! Waking waiters after the lock is released, so that they do not wake only to find it taken.

use std::mem;
use std::sync::Arc;

use crate::{Event, Mutex};

/// The events of the waits that a change has ended.
pub(super) type Wakes = Vec<Arc<Event>>;

/// State that is changed under a mutex, and notes whom to wake.
pub(super) trait HasWaiters {
    fn wakes(&mut self) -> &mut Wakes;
}

/// Runs `change` under the lock, and then sets the events that it noted.
///
/// The state says how a wait ended, and the event only that it has. So a waiter that times out
/// between the two finds its answer in the state.
pub(super) fn update<S: HasWaiters, R>(mutex: &Mutex<S>, change: impl FnOnce(&mut S) -> R) -> R {
    let mut state = mutex.lock();
    let result = change(&mut state);
    let wakes = mem::take(state.wakes());
    drop(state);
    for event in wakes {
        event.set();
    }
    result
}
