use crate::software::register::SequentialRegister;
use crate::software::{Algorithm, Seats};
use crate::sys::Relax;

// The paper's values of a flag. Their order matters.
const AWAY: usize = 0;
const AT_THE_DOOR: usize = 1;
const WAITING_FOR_OTHERS: usize = 2;
const IN_THE_DOORWAY: usize = 3;
const DOOR_CLOSED: usize = 4;

/// Szymanski's algorithm, from "A Simple Solution to Lamport's Concurrent Programming Problem with
/// Linear Wait" (1988).
///
/// Threads gather in a waiting room. The last to come in closes the door, and they take the lock in
/// the order of their seats. The door opens when the last has left. A thread that unlocks may have to
/// wait a moment, until those after it have seen that the door is closed.
///
/// It is free of deadlock and of starvation: each other seat overtakes a waiter at most twice, once
/// from the room that it found closed and once from its own.
///
/// ```
/// use proberen::software::{Lock, algorithm::Szymanski};
///
/// assert_eq!(Lock::<Szymanski<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct Szymanski<const N: usize> {
    flags: [SequentialRegister; N],
}

/// Waits for each of `flags` in turn, until it is `ready`.
#[inline]
fn wait_for_each(flags: &[SequentialRegister], ready: impl Fn(usize) -> bool) {
    for flag in flags {
        Relax::until(|| ready(flag.get()));
    }
}

// SAFETY: the registers are sequentially consistent, so the published proof holds as it stands. See
// also Manna and Pnueli, "An Exercise in the Verification of Multi-Process Programs" (1990), for flags
// that are read one at a time in the order of the seats, as they are here.
unsafe impl<const N: usize> Algorithm for Szymanski<N> {
    type Seats = Seats<N>;

    const INIT: Self = Self {
        flags: [const { SequentialRegister::new() }; N],
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let is_anyone = |place: usize| self.flags.iter().any(|flag| flag.get() == place);
        self.flags[me].set(AT_THE_DOOR);
        wait_for_each(&self.flags, |flag| flag < IN_THE_DOORWAY);
        self.flags[me].set(IN_THE_DOORWAY);
        if is_anyone(AT_THE_DOOR) {
            self.flags[me].set(WAITING_FOR_OTHERS);
            Relax::until(|| is_anyone(DOOR_CLOSED));
        }
        self.flags[me].set(DOOR_CLOSED);
        wait_for_each(&self.flags[..me], |flag| flag < WAITING_FOR_OTHERS);
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        let knows_of_the_door = |flag| !matches!(flag, WAITING_FOR_OTHERS | IN_THE_DOORWAY);
        wait_for_each(&self.flags[me + 1..], knows_of_the_door);
        self.flags[me].set(AWAY);
    }
}
