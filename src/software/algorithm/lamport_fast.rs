use crate::software::register::{Flag, Register, others};
use crate::software::{Algorithm, Seats};
use crate::sys::{Ordering::SeqCst, Relax, fence};

/// The second algorithm of Lamport's "A Fast Mutual Exclusion Algorithm" (1987).
///
/// A thread that meets nobody gets in and out with five writes and two reads, however many seats
/// there are. Only after a collision does it look at all of them.
///
/// It is free of deadlock but not of starvation: a waiter can be overtaken for ever.
///
/// ```
/// use proberen::software::{Lock, algorithm::LamportFast};
///
/// assert_eq!(Lock::<LamportFast<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct LamportFast<const N: usize> {
    /// The paper's `b`.
    trying: [Flag; N],
    /// The last seat to start.
    x: Register,
    /// The last seat to find the way open, or `NOBODY`. Seats are counted from 1 here and in `x`.
    y: Register,
}

const NOBODY: usize = 0;

// SAFETY: Lamport's proof. It needs each write to `x` or `y` to precede the read of the other
// that follows it, and the write to `trying` to precede the first read; the fences see to both.
unsafe impl<const N: usize> Algorithm for LamportFast<N> {
    type Seats = Seats<N>;

    const INIT: Self = Self {
        trying: [const { Flag::new() }; N],
        x: Register::new(),
        y: Register::new(),
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let name = me + 1;
        loop {
            self.trying[me].set(true);
            self.x.set(name);
            fence(SeqCst);
            if self.y.get() == NOBODY {
                self.y.set_racing(name);
                fence(SeqCst);
                if self.x.get() == name {
                    return;
                }
                // A collision. When all the others have stepped back or left, `y` has the winner.
                self.trying[me].set(false);
                for other in others::<N>(me) {
                    Relax::until(|| !self.trying[other].get());
                }
                if self.y.get() == name {
                    return;
                }
            } else {
                self.trying[me].set(false);
            }
            Relax::until(|| self.y.get() == NOBODY);
        }
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.y.set_racing(NOBODY);
        self.trying[me].set(false);
    }
}
