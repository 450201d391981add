//! The pause between two looks of a lock that never sleeps.

/// Pauses before a spinner starts to yield. More rides out longer critical sections without a
/// system call; fewer gives a preempted holder its CPU back sooner.
const PAUSES: u32 = 32;

/// The first and the last pause of a spinner that backs off; then it yields. Longer leaves the cache
/// line with a holder that locks again and again; shorter notices a free lock sooner.
const BACK_OFF: (u32, u32) = (16, 64);

/// Paces one busy wait: it pauses at first and then, with `std`, yields the CPU.
pub(crate) struct Relax {
    spent: u32,
}

impl Relax {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self { spent: 0 }
    }

    /// What a lock that keeps order does before a thread takes its place: it steps aside, if that
    /// thread has had to yield since it last came here and the lock is not free. `inside` guesses
    /// how many threads hold the lock or wait for it.
    #[inline]
    #[cfg_attr(not(feature = "std"), expect(unused_variables))]
    pub(crate) fn before_joining(inside: impl Fn() -> usize) {
        #[cfg(feature = "std")]
        if super::take_had_to_yield() && inside() > 0 {
            super::aside::step_aside(|| inside() > 1);
        }
    }

    /// Waits as briefly as possible: for a thread whose turn is sure to come.
    #[inline]
    pub(crate) fn pause(&mut self) {
        self.wait(1, PAUSES);
    }

    /// Waits twice as long each time: for threads that get in each other's way by looking.
    #[inline]
    pub(crate) fn back_off(&mut self) {
        let (first, last) = BACK_OFF;
        self.wait((first + self.spent).min(last), last);
    }

    /// Pauses until `ready` holds.
    #[inline]
    pub(crate) fn until(ready: impl FnMut() -> bool) {
        Self::until_every(1, ready);
    }

    /// The same, with `pauses` between two looks.
    #[inline]
    pub(crate) fn until_every(pauses: u32, mut ready: impl FnMut() -> bool) {
        let mut relax = Self::new();
        while !ready() {
            relax.wait(pauses, PAUSES);
        }
    }

    /// Spends `pauses`, or yields if `budget` has been spent already.
    #[inline]
    fn wait(&mut self, pauses: u32, budget: u32) {
        if self.spent < budget {
            self.spent += pauses;
        } else if cfg!(feature = "std") {
            super::had_to_yield();
            return super::yield_now();
        }
        super::pause(pauses);
    }
}
