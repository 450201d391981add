//! Who goes next at a gate.
//!
//! Units that are handed to a sleeper lie idle until it gets a CPU. So unless the head of the line
//! is *owed* a hand-off, sleepers are only woken, as many as there are units for, and the units
//! stay free for running threads meanwhile.

use super::lines::{Front, Lines};
use super::word::{LINE, RESERVED, SLEEPERS, STRICT, WOKEN, Word};
use super::{Gate, Kind};
use crate::sys::Ordering::Relaxed;
use crate::wait::{Signal, Taken, Waiter, When};

/// Why the line is served.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Serve {
    AsUsual,
    /// This many units have been released, and nothing else has changed.
    Released(u64),
    /// The caller wants no thread in line to be overtaken.
    ByHandOff,
}

/// The units for which one call of `serve` may still wake waiters, from the first task on.
///
/// Woken tasks have no claims, so nothing else would keep a single unit from waking them all.
struct Budget(Option<u64>);

impl Budget {
    /// Spends what `sleeper` wants, if that much is left. `unclaimed` is free, as far as claims show.
    fn spend(&mut self, sleeper: &Waiter, unclaimed: u64, serve: Serve) -> bool {
        let left: u64 = match (self.0, serve) {
            (Some(left), _) => left,
            (None, _) if !sleeper.is_task => return true,
            // Before the release, what no task had been woken for was too little for this one.
            (None, Serve::Released(units)) => unclaimed.min(sleeper.units - 1 + units),
            (None, _) => unclaimed,
        };
        let is_enough: bool = sleeper.units <= left;
        if is_enough {
            self.0 = Some(left - sleeper.units);
        }
        is_enough
    }
}

/// The next thing to do for the line.
enum Step {
    /// Hand these units to the head.
    Grant(u64),
    /// Wake the first sleeper, a thread that wants these units.
    Wake(u64),
    /// Wake the first sleeper, a task, which leaves the line.
    WakeTask,
    /// Nothing more can be done, and these flags describe the line.
    Stop(u64),
}

impl Step {
    fn wake(sleeper: &Waiter) -> Self {
        match sleeper.is_task {
            true => Self::WakeTask,
            false => Self::Wake(sleeper.units),
        }
    }
}

impl<K: Kind> Gate<K> {
    fn next_step(front: Front<'_>, word: Word, serve: Serve, budget: &mut Budget) -> Step {
        let Some(head) = front.head() else {
            return Step::Stop(0);
        };
        let owed: bool = word.has(STRICT)
            || serve == Serve::ByHandOff && !head.is_task
            || head.is_overdue()
            || head.is_spinning();
        // A woken head that would only stand aside must not keep readers out until it gets a CPU.
        let owed: bool = owed && !Self::stands_aside(front, word, head);
        let enough: bool = head.units <= word.units();
        let sleeper: Option<&Waiter> = front.asleep;
        let head_sleeps: bool = sleeper.is_some_and(|sleeper| std::ptr::eq(sleeper, head));
        let unclaimed: u64 = word.units().saturating_sub(front.claimed());
        let mut affords = |sleeper: &Waiter| budget.spend(sleeper, unclaimed, serve);
        if owed || head_sleeps {
            return match (enough, owed) {
                (true, true) => Step::Grant(head.units),
                (true, false) if affords(head) => Step::wake(head),
                (true, false) => Step::Stop(SLEEPERS),
                (false, _) => Step::Stop(RESERVED | SLEEPERS),
            };
        }
        let times: u64 = if word.overtakes() == 0 {
            1
        } else {
            K::OVERBOOKING
        };
        let fits = |sleeper: &Waiter, free: u64| {
            sleeper.units <= free && sleeper.units + front.claimed() <= free * times
        };
        match sleeper {
            Some(sleeper) if fits(sleeper, word.units()) && affords(sleeper) => Step::wake(sleeper),
            Some(sleeper) if fits(sleeper, K::CAPACITY) => Step::Stop(WOKEN | SLEEPERS),
            _ => Step::Stop(WOKEN),
        }
    }

    /// Does all that can be done for the line, and leaves the word describing it. It may be called
    /// at any time. A needless call can only wake tasks in vain.
    pub(super) fn serve(&self, lines: &mut Lines<'_>, serve: Serve) {
        let (mut changed, mut budget): (bool, Budget) = (false, Budget(None));
        loop {
            lines.queue.make_room();
            if K::CAPACITY == 1 && lines.queue.signal_first(lines.notified(), Signal::Woken) {
                continue;
            }
            let word: Word = self.load();
            if Self::move_aside_or_back(lines, word) {
                changed = true;
                continue;
            }
            let aside: u64 = Self::flags_for_aside(lines);
            match Self::next_step(lines.front(), word, serve, &mut budget) {
                Step::Grant(units) if self.take(word, word.taking(units)).is_err() => continue,
                Step::Grant(_) => lines.grant_head(),
                Step::Wake(units) => lines.wake_first(units),
                Step::WakeTask => _ = lines.queue.signal_first(lines.asleep(), Signal::Woken),
                Step::Stop(flags) if self.describe(word, flags | aside, changed) => return,
                Step::Stop(_) => continue,
            }
            changed = true;
        }
    }

