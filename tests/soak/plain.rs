//! Data that nothing protects but the primitive under test.

use std::cell::UnsafeCell;
use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::player::Player;

/// A number in plain memory. Using it from two threads that the primitive has failed to order is a
/// data race, which is the point: the assertions catch the gross ones, and a sanitizer the rest.
#[derive(Default)]
pub struct Plain {
    /// Twice the number, plus one while it is being changed.
    halves: UnsafeCell<u64>,
    bumps: AtomicU64,
}

// SAFETY: the callers of `bump` and `read` promise that their accesses are ordered.
unsafe impl Sync for Plain {}

impl Plain {
    /// Adds one, slowly.
    ///
    /// # Safety
    /// Every other access must happen before this call or after it.
    pub unsafe fn bump(&self, player: &mut Player<'_>) {
        // SAFETY: the caller has the cell to itself.
        unsafe {
            let before = self.halves.get().read_volatile();
            assert!(before.is_multiple_of(2), "a writer met another");
            self.halves.get().write_volatile(before + 1);
            player.dawdle();
            self.halves.get().write_volatile(before + 2);
        }
        self.bumps.fetch_add(1, Relaxed);
    }

    /// Reads the number, slowly.
    ///
    /// # Safety
    /// Every `bump` must happen before this call or after it.
    pub unsafe fn read(&self, player: &mut Player<'_>) -> u64 {
        // SAFETY: nobody is writing.
        let look = || unsafe { self.halves.get().read_volatile() };
        let before = look();
        player.dawdle();
        assert!(
            before.is_multiple_of(2) && look() == before,
            "a reader met a writer"
        );
        before / 2
    }

    /// Asserts that no update was lost, and returns the number.
    pub fn total(&mut self) -> u64 {
        let bumps = *self.bumps.get_mut();
        assert_eq!(*self.halves.get_mut(), 2 * bumps, "an update was lost");
        bumps
    }
}

impl fmt::Debug for Plain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} updates", self.bumps.load(Relaxed))
    }
}
