//! What is kept for a primitive while it is *contended*, which is while anybody waits for it.
//!
//! A release looks for this only if it is *expected*. Once a release has woken somebody, others may
//! overtake that waiter in quick succession. Their releases are not expected until it has come, so they
//! pay nothing. Their time goes to the holder that the waiter finds, or to the waiter if it finds none.

use std::ptr;
use std::time::Duration;

use super::accounts::Accounts;
use super::ledger::{Around, Ledger, Wait};
use super::{Access, Held, Intent, Object, Site, Stack, holds, threads};
use crate::sys::Ordering::Relaxed;
use crate::sys::{Moment, UnorderedU64, UnorderedUsize};

/// A search for a primitive's holders reads every record. One is made only this long after the last,
/// and longer by `PAUSE_FOR_EACH` thread and hold, which keeps them to a small part of the time.
const PAUSE: Duration = Duration::from_micros(250);
const PAUSE_FOR_EACH: Duration = Duration::from_micros(4);

/// When the pause after the latest search ends. A primitive that becomes contended waits for that.
static NEXT_SEARCH: UnorderedU64 = UnorderedU64::new(0);

/// Releases that come this far apart can afford to be timed while a woken thread waits for a CPU.
const SLOW: Duration = Duration::from_micros(4);

/// Counts primitives whose numbers end alike. Too high a count costs a look, and one that is seen
/// late moves a moment's time to the next holder.
pub(super) struct Hints([UnorderedUsize; 512]);

pub(super) static CONTENDED: Hints = Hints([const { UnorderedUsize::new(0) }; 512]);
pub(super) static EXPECTED: Hints = Hints([const { UnorderedUsize::new(0) }; 512]);

impl Hints {
    #[inline]
    fn of(&self, object: Object) -> &UnorderedUsize {
        &self.0[object.number() as usize % self.0.len()]
    }

    #[inline]
    pub(super) fn has(&self, object: Object) -> bool {
        self.of(object).load(Relaxed) != 0
    }
}

#[derive(Default)]
pub(super) struct Contended {
    pub(super) ledger: Ledger,
    is_expecting: bool,
    /// The time since which nobody has released it or come in. It is not known while a woken waiter is
    /// on its way, since anybody may come in meanwhile.
    pub(super) unchanged_since: Option<Moment>,
    /// Whether a waiter has asked for several permits, so that a release may wake nobody.
    has_large_request: bool,
    /// Whether a future has waited. How late that is polled is not the doing of those who overtake it.
    has_future: bool,
    /// What the last search found.
    holders: Vec<(Site, u64)>,
    next_search: Moment,
}

/// Stamps every hold of the program, and visits it.
pub(super) fn look_at_holds(mut visit: impl FnMut(Held)) {
    threads::look_at_holds(&mut visit);
    holds::look_at_tasks(visit);
}

fn add_holder(holders: &mut Vec<(Site, u64)>, held: &Held) {
    match holders.iter_mut().find(|it| ptr::eq(it.0, held.site)) {
        Some((_, units)) => *units = units.saturating_add(held.units),
        None if held.units != 0 => holders.push((held.site, held.units)),
        None => {}
    }
}

/// Returns the earliest time since which a hold is known to have lasted. A waiter that sleeps keeps
/// newcomers out, except for readers at some locks. So a hold is as old as the last change.
pub(crate) fn start_of(held: &Held, unchanged_since: Option<Moment>) -> Option<Moment> {
    let may_have_passed =
        held.claim.access() == Access::Shared && held.claim.object().lets_readers_pass();
    match (held.since, unchanged_since.filter(|_| !may_have_passed)) {
        (Some(stamp), Some(unchanged)) => Some(stamp.min(unchanged)),
        (stamp, unchanged) => stamp.or(unchanged),
    }
}

impl Contended {
    /// Adds a wait, and returns its key in the ledger.
    #[inline]
    pub(super) fn begin_wait(&mut self, intent: &Intent, around: Around) -> usize {
        let Intent { object, since, .. } = *intent;
        if self.ledger.waits.is_empty() {
            CONTENDED.of(object).fetch_add(1, Relaxed);
            self.holders.clear();
            (self.has_large_request, self.has_future) = (false, false);
            let pause = PAUSE + PAUSE_FOR_EACH * threads::count() as u32;
            self.next_search = (since + pause).max(Moment(NEXT_SEARCH.load(Relaxed)));
        }
        self.has_large_request |= intent.units > 1;
        self.has_future |= intent.is_of_future;
        self.keep_expecting(object, || since);
        self.ledger.begin_wait(intent.site, since, around)
    }

    #[inline]
    pub(super) fn end_wait(&mut self, object: Object, key: usize) {
        self.ledger.end_wait(key);
        if self.ledger.waits.is_empty() {
            self.expect(object, false, None);
            CONTENDED.of(object).fetch_sub(1, Relaxed);
        }
    }

