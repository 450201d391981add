//! A gate's waiters, sorted by what has been done for them.
//!
//! *Asleep* and *woken* waiters together are "the line", and its *head* is the one that is ahead
//! of all others. A woken waiter keeps its place until it comes. Meanwhile it has a *claim* on the
//! units that it wants, so that nobody else is woken for them. *Notified* waiters have come from a
//! condition, want nothing yet, and are woken by the next release. Those who stand *aside* wait for
//! an upgradable read to end.

use crate::wait::{Line, Locked, Signal, Waiter};

pub(super) struct Lines<'a> {
    pub(super) queue: Locked<'a>,
    /// The number of the first of the four lines.
    pub(super) base: usize,
}

/// The first sleeper and the first woken waiter, which are all that a decision needs.
#[derive(Clone, Copy)]
pub(super) struct Front<'a> {
    pub(super) asleep: Option<&'a Waiter>,
    woken: Option<&'a Waiter>,
}

impl<'a> Front<'a> {
    pub(super) fn head(self) -> Option<&'a Waiter> {
        match (self.asleep, self.woken) {
            (Some(asleep), Some(woken)) if woken.is_ahead_of(asleep) => Some(woken),
            (asleep, woken) => asleep.or(woken),
        }
    }

    /// The units that the woken waiters want. The first of them keeps the total.
    pub(super) fn claimed(self) -> u64 {
        self.woken.map_or(0, |first| first.claimed.get())
    }
}

impl Lines<'_> {
    pub(super) fn asleep(&self) -> Line {
        Line(self.base)
    }

    pub(super) fn woken(&self) -> Line {
        Line(self.base + 1)
    }

    pub(super) fn notified(&self) -> Line {
        Line(self.base + 2)
    }

    pub(super) fn aside(&self) -> Line {
        Line(self.base + 3)
    }

    pub(super) fn count(&self) -> usize {
        let lines: [Line; 4] = [self.asleep(), self.woken(), self.notified(), self.aside()];
        lines.map(|line| self.queue.iter(line).count()).iter().sum()
    }

    pub(super) fn front(&self) -> Front<'_> {
        Front {
            asleep: self.queue.first(self.asleep()),
            woken: self.queue.first(self.woken()),
        }
    }

    pub(super) fn head(&self) -> Option<&Waiter> {
        self.front().head()
    }

    pub(super) fn is_head(&self, waiter: &Waiter) -> bool {
        self.head().is_some_and(|head| std::ptr::eq(head, waiter))
    }

    fn claimed(&self) -> u64 {
        (self.queue.first(self.woken())).map_or(0, |first| first.claimed.get())
    }

    /// Runs `change` and then records `total` as claimed.
    fn claiming(&mut self, total: u64, change: impl FnOnce(&mut Locked<'_>)) {
        change(&mut self.queue);
        if let Some(first) = self.queue.first(self.woken()) {
            first.claimed.set(total);
        }
    }

    /// What is claimed apart from `waiter`, which is in the line.
    fn claimed_without(&self, waiter: &Waiter) -> u64 {
        let is_woken: bool = waiter.place.get().line == self.woken();
        self.claimed() - if is_woken { waiter.units } else { 0 }
    }

    /// Wakes the first sleeper, a thread that wants `units`.
    pub(super) fn wake_first(&mut self, units: u64) {
        let (asleep, woken): (Line, Line) = (self.asleep(), self.woken());
        self.claiming(self.claimed() + units, |queue| {
            queue.wake_first_into(asleep, woken)
        });
    }

    pub(super) fn grant_head(&mut self) {
        let Some(head) = self.head() else { return };
        let (line, total): (Line, u64) = (head.place.get().line, self.claimed_without(head));
        self.claiming(total, |queue| _ = queue.signal_first(line, Signal::Granted));
    }

    /// Takes the caller's own waiter out of the line.
    pub(super) fn remove(&mut self, waiter: &Waiter) {
        self.claiming(self.claimed_without(waiter), |queue| {
            _ = queue.remove(waiter)
        });
    }

    /// Puts the caller's own waiter back among the sleepers.
    ///
    /// # Safety
    ///
    /// It is in the line.
    pub(super) unsafe fn put_back(&mut self, waiter: &Waiter) {
        let asleep: Line = self.asleep();
        waiter.rearm();
        // SAFETY: the caller's contract.
        self.claiming(self.claimed_without(waiter), |queue| unsafe {
            queue.move_to(asleep, waiter)
        });
    }
}
