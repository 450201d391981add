use crate::software::register::{Flag, Register, others};
use crate::software::{Algorithm, Seats};
use crate::sys::{Ordering::SeqCst, Relax, fence};

/// Dijkstra's algorithm, from "Solution of a Problem in Concurrent Programming Control" (1965).
///
/// A thread takes the turn when its owner is not interested. Several may believe that they have
/// it, so each then checks that it is the only one.
///
/// It is free of deadlock but not of starvation: a waiter can be overtaken for ever.
///
/// ```
/// use proberen::software::{Lock, algorithm::Dijkstra};
///
/// assert_eq!(Lock::<Dijkstra<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct Dijkstra<const N: usize> {
    /// The paper's `b`, negated.
    interested: [Flag; N],
    /// The paper's `c`, negated.
    entering: [Flag; N],
    /// The paper's `k`.
    turn: Register,
}

// SAFETY: a seat enters only after raising `entering`, a fence, and seeing every other down. Of
// two such fences one is first, so the second seat sees the first one's flag until it leaves.
unsafe impl<const N: usize> Algorithm for Dijkstra<N> {
    type Seats = Seats<N>;

    const INIT: Self = Self {
        interested: [const { Flag::new() }; N],
        entering: [const { Flag::new() }; N],
        turn: Register::new(),
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let mut relax = Relax::new();
        self.interested[me].set(true);
        loop {
            let turn = self.turn.get();
            if turn == me {
                self.entering[me].set(true);
                fence(SeqCst);
                if others::<N>(me).all(|other| !self.entering[other].get()) {
                    return;
                }
            } else {
                self.entering[me].set(false);
                if !self.interested[turn].get() {
                    self.turn.set(me);
                    continue;
                }
            }
            relax.pause();
        }
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.entering[me].set(false);
        self.interested[me].set(false);
    }
}
