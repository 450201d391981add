use crate::software::register::Flag;
use crate::software::{Algorithm, Seats};
use crate::sys::{Ordering::SeqCst, Relax, fence};

/// The one-bit algorithm, from Burns and Lynch's "Mutual Exclusion Using Indivisible Reads and Writes"
/// (1980). Lamport found it too. It has one bit for each thread, and they proved that none can do with
/// less.
///
/// A thread gives way to every lower seat that wants the lock, and outwaits every higher one.
///
/// It is free of deadlock but not of starvation: lower seats can overtake a waiter for ever.
///
/// ```
/// use proberen::software::{Lock, algorithm::Burns};
///
/// assert_eq!(Lock::<Burns<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct Burns<const N: usize> {
    wants: [Flag; N],
}

// SAFETY: a seat enters only after raising its flag, a fence, and seeing every other down. Of two such
// fences one is first, so the second seat sees the first one's flag until it leaves.
unsafe impl<const N: usize> Algorithm for Burns<N> {
    type Seats = Seats<N>;

    const INIT: Self = Self {
        wants: [const { Flag::new() }; N],
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let no_lower_wants = || !self.wants[..me].iter().any(Flag::get);
        loop {
            Relax::until(no_lower_wants);
            self.wants[me].set(true);
            fence(SeqCst);
            if no_lower_wants() {
                break;
            }
            self.wants[me].set(false);
        }
        for higher in &self.wants[me + 1..] {
            Relax::until(|| !higher.get());
        }
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.wants[me].set(false);
    }
}
