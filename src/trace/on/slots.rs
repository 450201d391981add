//! What the current thread holds, in slots that a report can read while the thread runs on.
//!
//! Only its thread fills a slot, and any thread may empty one. A thread has a fixed number, which go
//! to the next thread when it has ended. What does not fit goes to a list that shrinks again. Slots
//! need no ordering: the reading of a running thread is only a hint, and a thread that sleeps or
//! ends takes its record's lock first.

use std::cell::{Cell, OnceCell};
use std::panic::Location;
use std::ptr;
use std::sync::{Arc, Mutex};

use super::holds::Shelf;
use super::order::{self, MOST_ORDERED, Outer};
use super::threads::{self, Record};
use super::{Claim, Site, Task, contention, lock, unnested};
use crate::sys::Ordering::Relaxed;
use crate::sys::{UnorderedPtr, UnorderedU64};

/// How many semaphores a thread is remembered to keep permits of.
const MOST_KEPT: usize = 8;

/// Who can end a hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tenure {
    /// Only the thread that took it.
    Bound,
    /// Whoever signals: the permits have no guard.
    Kept,
    /// Whoever has the guard by now.
    Loose,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Held {
    pub(crate) claim: Claim,
    pub(crate) units: u64,
    pub(crate) site: Site,
    pub(crate) tenure: Tenure,
    /// The task that took it, if it was not a thread.
    pub(crate) task: Option<Task>,
}

pub(super) struct Slot {
    /// A claim, or 0 if it is empty.
    what: UnorderedU64,
    site: UnorderedPtr<Location<'static>>,
    pub(super) units: UnorderedU64,
}

/// What a slot has while it is being filled. No claim is so low.
const RESERVED: u64 = 1;

impl Slot {
    pub(super) const fn new() -> Self {
        Self {
            what: UnorderedU64::new(0),
            site: UnorderedPtr::new(ptr::null_mut()),
            units: UnorderedU64::new(1),
        }
    }

    #[inline]
    pub(super) fn fill(&self, claim: Claim, site: Site) {
        self.site.store(ptr::from_ref(site).cast_mut(), Relaxed);
        self.what.store(claim.0, Relaxed);
    }

    /// Takes an empty slot that other threads may fill too, and returns whether it did.
    #[inline]
    pub(super) fn reserve(&self) -> bool {
        self.replace(0, RESERVED)
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.what.load(Relaxed) == 0
    }

    #[inline]
    pub(super) fn empty(&self) {
        self.what.store(0, Relaxed);
    }

    /// Empties it if it has this hold, and returns whether it did.
    pub(super) fn empty_if(&self, claim: Claim) -> bool {
        self.replace(claim.0, 0)
    }

    #[inline]
    fn replace(&self, old: u64, new: u64) -> bool {
        self.what.load(Relaxed) == old
            && (self.what.compare_exchange(old, new, Relaxed, Relaxed)).is_ok()
    }

    #[inline]
    fn has(&self, claim: Claim) -> bool {
        self.what.load(Relaxed) == claim.0
    }

    #[inline]
    fn site(&self) -> Option<Site> {
        // SAFETY: it is null, or came from a `&'static Location`, which is a constant.
        unsafe { self.site.load(Relaxed).as_ref() }
    }

    /// For the one that has filled it, or has its guard.
    #[inline]
    pub(super) fn own_claim(&self) -> Claim {
        Claim(self.what.load(Relaxed))
    }

    #[inline]
    fn claim(&self) -> Option<(Claim, Site)> {
        let what = Some(self.what.load(Relaxed)).filter(|&what| what > RESERVED)?;
        Some((Claim(what), self.site()?))
    }

    #[inline]
    pub(super) fn read(&self, tenure: Tenure) -> Option<Held> {
        let (claim, site) = self.claim()?;
        Some(Held {
            claim,
            units: self.units.load(Relaxed),
            site,
            tenure,
            task: None,
        })
    }
}

