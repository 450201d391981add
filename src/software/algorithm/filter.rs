use crate::software::register::{Register, others};
use crate::software::{Algorithm, Seats};
use crate::sys::{Ordering::SeqCst, Relax, fence};

/// The filter lock, from Peterson's "Myths About the Mutual Exclusion Problem" (1981).
///
/// There are `N - 1` waiting rooms in a row, and each holds back the last thread to come in.
///
/// It is free of deadlock and of starvation. With three or more seats, a slow waiter can be
/// overtaken any number of times.
///
/// ```
/// use proberen::software::{Lock, algorithm::Filter};
///
/// assert_eq!(Lock::<Filter<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct Filter<const N: usize> {
    /// The room that each seat has reached, or 0.
    level: [Register; N],
    /// The last seat to come into each room.
    victim: [Register; N],
}

// SAFETY: at most `N - level` seats get past a level, by Peterson's argument and with his two
// fences at each. So one gets past the last.
unsafe impl<const N: usize> Algorithm for Filter<N> {
    type Seats = Seats<N>;

    const INIT: Self = Self {
        level: [const { Register::new() }; N],
        victim: [const { Register::new() }; N],
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        for level in 1..N {
            self.level[me].set(level);
            fence(SeqCst);
            self.victim[level].set(me);
            fence(SeqCst);
            // Each look takes cache lines from a thread that has more rooms to go through.
            let mut relax = Relax::new();
            while self.victim[level].get() == me
                && others::<N>(me).any(|other| self.level[other].get() >= level)
            {
                relax.back_off();
            }
        }
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.level[me].set(0);
    }
}
