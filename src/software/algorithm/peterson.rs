use crate::software::register::{Flag, Register};
use crate::software::{Algorithm, Seats};
use crate::sys::{Ordering::SeqCst, Relax, fence};

/// Peterson's algorithm, from "Myths About the Mutual Exclusion Problem" (1981).
///
/// A thread says that it wants in, then offers to wait. The last to offer is the one that waits.
///
/// It is free of deadlock and of starvation, and a waiter is overtaken at most once.
///
/// ```
/// use proberen::software::{Lock, algorithm::Peterson};
///
/// assert_eq!(Lock::<Peterson, _>::new(()).seats().len(), 2);
/// ```
pub struct Peterson {
    wants: [Flag; 2],
    victim: Register,
}

// SAFETY: take the seat that wrote `victim` last. The other's first fence came before that write
// and so before this seat's second fence, after which it sees the other's flag and waits.
unsafe impl Algorithm for Peterson {
    type Seats = Seats<2>;

    const INIT: Self = Self {
        wants: [const { Flag::new() }; 2],
        victim: Register::new(),
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        self.wants[me].set(true);
        // x86 keeps these two writes in order by itself. Rust's memory model does not promise
        // that a thread which only overwrites `victim` sees them so.
        fence(SeqCst);
        self.victim.set(me);
        fence(SeqCst);
        Relax::until(|| !self.wants[1 - me].get() || self.victim.get() != me);
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.wants[me].set(false);
    }
}
