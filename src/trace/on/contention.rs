//! Charges the time that waiters spend to the lines of source that held what they waited for.
//!
//! A primitive has a `Ledger` while anybody waits for it. Each release ends a *period*, and
//! advances the ledger's clock for the holder's site by its length. A wait is charged by how far
//! each clock has run since it began, so neither a release nor a wait costs more in a crowd.
//!
//! A release looks for a ledger only if one *expects* it. Once a release has woken somebody, the
//! next ones are not expected until that waiter has come, so threads that overtake it pay nothing.
//! Their time goes to the holder that the waiter finds, or to the waiter if it finds none.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ptr;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::{Access, Claim, Held, Intent, Object, Primitive, Site, holds, lock, threads, unnested};
use crate::sys::Ordering::Relaxed;
use crate::sys::UnorderedUsize;

/// A search for a primitive's holders reads every record. A ledger makes one only this long after
/// its last, and longer by `PAUSE_FOR_EACH` thread and hold, which keeps them to a small part of
/// the time.
const PAUSE: Duration = Duration::from_micros(250);
const PAUSE_FOR_EACH: Duration = Duration::from_micros(4);

/// How many ledgers expect a release, for the primitives whose numbers end alike. Too high a count
/// costs a look, and one that is seen late moves a moment's time to the next holder.
static EXPECTED: [UnorderedUsize; 512] = [const { UnorderedUsize::new(0) }; 512];

static SHARDS: [Mutex<Shard>; 32] = [const {
    Mutex::new(Shard {
        ledgers: BTreeMap::new(),
        charges: BTreeMap::new(),
    })
}; 32];

struct Shard {
    ledgers: BTreeMap<Object, Ledger>,
    charges: BTreeMap<([usize; 2], Primitive), Charge>,
}

/// The waiting at one site that is due to holds taken at another.
#[derive(Clone, Copy)]
pub(crate) struct Charge {
    pub(crate) holder: Site,
    pub(crate) waiter: Site,
    pub(crate) primitive: Primitive,
    pub(crate) total: Duration,
    pub(crate) longest: Duration,
    pub(crate) count: u64,
}

#[derive(Clone, Copy)]
struct Clock {
    holder: Site,
    time: Duration,
    /// Its part of the last period, from 0 to 1.
    share: f64,
}

/// When a period ended, and the clocks then.
type Period = Arc<OnceLock<(Instant, Vec<Clock>)>>;

struct Ledger {
    waiters: usize,
    is_expecting: bool,
    /// Whether a waiter has asked for several permits, so that a release may wake nobody.
    has_large_request: bool,
    clocks: Vec<Clock>,
    period_began: Instant,
    /// Shared with the waiters that have come during it.
    period: Option<Period>,
    /// What the last search found: sites, and the units held from each.
    holders: Vec<(Site, u64)>,
    next_search: Instant,
}

#[inline]
fn expected(object: Object) -> &'static UnorderedUsize {
    &EXPECTED[object.number() as usize % EXPECTED.len()]
}

#[inline]
pub(super) fn is_expected(claim: Claim) -> bool {
    expected(claim.object()).load(Relaxed) != 0
}

fn with_shard<R>(object: Object, f: impl FnOnce(&mut Shard) -> R) -> Option<R> {
    let shard = &SHARDS[object.number() as usize % SHARDS.len()];
    unnested(|| f(&mut lock(shard)))
}

impl Ledger {
    fn new(now: Instant) -> Self {
        Self {
            waiters: 0,
            is_expecting: false,
            has_large_request: false,
            clocks: Vec::new(),
            period_began: now,
            period: None,
            holders: Vec::new(),
            next_search: now + PAUSE + PAUSE_FOR_EACH * threads::count() as u32,
        }
    }

    fn expect(&mut self, object: Object, is_expecting: bool) {
        match (self.is_expecting, is_expecting) {
            (false, true) => _ = expected(object).fetch_add(1, Relaxed),
            (true, false) => _ = expected(object).fetch_sub(1, Relaxed),
            _ => {}
        }
        self.is_expecting = is_expecting;
    }

    /// Ends the period, and divides it among `holders` by their units.
    fn end_period(&mut self, now: Instant, holders: &[(Site, u64)]) {
        let length = now.saturating_duration_since(self.period_began);
        let all: f64 = holders.iter().map(|&(_, units)| units as f64).sum();
        for clock in self.clocks.iter_mut() {
            clock.share = 0.0;
        }
        for &(holder, units) in holders {
            let known = (self.clocks.iter()).position(|clock| ptr::eq(clock.holder, holder));
            let at = known.unwrap_or_else(|| {
                self.clocks.push(Clock {
                    holder,
                    time: Duration::ZERO,
                    share: 0.0,
                });
                self.clocks.len() - 1
            });
            let clock = &mut self.clocks[at];
            clock.share = units as f64 / all;
            clock.time += clock.part_of(length);
        }
        self.period_began = now;
        if let Some(period) = self.period.take() {
            _ = period.set((now, self.clocks.clone()));
        }
    }

