use crate::software::register::{Flag, Register, others};
use crate::software::{Algorithm, Seats};
use crate::sys::{Ordering::SeqCst, Relax, fence};

/// Lamport's bakery, from "A New Solution of Dijkstra's Concurrent Programming Problem" (1974).
///
/// A thread takes a number higher than any it sees, and waits for all with lower ones.
///
/// It is free of deadlock and of starvation, and first come, first served: once a thread has its
/// number, nobody who starts later overtakes it.
///
/// The paper's numbers grow for as long as the bakery is never empty. Here none exceeds `LIMIT`.
/// A thread that sees `LIMIT` taken waits, without a number, until its holder has been served,
/// and then starts again. Until it has a number it can be overtaken, so with a `LIMIT` that is
/// reached often, a thread can starve.
///
/// ```
/// use proberen::software::{Lock, algorithm::Bakery};
///
/// assert_eq!(Lock::<Bakery<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct Bakery<const N: usize, const LIMIT: usize = { usize::MAX }> {
    choosing: [Flag; N],
    /// Each seat's number, or 0.
    number: [Register; N],
}

impl<const N: usize, const LIMIT: usize> Bakery<N, LIMIT> {
    fn highest_number(&self) -> usize {
        self.number.iter().map(Register::get).max().unwrap_or(0)
    }

    /// The paper's doorway. Returns `None`, with no number taken, if the numbers have run out.
    #[inline]
    fn take_number(&self, me: usize) -> Option<usize> {
        self.choosing[me].set(true);
        fence(SeqCst);
        let highest = self.highest_number();
        let mine = (highest < LIMIT).then(|| highest + 1);
        self.number[me].set(mine.unwrap_or(0));
        self.choosing[me].set(false);
        fence(SeqCst);
        mine
    }
}

// SAFETY: take two seats. If one's second fence precedes the other's first, the other sees its
// number and takes a higher one. If not, each sees the other choosing or done, waits for its
// number, and both make the same comparison.
unsafe impl<const N: usize, const LIMIT: usize> Algorithm for Bakery<N, LIMIT> {
    type Seats = Seats<N>;

    const INIT: Self = {
        assert!(LIMIT > 0, "a bakery needs at least one number");
        Self {
            choosing: [const { Flag::new() }; N],
            number: [const { Register::new() }; N],
        }
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let mine = loop {
            match self.take_number(me) {
                Some(mine) => break mine,
                None => Relax::until(|| self.highest_number() < LIMIT),
            }
        };
        for other in others::<N>(me) {
            Relax::until(|| !self.choosing[other].get());
            Relax::until(|| {
                let theirs = self.number[other].get();
                theirs == 0 || (mine, me) < (theirs, other)
            });
        }
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.number[me].set(0);
    }
}