/// All that one thread holds.
pub(super) struct Slots {
    locks: [Slot; MOST_ORDERED],
    /// The locks that did not fit, the latest last.
    more_locks: Mutex<Vec<(Claim, Site)>>,
    pub(super) kept: [Slot; MOST_KEPT],
    pub(super) loose: Shelf,
}

impl Slots {
    pub(super) fn new() -> Self {
        Self {
            locks: [const { Slot::new() }; MOST_ORDERED],
            more_locks: Mutex::default(),
            kept: [const { Slot::new() }; MOST_KEPT],
            loose: Shelf::new(),
        }
    }

    pub(super) fn for_each(&self, mut visit: impl FnMut(Held)) {
        let bound = |&(claim, site): &(Claim, Site)| Held {
            claim,
            units: 1,
            site,
            tenure: Tenure::Bound,
            task: None,
        };
        for held in self.locks.iter().filter_map(Slot::claim) {
            visit(bound(&held));
        }
        lock(&self.more_locks)
            .iter()
            .map(bound)
            .for_each(&mut visit);
        (self.kept.iter().filter_map(|slot| slot.read(Tenure::Kept))).for_each(&mut visit);
        self.loose.for_each(visit);
    }

    /// Erases a hold on a lock, on any thread, and returns where it was taken.
    pub(super) fn erase(&self, claim: Claim) -> Option<Site> {
        match self.locks.iter().find(|slot| slot.empty_if(claim)) {
            Some(slot) => slot.site(),
            None => self.erase_from_list(claim),
        }
    }

    fn erase_from_list(&self, claim: Claim) -> Option<Site> {
        let mut more = lock(&self.more_locks);
        let at = more.iter().rposition(|held| held.0 == claim)?;
        let (_, site) = more.swap_remove(at);
        if more.is_empty() {
            *more = Vec::new();
        }
        Some(site)
    }
}

/// The current thread's way to its slots.
struct Local {
    slots: Cell<Option<&'static Slots>>,
    /// Its first slot, while it holds no lock that is recorded anywhere else.
    only: Cell<Option<&'static Slot>>,
    /// Whether `more_locks` may have any.
    has_more: Cell<bool>,
    /// Whether it may hold a lock through a guard that can go to other threads.
    has_loose: Cell<bool>,
}

/// Ends the record with its thread.
struct Registration(Arc<Record>);

impl Drop for Registration {
    fn drop(&mut self) {
        LOCAL.with(|local| (local.slots.take(), local.only.take()));
        self.0.end();
    }
}

thread_local! {
    static LOCAL: Local = const {
        Local {
            slots: Cell::new(None),
            only: Cell::new(None),
            has_more: Cell::new(false),
            has_loose: Cell::new(false),
        }
    };
    static REGISTRATION: OnceCell<Registration> = const { OnceCell::new() };
}

/// This thread's record, unless the thread is ending.
pub(super) fn record() -> Option<Arc<Record>> {
    let record = |cell: &OnceCell<Registration>| {
        if cell.get().is_none() {
            let record = unnested(threads::register)?;
            LOCAL.with(|local| local.slots.set(Some(record.slots)));
            _ = cell.set(Registration(record));
            super::note_use();
        }
        Some(Arc::clone(&cell.get()?.0))
    };
    REGISTRATION.try_with(record).ok().flatten()
}

#[inline]
pub(super) fn own() -> Option<&'static Slots> {
    #[cold]
    fn start() -> Option<&'static Slots> {
        Some(record()?.slots)
    }

    LOCAL.with(|local| local.slots.get()).or_else(start)
}

/// Records a lock if it is the only one that the thread holds, and returns whether it did.
#[inline(always)]
pub(super) fn took_alone(claim: Claim, site: Site) -> bool {
    let only = LOCAL.with(|local| local.only.get());
    (only.filter(|slot| slot.is_empty()))
        .inspect(|slot| slot.fill(claim, site))
        .is_some()
}

/// Records a lock that the thread has taken, and the order that this shows if it `could_hang`.
#[inline]
pub(super) fn took(claim: Claim, site: Site, could_hang: bool) {
    if !took_alone(claim, site) {
        took_beside_others(claim, site, could_hang);
    }
}

