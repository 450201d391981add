//! Charges the time that waiters spend to the lines of source that held what they waited for.
//!
//! These are the hooks. A primitive's number picks a shard, which has its state while it is contended
//! and the accounts of the lines that have held it.

use std::collections::{BTreeMap, HashMap};

use super::accounts::{Account, Accounts};
use super::contended::{CONTENDED, Contended, EXPECTED, look_at_holds};
use super::ledger::Around;
use super::{Access, Claim, Held, Intent, Object, Stack, unnested};
use crate::sys::{self, Moment, RecordLock};

/// A ledger that has had room for more waits than this is not used again.
const MOST_SPARE_WAITS: usize = 32;

#[inline]
pub(super) fn is_expected(claim: Claim) -> bool {
    EXPECTED.has(claim.object())
}

static SHARDS: [RecordLock<Shard>; 32] = [const {
    RecordLock::per_process(Shard {
        contended: BTreeMap::new(),
        spare: None,
        accounts: Accounts::new(),
    })
}; 32];

#[derive(Default)]
struct Shard {
    contended: BTreeMap<Object, Box<Contended>>,
    /// Most locks are contended only for moments, and this saves allocating each time.
    spare: Option<Box<Contended>>,
    accounts: Accounts,
}

#[inline]
fn with_shard<R>(object: Object, f: impl FnOnce(&mut Shard) -> Option<R>) -> Option<R> {
    let shard = &SHARDS[object.number() as usize % SHARDS.len()];
    unnested(|| f(&mut shard.lock()))?
}

/// Runs `f` with a primitive's state and its shard's accounts, if it is contended.
#[inline]
fn with_contended(object: Object, f: impl FnOnce(&mut Contended, &mut Accounts)) {
    with_shard(object, |shard| {
        f(shard.contended.get_mut(&object)?, &mut shard.accounts);
        Some(())
    });
}

/// Notes that a hold ends.
#[inline]
pub(super) fn released(held: &Held) {
    #[cold]
    fn charge(held: &Held) {
        let (object, stack) = (held.claim.object(), Stack::if_wanted());
        with_contended(object, |contended, accounts| {
            contended.release(held, stack, accounts);
        });
    }

    if is_expected(held.claim) || held.since.is_some() && CONTENDED.has(held.claim.object()) {
        charge(held);
    }
}

/// Notes that permits are added which nobody held.
#[inline]
pub(super) fn permits_added(object: Object) {
    if CONTENDED.has(object) {
        with_contended(object, |contended, _| contended.add_permits(object));
    }
}

/// For a holder that may have come in place of the waiter that the last release was expected to wake.
#[inline]
pub(super) fn expect_release(object: Object) {
    if CONTENDED.has(object) {
        with_contended(object, |contended, _| {
            contended.keep_expecting(object, Moment::now);
        });
    }
}

/// One wait's part in its ledger.
pub(super) struct Delay {
    object: Object,
    key: u32,
    /// A forked child has other ledgers.
    generation: u32,
}

impl Delay {
    /// Notes that a waiter yields or goes to sleep, for the first time unless it has a delay `already`.
    #[inline]
    pub(super) fn go_on(
        already: Option<Self>,
        intent: &Intent,
        around: impl FnOnce() -> Around,
    ) -> Option<Self> {
        let object = intent.object;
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
        let around = unnested(around)?;
        with_shard(object, |shard| {
            let unused = || shard.spare.take().unwrap_or_default();
            let contended = shard.contended.entry(object).or_insert_with(unused);
            Some(Self {
                object,
                key: contended.begin_wait(intent, around) as u32,
                generation: sys::generation(),
            })
        })
    }

    /// Ends a wait that has succeeded, and returns the time.
    ///
    /// A waiter that was woken answers for the time since then itself. But nothing wakes a thread
    /// that `has_yielded`: it gave its CPU away because of the last holder, which is charged for that.
    #[inline]
    pub(super) fn succeed(self, has_yielded: bool) -> Moment {
        let (object, now) = (self.object, Moment::now());
        self.end(has_yielded.then_some(now), |contended| {
            contended.expect(object, true, Some(now));
        });
        now
    }

    pub(super) fn give_up(self) {
        let (object, now) = (self.object, Moment::now());
        self.end(None, |contended| {
            contended.end_period_for_all(object, now, None);
            contended.keep_expecting(object, || now);
        });
    }

    #[inline]
    fn end(self, until: Option<Moment>, prepare: impl FnOnce(&mut Contended)) {
        let (object, key) = (self.object, self.key as usize);
        if self.generation != sys::generation() {
            return;
        }
        with_shard(object, |shard| {
            let contended = shard.contended.get_mut(&object)?;
            prepare(contended);
            contended.charge(
                object,
                &contended.ledger.waits[key],
                until,
                &mut shard.accounts,
            );
            contended.end_wait(object, key);
            if contended.ledger.waits.is_empty() {
                let unused = shard.contended.remove(&object);
                shard.spare = unused.filter(|it| it.ledger.waits.capacity() <= MOST_SPARE_WAITS);
            }
            Some(())
        });
    }
}

/// Visits each shard. `visit` may allocate, even if the allocator takes a lock.
fn each_shard(mut visit: impl FnMut(&mut Shard)) {
    for shard in &SHARDS {
        unnested(|| visit(&mut shard.lock()));
    }
}

/// For each contended primitive, the time since which nobody has released it or come in, if known.
pub(crate) fn unchanged_since() -> HashMap<Object, Moment> {
    let mut all = HashMap::new();
    each_shard(|shard| {
        for (&object, contended) in &shard.contended {
            all.extend(contended.unchanged_since.map(|since| (object, since)));
        }
    });
    all
}

/// Returns the accounts as if every wait and every hold ended now. A line may have several.
pub(crate) fn accounts() -> Vec<Account> {
    let now = Moment::now();
    let mut holds: HashMap<Object, Vec<Held>> = HashMap::new();
    unnested(|| {
        look_at_holds(|held| {
            if CONTENDED.has(held.claim.object()) {
                holds.entry(held.claim.object()).or_default().push(held);
            }
        });
    });
    let mut all = Vec::new();
    each_shard(|shard| {
        let mut accounts = shard.accounts.clone();
        for (&object, contended) in &mut shard.contended {
            let holds = holds.get(&object).map_or(&[][..], Vec::as_slice);
            contended.charge_so_far(object, holds, now, &mut accounts);
        }
        all.extend(accounts.into_all());
    });
    all
}

/// Empties the accounts. The waits that are going on count from now.
pub(crate) fn reset() {
    each_shard(|shard| {
        shard.accounts = Accounts::new();
        for contended in shard.contended.values_mut() {
            contended.ledger.restart(Moment::now());
        }
    });
}
