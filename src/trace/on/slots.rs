//! What the current thread holds, in slots that a report can read while the thread runs on.
//!
//! Only its thread fills a slot, and any thread may empty one. Slots are never freed, but go to the
//! next thread when theirs has ended. They need no ordering: the reading of a running thread is
//! only a hint, and a thread that sleeps or ends takes its record's lock first.

use std::cell::RefCell;
use std::panic::Location;
use std::ptr;
use std::sync::Arc;

use super::threads::{self, Record};
use super::{Access, FREE_BITS, Object, OnBehalf, Site, order};
use crate::sys::Ordering::Relaxed;
use crate::sys::{UnorderedPtr, UnorderedU64, UnorderedUsize};

/// How many semaphores a thread is remembered to keep permits of.
const MOST_KEPT: usize = 8;

/// How many of its latest locks a thread's next one is put in order with.
const MOST_ORDERED: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Held {
    pub(crate) object: Object,
    pub(crate) access: Access,
    pub(crate) units: u64,
    pub(crate) site: Site,
    /// The task that holds it, or 0 for the slot's thread.
    pub(crate) task: usize,
}

/// A cache line to itself, since neighbours may belong to different threads.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct Slot {
    /// The object and the access, or 0 if it is empty.
    what: UnorderedU64,
    site: UnorderedPtr<Location<'static>>,
    units: UnorderedU64,
    task: UnorderedUsize,
}

#[inline]
fn pack(object: Object, access: Access) -> u64 {
    object.0 | access as u64
}

impl Slot {
    #[inline]
    fn fill(&self, held: Held) {
        self.site
            .store(ptr::from_ref(held.site).cast_mut(), Relaxed);
        self.units.store(held.units, Relaxed);
        self.task.store(held.task, Relaxed);
        self.what.store(pack(held.object, held.access), Relaxed);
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
    pub(super) fn empty_if(&self, object: Object, access: Access) -> bool {
        let what: u64 = pack(object, access);
        self.has(what)
            && self
                .what
                .compare_exchange(what, 0, Relaxed, Relaxed)
                .is_ok()
    }

    #[inline]
    fn has(&self, what: u64) -> bool {
        self.what.load(Relaxed) == what
    }

    #[inline]
    fn site(&self) -> Option<Site> {
        // SAFETY: it is null, or came from a `&'static Location`, which is a constant.
        unsafe { self.site.load(Relaxed).as_ref() }
    }

    pub(super) fn read(&self) -> Option<Held> {
        let what: u64 = Some(self.what.load(Relaxed)).filter(|&what| what != 0)?;
        Some(Held {
            object: Object(what >> FREE_BITS << FREE_BITS),
            access: Access::ALL[what as usize % (1 << FREE_BITS)],
            units: self.units.load(Relaxed),
            site: self.site()?,
            task: self.task.load(Relaxed),
        })
    }
}

/// Which of a thread's lists a slot is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Lock,
    Kept,
    Loose,
}

pub(super) struct Slots {
    pub(super) record: Arc<Record>,
    /// For locks, which are released by the thread that took them. The first `depth` are in use.
    locks: Vec<&'static Slot>,
    depth: usize,
    /// For permits that have no guard.
    kept: Vec<&'static Slot>,
    /// For guards that can go to other threads. They are searched in laps, from `cursor`.
    loose: Vec<&'static Slot>,
    cursor: usize,
}

thread_local! {
    static SLOTS: RefCell<Option<Slots>> = const { RefCell::new(None) };
}

/// Runs `f` on this thread's slots, unless the thread is ending or is inside another such call.
#[inline]
pub(super) fn with<R>(f: impl FnOnce(&mut Slots) -> R) -> Option<R> {
    let run = |slots: &RefCell<Option<Slots>>| {
        let slots: &mut Option<Slots> = &mut *slots.try_borrow_mut().ok()?;
        Some(f(match slots {
            Some(slots) => slots,
            None => Slots::start(slots),
        }))
    };
    SLOTS.try_with(run).ok().flatten()
}

/// Records a lock that the thread has taken, and the order that this shows if it `could_hang`.
#[inline]
pub(super) fn took(object: Object, access: Access, site: Site, could_hang: bool) {
    with(|slots| {
        if slots.depth != 0 && could_hang {
            slots.note_order(object, site);
        }
        slots.push(object, access, site);
    });
}

/// Erases a hold on a lock, and returns where it was taken.
#[inline]
pub(super) fn pop(object: Object, access: Access) -> Option<Site> {
    let site: Option<Site> = with(|slots| slots.pop(pack(object, access))).flatten();
    if site.is_none() {
        threads::erase_elsewhere(object, access);
    }
    site
}

