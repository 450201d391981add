//! Who is inside a monitor, and who comes next.
//!
//! 1. The gate's one unit stands for being inside. A grant to a signalled or urgent waiter passes
//!    it on without the gate ever being free, so no entrant can come between.
//! 2. Only the thread inside changes the urgent queue, and nobody gives up while in it.

use crate::wait::{Owned, Queue, Spin, Taken, Waiter};

/// The rank of a signaller in the urgent queue. Waiters released by `signal_all` get lower ones.
const SIGNALLER: i64 = 0;

pub(super) struct RawMonitor {
    pub(super) entry: Owned,
    urgent: Queue,
}

impl RawMonitor {
    pub(super) const fn new() -> Self {
        Self {
            entry: Owned::new(),
            urgent: Queue::new(),
        }
    }

    /// What tells this monitor's waiters from another's.
    pub(super) fn context(&self) -> *const () {
        std::ptr::from_ref(self).cast()
    }

    pub(super) fn waiting(&self) -> usize {
        self.entry.gate.waiting() + self.urgent.len()
    }

    /// Leaves, for good or in order to wait.
    #[inline]
    pub(super) fn leave(&self) {
        self.entry.disown();
        // Exact, by (2).
        if self.urgent.len() == 0 {
            self.entry.gate.release(1);
        } else {
            self.leave_to_urgent();
        }
    }

    #[cold]
    fn leave_to_urgent(&self) {
        let mark = self.entry.gate.mark();
        self.urgent.lock().grant_first();
        // Coming straight back would find nothing new, and cost another signal for a single step.
        self.entry.gate.after_its_run(mark, || ());
    }

    /// Leaves, and `waiter` is inside next.
    pub(super) fn leave_to(&self, waiter: Taken) {
        self.entry.disown();
        waiter.grant();
    }

    /// Lets `waiters` run in turn, ahead of everyone else, and returns their number once this
    /// thread is inside again. With no waiters it stays inside.
    pub(super) fn give_way_to(&self, mut waiters: impl Iterator<Item = Taken>) -> usize {
        let Some(first) = waiters.next() else {
            return 0;
        };
        let me = Waiter::new();
        let mut urgent = self.urgent.lock();
        let ahead = urgent.first().map_or(SIGNALLER, Waiter::rank) - 1;
        let count = 1 + waiters.map(|waiter| urgent.adopt(waiter, ahead)).count();
        // SAFETY: we wait below until it is granted.
        unsafe { urgent.push(&me, SIGNALLER) };
        drop(urgent);

        self.leave_to(first);
        me.wait_for_grant(Spin::Fully);
        self.entry.claim();
        count
    }
}