    #[inline]
    pub(super) fn expect(&mut self, object: Object, is_expecting: bool, since: Option<Moment>) {
        match (self.is_expecting, is_expecting) {
            (false, true) => _ = EXPECTED.of(object).fetch_add(1, Relaxed),
            (true, false) => _ = EXPECTED.of(object).fetch_sub(1, Relaxed),
            _ => {}
        }
        (self.is_expecting, self.unchanged_since) = (is_expecting, since);
    }

    /// Notes that a waiter has found it held.
    #[inline]
    pub(super) fn keep_expecting(&mut self, object: Object, now: impl FnOnce() -> Moment) {
        if self.unchanged_since.is_none() {
            self.expect(object, true, Some(now()));
        }
    }

    /// Ends the period for all who hold `object`, or else for the one that is `known` to.
    pub(super) fn end_period_for_all(&mut self, object: Object, now: Moment, known: Option<Site>) {
        if now >= self.next_search {
            let mut read = threads::count();
            self.holders.clear();
            look_at_holds(|held| {
                read += 1;
                if held.claim.object() == object {
                    add_holder(&mut self.holders, &held);
                }
            });
            self.next_search = now + PAUSE + PAUSE_FOR_EACH * read as u32;
            NEXT_SEARCH.store(self.next_search.0, Relaxed);
        }
        match known.filter(|_| self.holders.is_empty()) {
            Some(site) => self.ledger.end_period(now, &[(site, 1)]),
            None => self.ledger.end_period(now, &self.holders),
        }
    }

    /// Adds a wait to the accounts. See [`Ledger::times`] for `until`.
    #[inline]
    pub(super) fn charge(
        &self,
        object: Object,
        wait: &Wait,
        until: Option<Moment>,
        accounts: &mut Accounts,
    ) {
        for (holder, nanos) in self.ledger.times(wait, until) {
            let account = accounts.of((holder, object.primitive()));
            account.add_wait(wait.site, nanos);
            for &(outer, site) in &wait.around {
                if outer != object && CONTENDED.has(outer) {
                    account.add_held_up((site, outer.primitive()), nanos);
                }
            }
        }
    }

    /// Adds the waits that are going on, and the `holds` that were seen just after `now`.
    pub(super) fn charge_so_far(
        &mut self,
        object: Object,
        holds: &[Held],
        now: Moment,
        to: &mut Accounts,
    ) {
        // If it has changed since then, those holds may have ended.
        if let Some(unchanged) = self.unchanged_since.filter(|&since| since <= now) {
            let mut holders = Vec::new();
            for held in holds {
                add_holder(&mut holders, held);
                let start = start_of(held, Some(unchanged)).unwrap_or(now);
                (to.of((held.site, object.primitive())).holds).add(now.nanos_since(start));
            }
            self.ledger.end_period(now, &holders);
        }
        for (_, wait) in &self.ledger.waits {
            self.charge(object, wait, None, to);
        }
    }

    /// Notes that permits come which nobody held. The waiting until now is not due to whoever takes them.
    pub(super) fn add_permits(&mut self, object: Object) {
        let now = Moment::now();
        self.end_period_for_all(object, now, None);
        self.ledger.end_period_for_nobody(now);
        self.expect(object, self.has_large_request, None);
    }

    pub(super) fn release(&mut self, held: &Held, stack: Option<Stack>, accounts: &mut Accounts) {
        let (object, access, now) = (held.claim.object(), held.claim.access(), Moment::now());
        let start = start_of(held, self.unchanged_since);
        let period = now.nanos_since(self.ledger.period_began);
        if self.is_expecting {
            let is_slow = Duration::from_nanos(period) >= SLOW && !self.has_future;
            match access {
                // Those who keep their permits are as much the cause as the one that gives one back.
                Access::Permits => self.end_period_for_all(object, now, Some(held.site)),
                // So is a long read that short ones pass.
                Access::Shared if object.lets_readers_pass() => {
                    self.end_period_for_all(object, now, Some(held.site));
                }
                _ => self.ledger.end_period(now, &[(held.site, 1)]),
            }
            let wakes =
                matches!(access, Access::Exclusive | Access::Permits) && !self.has_large_request;
            self.expect(object, !wakes || is_slow, (!wakes).then_some(now));
        }
        let Some(start) = start else { return };
        let (account, nanos) = (
            accounts.of((held.site, object.primitive())),
            now.nanos_since(start),
        );
        account.holds.add(nanos);
        if let Some(stack) = stack {
            let all: f64 = self.holders.iter().map(|it| it.1 as f64).sum();
            let share = held.units as f64 / all.max(held.units as f64);
            let caused = nanos.max(period) as f64 * share * self.ledger.waits.len() as f64;
            account.add_stack(stack, caused as u64);
        }
    }
}