    /// Ends the period for all who hold `object`, or else for the one that is `known` to.
    fn end_period_for_all(&mut self, object: Object, known: Option<Site>) {
        let now = Instant::now();
        let mut holders = std::mem::take(&mut self.holders);
        if now >= self.next_search {
            let mut read = threads::count();
            holders.clear();
            let mut add = |held: Held| {
                read += 1;
                if held.claim.object() == object && held.units != 0 {
                    match holders.iter_mut().find(|it| ptr::eq(it.0, held.site)) {
                        Some((_, units)) => *units = units.saturating_add(held.units),
                        None => holders.push((held.site, held.units)),
                    }
                }
            };
            threads::for_each_hold(&mut add);
            holds::for_each_of_tasks(&mut add);
            self.next_search = now + PAUSE + PAUSE_FOR_EACH * read as u32;
        }
        match known {
            _ if !holders.is_empty() => self.end_period(now, &holders),
            Some(site) => self.end_period(now, &[(site, 1)]),
            None => {}
        }
        self.holders = holders;
    }
}

impl Clock {
    fn part_of(&self, time: Duration) -> Duration {
        Duration::from_nanos((time.as_nanos() as u64 as f64 * self.share) as u64)
    }
}

/// Notes that a hold taken at `site` ends.
#[inline]
pub(super) fn released(claim: Claim, site: Site) {
    #[cold]
    fn charge(claim: Claim, site: Site) {
        let object = claim.object();
        with_shard(object, |shard| {
            let ledger = shard
                .ledgers
                .get_mut(&object)
                .filter(|it| it.is_expecting)?;
            match claim.access() {
                // Those who keep their permits are as much the cause as the one that gives one back.
                Access::Permits => ledger.end_period_for_all(object, Some(site)),
                _ => ledger.end_period(Instant::now(), &[(site, 1)]),
            }
            let wakes = matches!(claim.access(), Access::Exclusive | Access::Permits);
            ledger.expect(object, !wakes || ledger.has_large_request);
            Some(())
        });
    }

    if is_expected(claim) {
        charge(claim, site);
    }
}

/// For a holder that may have come in place of the waiter that the last release was expected to wake.
pub(super) fn expect_release(object: Object) {
    with_shard(object, |shard| {
        (shard.ledgers.get_mut(&object)).map(|ledger| ledger.expect(object, true))
    });
}

/// One wait's part in its ledger.
pub(super) struct Delay {
    object: Object,
    site: Site,
    since: Instant,
    first_period: Period,
}

impl Delay {
    /// Notes that a waiter goes to sleep, for the first time unless it has a delay `already`.
    pub(super) fn go_on(already: Option<Self>, intent: &Intent) -> Option<Self> {
        let Intent {
            object,
            site,
            since,
            ..
        } = *intent;
        if intent.access == Access::Signal {
            // It may have been woken in place of another.
            if let Some((lock, _)) = intent.then {
                expect_release(lock);
            }
            return None;
        }
        if already.is_some() {
            expect_release(object);
            return already;
        }
        with_shard(object, |shard| {
            let ledger = (shard.ledgers.entry(object)).or_insert_with(|| Ledger::new(since));
            ledger.waiters += 1;
            ledger.has_large_request |= intent.units > 1;
            ledger.expect(object, true);
            Self {
                object,
                site,
                since,
                first_period: Arc::clone(ledger.period.get_or_insert_default()),
            }
        })
    }

    /// The time since the last release is the waiter's own, and is charged to nobody.
    pub(super) fn succeed(self) {
        self.end(false);
    }

    pub(super) fn give_up(self) {
        self.end(true);
    }

    fn end(self, is_still_held: bool) {
        with_shard(self.object, |Shard { ledgers, charges }| {
            let Entry::Occupied(mut entry) = ledgers.entry(self.object) else {
                return;
            };
            let ledger = entry.get_mut();
            if is_still_held {
                ledger.end_period_for_all(self.object, None);
            }
            for (holder, time) in self.times(&ledger.clocks) {
                let waiter = self.site;
                let primitive = self.object.primitive();
                let sites: [usize; 2] = [holder, waiter].map(|site| ptr::from_ref(site).addr());
                let charge = charges.entry((sites, primitive)).or_insert(Charge {
                    holder,
                    waiter,
                    primitive,
                    total: Duration::ZERO,
                    longest: Duration::ZERO,
                    count: 0,
                });
                charge.total = charge.total.saturating_add(time);
                charge.longest = charge.longest.max(time);
                charge.count += 1;
            }
            ledger.waiters -= 1;
            ledger.expect(self.object, ledger.waiters != 0);
            if ledger.waiters == 0 {
                entry.remove();
            }
        });
    }

    /// How much of this wait is due to each holder's site.
    fn times(&self, clocks: &[Clock]) -> impl Iterator<Item = (Site, Duration)> {
        let time = |(at, clock): (usize, &Clock)| {
            let (ended, then) = self.first_period.get()?;
            let time = then.get(at).map_or(clock.time, |then| {
                clock.time - then.time + then.part_of(ended.saturating_duration_since(self.since))
            });
            (!time.is_zero()).then_some((clock.holder, time))
        };
        clocks.iter().enumerate().filter_map(time)
    }
}

/// The charges for the waits that have ended. A pair of sites may have several.
pub(crate) fn all() -> Vec<Charge> {
    (SHARDS.iter())
        .flat_map(|shard| Vec::from_iter(lock(shard).charges.values().copied()))
        .collect()
}
