use crate::software::register::{Flag, Register};
use crate::software::{Algorithm, Seats};
use crate::sys::{Ordering::SeqCst, Relax, fence};

/// Dekker's algorithm, as told in Dijkstra's "Cooperating Sequential Processes" (1965).
///
/// Both threads say that they want in. If both do, the one whose turn it is not steps back.
///
/// It is free of deadlock and of starvation. A thread that has stepped back can be overtaken any
/// number of times until it runs and sees that it has the turn, and never after that.
///
/// ```
/// use proberen::software::{Lock, algorithm::Dekker};
///
/// assert_eq!(Lock::<Dekker, _>::new(()).seats().len(), 2);
/// ```
pub struct Dekker {
    wants: [Flag; 2],
    turn: Register,
}

// SAFETY: a seat enters only after raising its flag, a fence, and seeing the other's flag down.
// Of two such fences one is first, so the second seat sees the first one's flag until it leaves.
unsafe impl Algorithm for Dekker {
    type Seats = Seats<2>;

    const INIT: Self = Self {
        wants: [const { Flag::new() }; 2],
        turn: Register::new(),
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let other = 1 - me;
        let mut relax = Relax::new();
        self.wants[me].set(true);
        fence(SeqCst);
        while self.wants[other].get() {
            if self.turn.get() == me {
                relax.pause();
            } else {
                self.wants[me].set(false);
                Relax::until(|| self.turn.get() == me);
                self.wants[me].set(true);
                fence(SeqCst);
            }
        }
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        self.turn.set(1 - me);
        self.wants[me].set(false);
    }
}
