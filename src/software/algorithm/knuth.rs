use crate::software::register::{SequentialRegister, others};
use crate::software::{Algorithm, Seats};
use crate::sys::Relax;

const IDLE: usize = 0;
const WAITING: usize = 1;
const ENTERING: usize = 2;

/// Knuth's algorithm, from "Additional Comments on a Problem in Concurrent Programming Control"
/// (1966). It was the first for N threads in which none can starve.
///
/// The seats form a ring, and the turn moves down it. A thread waits until all seats from the turn
/// down to its own are idle. Several may find that so, and each then checks that it is the only one.
///
/// It is free of deadlock and of starvation: a waiter is overtaken at most 2ᴺ⁻¹ − 1 times.
///
/// ```
/// use proberen::software::{Lock, algorithm::Knuth};
///
/// assert_eq!(Lock::<Knuth<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct Knuth<const N: usize> {
    control: [SequentialRegister; N],
    /// The paper's `k`. Only the holder writes it.
    turn: SequentialRegister,
}

impl<const N: usize> Knuth<N> {
    /// The next seat down the ring.
    fn below(seat: usize) -> usize {
        seat.checked_sub(1).unwrap_or(N - 1)
    }

    /// The paper's loop `L1`.
    #[inline]
    fn all_ahead_are_idle(&self, me: usize) -> bool {
        let mut seat = self.turn.get();
        while seat != me && self.control[seat].get() == IDLE {
            seat = Self::below(seat);
        }
        seat == me
    }
}

// SAFETY: a seat enters only after writing `ENTERING` and then seeing that at no other seat. Of two
// such writes one is first, so the second seat sees the first one's `ENTERING` until it leaves.
unsafe impl<const N: usize> Algorithm for Knuth<N> {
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
            while !self.all_ahead_are_idle(me) {
                relax.pause();
            }
            self.control[me].set(ENTERING);
            if others::<N>(me).all(|other| self.control[other].get() != ENTERING) {
                break;
            }
            self.control[me].set(WAITING);
            relax.pause();
        }
        self.turn.set(me);
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.turn.set(Self::below(me));
        self.control[me].set(IDLE);
    }
}
