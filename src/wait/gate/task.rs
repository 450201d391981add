//! A task's wait at a gate.
//!
//! A woken task may never be polled, so unlike a thread it leaves the line when it is woken, and
//! claims nothing. If it finds the units gone, it comes back to its old place.

use std::task::Waker;

use super::lines::Lines;
use super::serve::Serve;
use super::{Gate, Kind};
use crate::wait::{Limit, Signal, Wait, Waiter, spin};

/// A wait for units of a gate.
pub(crate) struct Units<'a, K> {
    gate: &'a Gate<K>,
    units: u64,
    rank: i64,
}

impl<K: Kind> Gate<K> {
    #[inline]
    pub(crate) fn units(&self, units: u64, rank: i64) -> Units<'_, K> {
        let gate: &Self = self;
        Units { gate, units, rank }
    }
}

impl<K: Kind> Wait for Units<'_, K> {
    fn waiter(&self) -> Waiter {
        Waiter::wanting(self.units)
    }

    #[inline]
    fn try_now(&self, waiter: Option<&Waiter>) -> bool {
        match waiter.map(Waiter::signal) {
            None | Some(Some(Signal::Woken)) => self.gate.try_acquire(self.units),
            Some(signal) => signal == Some(Signal::Granted),
        }
    }

    unsafe fn join(&self, waiter: &Waiter, waker: &mut Option<Waker>) -> bool {
        // The holder may be running on another CPU. If it seldom is, most of these spins are skipped.
        if !waiter.has_been_queued()
            && !self.gate.load().needs_a_place(self.units, self.rank)
            && spin::for_event(&Limit::NONE, || self.gate.try_acquire(self.units))
        {
            return true;
        }
        let mut lines: Lines<'_> = self.gate.lock_lines();
        match waiter.signal() {
            Some(Signal::Granted) => return true,
            Some(Signal::Woken) => waiter.has_lost_a_race.set(true),
            None => {}
        }
        // SAFETY: the caller's contract.
        unsafe { (lines.queue).push_task(lines.asleep(), waiter, self.rank) };
        // It tries even if it was not woken: the wake-up may have gone to a future set aside.
        if self.gate.try_from_line(&mut lines, waiter) {
            return true;
        }
        lines.queue.swap_waker(waiter, waker);
        self.gate.serve(&mut lines, Serve::AsUsual);
        false
    }

    #[inline]
    fn give_up(&self, waiter: Option<&Waiter>) {
        let Some(waiter) = waiter else { return };
        let mut lines: Lines<'_> = self.gate.lock_lines();
        if waiter.signal() == Some(Signal::Granted) {
            drop(lines);
            self.gate.hand_over(self.units);
        } else {
            lines.remove(waiter);
            self.gate.serve(&mut lines, Serve::AsUsual);
        }
    }
}