    /// Records the line's flags, unless the word is no longer the one that they were decided on.
    ///
    /// When nothing has changed the word need not be current: a release that we have missed saw
    /// the same flags, and so has left the next step to the right thread.
    fn describe(&self, word: Word, flags: u64, changed: bool) -> bool {
        let new: Word = word.with_line(flags);
        new == word
            || word.0 & LINE == flags && !changed
            || (self.word.compare_exchange(word.0, new.0, Relaxed, Relaxed)).is_ok()
    }

    #[cold]
    pub(super) fn serve_released(&self, units: u64) {
        self.serve(&mut self.lock_lines(), Serve::Released(units));
    }

    /// Takes `units` ahead of any woken waiter, unless it is overdue. It may not get a CPU while
    /// others run, so it cannot be left to notice that for itself. This never blocks.
    #[cold]
    pub(super) fn overtake(&self, mut word: Word, units: u64) -> bool {
        let mut has_looked: bool = false;
        while !word.has(RESERVED) && units <= word.units() {
            let mut counts: bool = word.has(WOKEN);
            if counts && word.is_time_to_look() && !has_looked {
                if let Some(mut lines) = self.try_lock_lines() {
                    self.serve(&mut lines, Serve::AsUsual);
                    drop(lines);
                    (word, has_looked) = (self.load(), true);
                    continue;
                }
                // The look is left to the next thread.
                counts = false;
            }
            let new: Word = if counts { word.overtaking() } else { word };
            match self.take(word, new.taking(units)) {
                Ok(()) => return true,
                Err(_) => word = self.after_collision(),
            }
        }
        false
    }

    /// The part of [`hand_over`](Self::hand_over) that has seen somebody in line.
    #[cold]
    pub(super) fn hand_to_line(&self, units: u64) -> bool {
        let mut lines: Lines<'_> = self.lock_lines();
        // A full gate has no room for more until the head has had what is there.
        self.serve(&mut lines, Serve::ByHandOff);
        let all: bool = loop {
            if let Ok(all) = self.top_up(self.load(), units) {
                break all;
            }
        };
        self.serve(&mut lines, Serve::ByHandOff);
        all
    }

    /// Takes the units that the head of the line cannot use, up to `most`, and returns how many.
    pub(crate) fn drain(&self, most: u64) -> u64 {
        let mut lines: Lines<'_> = self.lock_lines();
        loop {
            self.serve(&mut lines, Serve::ByHandOff);
            let word: Word = self.load();
            let wanted: bool = (lines.head()).is_some_and(|head| {
                head.units <= word.units() && (!head.is_task || word.has(STRICT))
            });
            let units: u64 = word.units().min(most);
            if !wanted && self.take(word, word.taking(units)).is_ok() {
                return units;
            }
        }
    }

    /// Wakes threads that were taken from a condition, all together, to compete for this gate of one
    /// unit. Returns how many there were.
    ///
    /// # Safety
    ///
    /// `gate` is alive until the first of the waiters is signalled.
    pub(crate) unsafe fn notify(
        gate: *const Self,
        waiters: impl Iterator<Item = Taken>,
        when: When,
    ) -> usize {
        // SAFETY: the caller's contract. The lines of a gate that may not outlive the signals are
        // in the shared table, and the gate itself is not used after this statement.
        let (mut lines, later) = unsafe {
            let lines: Lines<'_> = (*gate).lock_lines();
            (lines, when == When::AtRelease && (*gate).ask_to_be_served())
        };
        let notify = |waiter: Taken| match later {
            true => lines.queue.adopt(lines.notified(), waiter, 0),
            false => lines.queue.signal(waiter, Signal::Woken),
        };
        waiters.map(notify).count()
    }

    /// If the unit is held, makes its release serve the line, and returns true.
    fn ask_to_be_served(&self) -> bool {
        let mut word: Word = self.load();
        while word.units() == 0 {
            match (self.word).compare_exchange(word.0, word.0 | SLEEPERS, Relaxed, Relaxed) {
                Ok(_) => return true,
                Err(now) => word = Word(now),
            }
        }
        false
    }
}