impl Slots {
    #[cold]
    fn start(place: &mut Option<Self>) -> &mut Self {
        place.insert(Self {
            record: threads::register(),
            locks: Vec::new(),
            depth: 0,
            kept: Vec::new(),
            loose: Vec::new(),
            cursor: 0,
        })
    }

    #[inline]
    fn push(&mut self, object: Object, access: Access, site: Site) {
        if self.depth == self.locks.len() {
            self.add_slot();
        }
        self.locks[self.depth].fill(Held {
            object,
            access,
            units: 1,
            site,
            task: 0,
        });
        self.depth += 1;
    }

    #[cold]
    fn add_slot(&mut self) {
        self.locks.push(self.record.new_slot(Use::Lock));
    }

    #[inline]
    fn pop(&mut self, what: u64) -> Option<Site> {
        let held: &mut [&Slot] = &mut self.locks[..self.depth];
        let at: usize = held.iter().rposition(|slot| slot.has(what))?;
        let slot: &Slot = held[at];
        slot.empty();
        self.depth -= 1;
        if at != self.depth {
            held.swap(at, self.depth);
        }
        slot.site()
    }

    #[inline(never)]
    fn note_order(&self, object: Object, site: Site) {
        if OnBehalf::is_active() {
            return;
        }
        let held: &[&Slot] = &self.locks[..self.depth];
        let outermost: Option<Held> = held[0]
            .read()
            .filter(|held| held.access == Access::Exclusive);
        for first in held
            .iter()
            .rev()
            .take(MOST_ORDERED)
            .filter_map(|slot| slot.read())
        {
            order::note(order::Step {
                first: (first.object, first.site),
                then: (object, site),
                inside: outermost.map(|held| held.object),
            });
        }
    }

    pub(super) fn keep(&mut self, mut held: Held) {
        let what: u64 = pack(held.object, held.access);
        let same = self.kept.iter().find(|slot| slot.has(what));
        held.units = held
            .units
            .saturating_add(same.map_or(0, |slot| slot.units.load(Relaxed)));
        match same.or_else(|| self.kept.iter().find(|slot| slot.is_empty())) {
            Some(slot) => return slot.fill(held),
            None if self.kept.len() == MOST_KEPT => self.kept.rotate_left(1),
            None => self.kept.push(self.record.new_slot(Use::Kept)),
        }
        self.kept[self.kept.len() - 1].fill(held);
    }

    /// Returns whether the thread had kept any permits of `object`.
    pub(super) fn give_back(&mut self, object: Object, units: u64) -> bool {
        let what: u64 = pack(object, Access::Permits);
        let Some(slot) = self.kept.iter().find(|slot| slot.has(what)) else {
            return false;
        };
        match slot.units.load(Relaxed).saturating_sub(units) {
            0 => slot.empty(),
            left => slot.units.store(left, Relaxed),
        }
        true
    }

    /// The list doubles after a lap that found it more than half full, so a search is short on
    /// average.
    #[inline]
    fn empty_loose_slot(&mut self) -> &'static Slot {
        loop {
            match self.loose.get(self.cursor) {
                Some(slot) if slot.is_empty() => return slot,
                Some(_) => self.cursor += 1,
                None => self.end_lap(),
            }
        }
    }

    #[cold]
    fn end_lap(&mut self) {
        let len: usize = self.loose.len();
        self.cursor = 0;
        if self.loose.iter().filter(|slot| slot.is_empty()).count() * 2 <= len {
            (self.loose).extend((0..=len).map(|_| self.record.new_slot(Use::Loose)));
        }
    }
}

impl Drop for Slots {
    fn drop(&mut self) {
        self.record.end();
    }
}

/// The record of a guard that may be dropped on any thread.
pub(crate) struct Hold(Option<&'static Slot>);

impl Hold {
    #[inline]
    pub(super) fn new(held: Held) -> Self {
        let slot: Option<&'static Slot> = with(Slots::empty_loose_slot);
        Self(slot.inspect(|slot| slot.fill(held)))
    }

    pub(crate) fn none() -> Self {
        Self(None)
    }

    #[inline]
    pub(super) fn read(&self) -> Option<Held> {
        self.0?.read()
    }

    pub(crate) fn resize(&self, units: u64) {
        if let Some(slot) = self.0 {
            slot.units.store(units, Relaxed);
        }
    }

    /// Another hold like this one, on `units`.
    pub(crate) fn copy(&self, units: u64) -> Self {
        (self.read()).map_or(Self(None), |held| Self::new(Held { units, ..held }))
    }

    /// Erases it. Whatever has one calls this before it releases.
    #[inline]
    pub(crate) fn end(&mut self) {
        if let Some(slot) = self.0.take() {
            slot.empty();
        }
    }
}
