//! What the current thread holds, in slots that a report can read while the thread runs on.
//!
//! Only its thread fills a slot, and any thread may empty one. A thread has a fixed number, which go
//! to the next thread when it has ended. What does not fit goes to a list that shrinks again. Slots
//! need no ordering: the reading of a running thread is only a hint, and a thread that sleeps or
//! ends takes its record's lock first.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use super::holds::Shelf;
use super::ledger::Around;
use super::order::{self, MOST_ORDERED, Outer};
use super::overflow::Overflow;
use super::slot::Slot;
use super::threads::{self, Record};
use super::{Claim, Held, Site, Tenure, contention, unnested};
use crate::sys::Ordering::Relaxed;
use crate::sys::RecordLock;

/// How many semaphores a thread is remembered to keep permits of.
const MOST_KEPT: usize = 8;

/// All that one thread holds.
pub(super) struct Slots {
    locks: [Slot; MOST_ORDERED],
    more_locks: RecordLock<Overflow>,
    pub(super) kept: [Slot; MOST_KEPT],
    pub(super) loose: Shelf,
}

impl Slots {
    pub(super) fn new() -> Self {
        Self {
            locks: [const { Slot::new() }; MOST_ORDERED],
            more_locks: RecordLock::inherited(Overflow::default()),
            kept: [const { Slot::new() }; MOST_KEPT],
            loose: Shelf::new(),
        }
    }

    /// Stamps each hold, and visits it.
    pub(super) fn look(&self, mut visit: impl FnMut(Held)) {
        (self
            .locks
            .iter()
            .filter_map(|slot| slot.look(Tenure::Bound)))
        .for_each(&mut visit);
        (self.more_locks.lock().latest_first().map(Held::look)).for_each(&mut visit);
        (self.kept.iter().filter_map(|slot| slot.look(Tenure::Kept))).for_each(&mut visit);
        self.loose.look(visit);
    }

    /// Erases a hold on a lock, on any thread.
    pub(super) fn erase(&self, claim: Claim) -> Option<Held> {
        match self.locks.iter().find(|slot| slot.empty_if(claim)) {
            Some(slot) => Some(Held::new(claim, slot.site()?, Tenure::Bound)),
            None => self.more_locks.lock().remove(claim),
        }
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
    /// Whether it first came so late in its life that it cannot have a record.
    is_too_late: Cell<bool>,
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
            is_too_late: Cell::new(false),
        }
    };
    static REGISTRATION: OnceCell<Registration> = const { OnceCell::new() };
}

/// This thread's record, unless the thread is ending.
pub(super) fn record() -> Option<Arc<Record>> {
    let record = |cell: &OnceCell<Registration>| {
        if cell.get().is_none() {
            let Some(record) = unnested(threads::register)? else {
                LOCAL.with(|local| local.is_too_late.set(true));
                return None;
            };
            LOCAL.with(|local| local.slots.set(Some(record.slots)));
            _ = cell.set(Registration(record));
        }
        super::note_use();
        Some(Arc::clone(&cell.get()?.0))
    };
    if LOCAL.with(|local| local.is_too_late.get()) {
        return None;
    }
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
        .inspect(|slot| slot.fill(claim, site, None))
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
        Some(slot) => slot.fill(claim, site, None),
        None => {
            unnested(|| (slots.more_locks.lock()).push(Held::new(claim, site, Tenure::Bound)));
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
    for held in slots
        .locks
        .iter()
        .filter_map(|slot| slot.read(Tenure::Bound))
    {
        outer.push((held.claim, held.site));
    }
    unnested(|| {
        LOCAL.with(|local| {
            if local.has_loose.get() {
                let bound = outer.len();
                slots.loose.locks_of(None, &mut outer);
                local.has_loose.set(outer.len() != bound);
            }
            if local.has_more.get() {
                let mut more = slots.more_locks.lock();
                for held in more.latest_first().take(MOST_ORDERED) {
                    _ = outer.try_push((held.claim, held.site));
                }
                local.has_more.set(!more.is_empty());
            }
        });
        order::note(&outer, (claim, site));
    });
}

/// Returns the first few holds that the thread has while it waits, its permits first.
pub(super) fn around() -> Around {
    let mut around = Around::new();
    if let Some(slots) = LOCAL.with(|local| local.slots.get()) {
        slots.loose.add_around(None, &mut around);
        let kept = slots.kept.iter().filter_map(|slot| slot.read(Tenure::Kept));
        let locks = slots
            .locks
            .iter()
            .filter_map(|slot| slot.read(Tenure::Bound));
        for held in kept.chain(locks) {
            _ = around.try_push((held.claim.object(), held.site));
        }
    }
    around
}

/// Erases a hold on a lock, and returns where it was taken.
#[inline(always)]
pub(super) fn pop(claim: Claim) -> Option<Site> {
    match LOCAL.with(|local| local.only.get()) {
        Some(slot) if slot.has_unstamped(claim) && !contention::is_expected(claim) => {
            slot.empty();
            slot.site()
        }
        _ => pop_otherwise(claim),
    }
}

#[cold]
fn pop_otherwise(claim: Claim) -> Option<Site> {
    let slots = LOCAL.with(|local| local.slots.get());
    // Of several reads of one lock, the latest most likely ends first.
    let slot = slots.and_then(|it| it.locks.iter().rfind(|slot| slot.has(claim)));
    let held = match slot {
        Some(slot) => slot.read(Tenure::Bound)?,
        None => unnested(|| {
            (slots.and_then(|slots| slots.more_locks.lock().remove(claim)))
                .or_else(|| threads::erase_elsewhere(claim))
        })??,
    };
    // It is still in its slot, since the period may be shared among all who are found to hold.
    contention::released(&held);
    if let Some(slot) = slot {
        slot.empty();
    }
    if let Some(slots) = slots {
        choose_path(slots);
    }
    Some(held.site)
}

/// Records permits that the thread keeps with no guard.
pub(super) fn keep(held: &Held) {
    let Some(Slots { kept, .. }) = own() else {
        return;
    };
    let same = kept.iter().find(|slot| slot.has(held.claim));
    let before = same.map_or(0, |slot| slot.units.load(Relaxed));
    let slot = (same.or_else(|| kept.iter().find(|slot| slot.is_empty())))
        .unwrap_or(&kept[held.claim.object().number() as usize % MOST_KEPT]);
    slot.units.store(held.units.saturating_add(before), Relaxed);
    slot.fill(held.claim, held.site, held.since);
}

/// Returns whether the thread had kept any such permits.
pub(super) fn give_back(claim: Claim, units: u64) -> bool {
    let Some(slot) = own().and_then(|slots| slots.kept.iter().find(|slot| slot.has(claim))) else {
        return false;
    };
    if let Some(held) = slot.read(Tenure::Kept) {
        contention::released(&held);
    }
    match slot.units.load(Relaxed).saturating_sub(units) {
        0 => slot.empty(),
        left => slot.units.store(left, Relaxed),
    }
    true
}