fn took_beside_others(claim: Claim, site: Site, could_hang: bool) {
    let Some(slots) = own() else { return };
    if could_hang {
        note_order(claim, site);
    }
    match slots.locks.iter().find(|slot| slot.is_empty()) {
        Some(slot) => slot.fill(claim, site),
        None => {
            unnested(|| lock(&slots.more_locks).push((claim, site)));
            LOCAL.with(|local| local.has_more.set(true));
        }
    }
    choose_path(slots);
}

/// Turns the short path on or off.
fn choose_path(slots: &'static Slots) {
    LOCAL.with(|local| {
        let is_simple = !(local.has_more.get() || local.has_loose.get())
            && slots.locks[1..].iter().all(Slot::is_empty);
        local.only.set(is_simple.then_some(&slots.locks[0]));
    });
}

/// Notes that the thread has waited for a lock whose guard can go to other threads.
pub(super) fn took_loose() {
    LOCAL.with(|local| (local.has_loose.set(true), local.only.take()));
}

/// Records that the thread has taken a lock inside those that it holds.
pub(super) fn note_order(claim: Claim, site: Site) {
    let Some(slots) = own() else { return };
    let mut outer = Outer::new();
    for held in slots.locks.iter().filter_map(Slot::claim) {
        outer.push(held);
    }
    unnested(|| {
        LOCAL.with(|local| {
            if local.has_loose.get() {
                let bound = outer.len();
                slots.loose.locks_of(None, &mut outer);
                local.has_loose.set(outer.len() != bound);
            }
            if local.has_more.get() {
                let more = lock(&slots.more_locks);
                for &held in more.iter().rev().take(MOST_ORDERED) {
                    _ = outer.try_push(held);
                }
                local.has_more.set(!more.is_empty());
            }
        });
        order::note(&outer, (claim, site));
    });
}

/// Erases a hold on a lock, and returns where it was taken.
#[inline(always)]
pub(super) fn pop(claim: Claim) -> Option<Site> {
    match LOCAL.with(|local| local.only.get()) {
        Some(slot) if slot.has(claim) && !contention::is_expected(claim) => {
            slot.empty();
            slot.site()
        }
        _ => pop_otherwise(claim),
    }
}

#[cold]
fn pop_otherwise(claim: Claim) -> Option<Site> {
    let slots = LOCAL.with(|local| local.slots.get());
    let site = match slots.and_then(|it| it.locks.iter().find(|slot| slot.has(claim))) {
        Some(slot) => {
            slot.empty();
            slot.site()?
        }
        None => unnested(|| {
            (slots.and_then(|slots| slots.erase_from_list(claim)))
                .or_else(|| threads::erase_elsewhere(claim))
        })??,
    };
    if let Some(slots) = slots {
        choose_path(slots);
    }
    contention::released(claim, site);
    Some(site)
}

/// Records permits that the thread keeps with no guard.
pub(super) fn keep(claim: Claim, units: u64, site: Site) {
    let Some(Slots { kept, .. }) = own() else {
        return;
    };
    let same = kept.iter().find(|slot| slot.has(claim));
    let before = same.map_or(0, |slot| slot.units.load(Relaxed));
    let slot = (same.or_else(|| kept.iter().find(|slot| slot.is_empty())))
        .unwrap_or(&kept[claim.object().number() as usize % MOST_KEPT]);
    slot.units.store(units.saturating_add(before), Relaxed);
    slot.fill(claim, site);
}

/// Returns whether the thread had kept any such permits.
pub(super) fn give_back(claim: Claim, units: u64) -> bool {
    let Some(slot) = own().and_then(|slots| slots.kept.iter().find(|slot| slot.has(claim))) else {
        return false;
    };
    if let Some(site) = slot.site() {
        contention::released(claim, site);
    }
    match slot.units.load(Relaxed).saturating_sub(units) {
        0 => slot.empty(),
        left => slot.units.store(left, Relaxed),
    }
    true
}
