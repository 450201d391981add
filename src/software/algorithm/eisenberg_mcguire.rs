use crate::software::register::{SequentialRegister, others};
use crate::software::{Algorithm, Seats};
use crate::sys::Relax;

const IDLE: usize = 0;
const WAITING: usize = 1;
const ENTERING: usize = 2;

/// Eisenberg and McGuire's algorithm, from "Further Comments on Dijkstra's Concurrent Programming
/// Control Problem" (1972).
///
/// It is [Knuth's](super::Knuth) with two changes. A thread that leaves gives the turn to the next
/// in the ring that waits, and nobody enters while another thread that waits has the turn.
///
/// It is free of deadlock and of starvation: a waiter is overtaken at most N − 1 times.
///
/// ```
/// use proberen::software::{Lock, algorithm::EisenbergMcGuire};
///
/// assert_eq!(Lock::<EisenbergMcGuire<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct EisenbergMcGuire<const N: usize> {
    control: [SequentialRegister; N],
    /// The paper's `k`. Only the holder writes it.
    turn: SequentialRegister,
}

impl<const N: usize> EisenbergMcGuire<N> {
    /// Goes round the ring from `start`, and returns the first seat that is not idle, or else `me`.
    #[inline]
    fn first_interested(&self, start: usize, me: usize) -> usize {
        let mut seat = start;
        while seat != me && self.control[seat].get() == IDLE {
            seat = (seat + 1) % N;
        }
        seat
    }

    /// The paper's `L3`.
    #[inline]
    fn may_take_turn(&self, me: usize) -> bool {
        let turn = self.turn.get();
        turn == me || self.control[turn].get() == IDLE
    }
}

// SAFETY: a seat enters only after writing `ENTERING` and then seeing that at no other seat. Of two
// such writes one is first, so the second seat sees the first one's `ENTERING` until it leaves.
unsafe impl<const N: usize> Algorithm for EisenbergMcGuire<N> {
    type Seats = Seats<N>;

    const INIT: Self = Self {
        control: [const { SequentialRegister::new() }; N],
        turn: SequentialRegister::new(),
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let mut relax = Relax::new();
        self.control[me].set(WAITING);
        loop {
            while self.first_interested(self.turn.get(), me) != me {
                relax.pause();
            }
            self.control[me].set(ENTERING);
            let is_alone = others::<N>(me).all(|other| self.control[other].get() != ENTERING);
            if is_alone && self.may_take_turn(me) {
                break;
            }
            self.control[me].set(WAITING);
            relax.pause();
        }
        self.turn.set(me);
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.turn.set(self.first_interested((me + 1) % N, me));
        self.control[me].set(IDLE);
    }
}
