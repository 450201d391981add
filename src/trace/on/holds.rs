//! Guards that may be dropped on any thread: permits, leases and the locks of tasks.
//!
//! Each is on a *shelf*: its thread's, or for a task one of a fixed number that tasks share. A task
//! always uses the same, so what it holds is found at once wherever it runs.

use std::collections::BTreeMap;

use super::ledger::Around;
use super::order::{self, MOST_ORDERED, Outer};
use super::slot::Slot;
use super::{Claim, Held, OnBehalf, Site, Task, Tenure, calls, contention, slots, unnested};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, RecordLock, UnorderedU64, UnorderedUsize};

/// More of either sends fewer holds to the slower lists, and gives a report more to read.
const PLACES: usize = 4;
const SHELVES: usize = 128;

static OF_TASKS: [Shelf; SHELVES] = [const { Shelf::new() }; SHELVES];

/// A cache line to itself, since neighbours may be emptied by different threads.
#[repr(align(64))]
struct Place {
    slot: Slot,
    /// The words of a [`Task`]. On a thread's shelf they stay zero.
    task: [UnorderedU64; 4],
}

impl Place {
    #[inline]
    fn read(&self) -> Option<Held> {
        Some(self.with_task(self.slot.read(Tenure::Loose)?))
    }

    fn look(&self) -> Option<Held> {
        Some(self.with_task(self.slot.look(Tenure::Loose)?))
    }

    #[inline]
    fn with_task(&self, held: Held) -> Held {
        let task = Task::from_words(self.task.each_ref().map(|word| word.load(Relaxed)));
        Held { task, ..held }
    }
}

/// The keys of a shelf's list are in order of age, with this bit in those of locks.
const OF_LOCK: u64 = 1 << 63;

pub(super) struct Shelf {
    places: [Place; PLACES],
    /// The holds that did not fit.
    list: RecordLock<BTreeMap<u64, Held>>,
    next_key: UnorderedU64,
    /// A hint of the list's length.
    listed: UnorderedUsize,
}

impl Shelf {
    pub(super) const fn new() -> Self {
        Self {
            places: [const {
                Place {
                    slot: Slot::new(),
                    task: [const { UnorderedU64::new(0) }; 4],
                }
            }; PLACES],
            list: RecordLock::inherited(BTreeMap::new()),
            next_key: UnorderedU64::new(PLACES as u64),
            listed: UnorderedUsize::new(0),
        }
    }

    #[inline]
    fn of(task: Task) -> &'static Self {
        let name: u64 = if task.tokio != 0 {
            task.tokio
        } else {
            task.waker
        };
        &OF_TASKS[sys::spread(name as usize, SHELVES)]
    }

    /// Only its own thread puts a hold with no task on a shelf.
    #[inline(always)]
    fn put(&'static self, held: Held) -> Hold {
        let is_ours = |place: &Place| match held.task {
            Some(_) => place.slot.reserve(),
            None => place.slot.is_empty(),
        };
        let Some(at) = self.places.iter().position(is_ours) else {
            return self.put_in_list(held);
        };
        let Place { slot, task: words } = &self.places[at];
        if let Some(task) = held.task {
            for (word, it) in words.iter().zip(task.words()) {
                word.store(it, Relaxed);
            }
        }
        slot.units.store(held.units, Relaxed);
        slot.fill(held.claim, held.site, held.since);
        Hold(Some((self, at as u64)))
    }

    #[cold]
    fn put_in_list(&'static self, held: Held) -> Hold {
        Hold(unnested(|| {
            let kind = if held.claim.is_of_lock() { OF_LOCK } else { 0 };
            let key = self.next_key.fetch_add(1, Relaxed) | kind;
            self.in_list(|list| list.insert(key, held));
            (self, key)
        }))
    }

    #[cold]
    fn in_list<R>(&self, f: impl FnOnce(&mut BTreeMap<u64, Held>) -> R) -> R {
        let list = &mut *self.list.lock();
        let result = f(list);
        self.listed.store(list.len(), Relaxed);
        result
    }

    #[inline]
    fn has_list(&self) -> bool {
        self.listed.load(Relaxed) != 0
    }

    /// Stamps each hold, and visits it.
    pub(super) fn look(&self, mut visit: impl FnMut(Held)) {
        (self.places.iter().filter_map(Place::look)).for_each(&mut visit);
        if self.has_list() {
            self.in_list(|list| list.values_mut().map(Held::look).for_each(visit));
        }
    }

    /// Visits the holds that are around a call of `task`, or of the shelf's thread. Of those in the
    /// list it reads only the latest few, from `first_key` on.
    #[inline]
    fn each_around(&self, task: Option<Task>, first_key: u64, mut visit: impl FnMut(&Held)) {
        let mut offer = |held: &Held| {
            if (held.task.zip(task)).is_none_or(|(it, task)| it.surrounds(task)) {
                visit(held);
            }
        };
        for held in self.places.iter().filter_map(Place::read) {
            offer(&held);
        }
        if self.has_list() {
            self.in_list(|list| {
                for (_, held) in list.range(first_key..).rev().take(4 * MOST_ORDERED) {
                    offer(held);
                }
            });
        }
    }

    /// Adds the latest locks that are held around a call of `task`, or of the shelf's thread.
    pub(super) fn locks_of(&self, task: Option<Task>, outer: &mut Outer) {
        self.each_around(task, OF_LOCK, |held| {
            if held.claim.is_of_lock() {
                _ = outer.try_push((held.claim, held.site));
            }
        });
    }

    /// Like `locks_of`, but with permits too.
    #[inline]
    pub(super) fn add_around(&self, task: Option<Task>, around: &mut Around) {
        self.each_around(task, 0, |held| {
            let hold = (held.claim.object(), held.site);
            if !held.is_membership() && !around.contains(&hold) {
                _ = around.try_push(hold);
            }
        });
    }
}

/// Stamps each hold of a task, and visits it.
pub(crate) fn look_at_tasks(mut visit: impl FnMut(Held)) {
    for shelf in OF_TASKS.iter() {
        shelf.look(&mut visit);
    }
}

/// Returns the first few holds that `task` has while it waits.
#[inline]
pub(super) fn around(task: Task) -> Around {
    let mut around = Around::new();
    Shelf::of(task).add_around(Some(task), &mut around);
    around
}

/// Records that `task` asks for a lock inside those that it holds.
#[inline]
pub(super) fn note_order(task: Task, claim: Claim, site: Site) {
    #[cold]
    fn note(shelf: &Shelf, task: Task, then: (Claim, Site)) {
        unnested(|| {
            let mut outer = Outer::new();
            shelf.locks_of(Some(task), &mut outer);
            order::note(&outer, then);
        });
    }

    let shelf = Shelf::of(task);
    if claim.is_of_lock() && (shelf.has_list() || shelf.places.iter().any(|it| !it.slot.is_empty()))
    {
        note(shelf, task, (claim, site));
    }
}

/// The record of a guard: its shelf, and its place there or else its key in the list.
pub(crate) struct Hold(Option<(&'static Shelf, u64)>);

impl Hold {
    /// Records what the thread has just got, for itself or for the task that it is polling.
    #[inline(always)]
    pub(super) fn take(claim: Claim, units: u64, site: Site) -> Self {
        match calls::is_plain() && !claim.is_of_lock() {
            true => Self::new(Held {
                units,
                ..Held::new(claim, site, Tenure::Loose)
            }),
            false => Self::take_otherwise(claim, units, site),
        }
    }

    fn take_otherwise(claim: Claim, units: u64, caller: Site) -> Self {
        let client = OnBehalf::client();
        let site = client.map_or(caller, |client| client.site);
        let task = match client.filter(|client| client.waker != [0; 2]) {
            Some(client) => {
                let task = Task::with_waker(client.waker);
                if client.is_prompt {
                    note_order(task, claim, site);
                }
                Some(task)
            }
            // A `try_` call, whose guard a task may well keep while its thread runs others.
            None if claim.is_of_lock() && !calls::is_in_call() => Task::without_waker(),
            None => {
                if calls::succeed(claim).is_some() && claim.is_of_lock() {
                    slots::note_order(claim, site);
                }
                if claim.is_of_lock() {
                    slots::took_loose();
                }
                None
            }
        };
        // The holds of permits overlap, so their ledger cannot tell when each began.
        let since = calls::take_end_of_wait(claim);
        Self::new(Held {
            units,
            task,
            since,
            ..Held::new(claim, site, Tenure::Loose)
        })
    }

    #[inline(always)]
    fn new(held: Held) -> Self {
        match held.task {
            Some(task) => Shelf::of(task).put(held),
            None => slots::own().map_or(Self(None), |slots| slots.loose.put(held)),
        }
    }

    pub(crate) fn none() -> Self {
        Self(None)
    }

    #[inline]
    fn place(&self) -> Option<&'static Place> {
        let (shelf, key) = self.0?;
        shelf.places.get(usize::try_from(key).ok()?)
    }

    #[inline]
    pub(super) fn read(&self) -> Option<Held> {
        let (shelf, key) = self.0?;
        match self.place() {
            Some(place) => place.read(),
            None => shelf.in_list(|list| list.get(&key).copied()),
        }
    }

    pub(crate) fn resize(&self, units: u64) {
        match (self.place(), self.0) {
            (Some(place), _) => place.slot.units.store(units, Relaxed),
            (None, Some((shelf, key))) => {
                shelf.in_list(|list| list.get_mut(&key).map(|held| held.units = units));
            }
            (None, None) => {}
        }
    }

    /// Another hold like this one, on `units`.
    pub(crate) fn copy(&self, units: u64) -> Self {
        (self.read()).map_or(Self(None), |held| Self::new(Held { units, ..held }))
    }

    /// Erases it. Whatever has one calls this before it releases.
    #[inline(always)]
    pub(crate) fn end(&mut self) {
        #[cold]
        fn charge_and_erase(mut hold: Hold) {
            if let Some(held) = hold.read() {
                contention::released(&held);
            }
            hold.erase();
        }

        let is_plain = |place: &Place| {
            (place.slot.unstamped_claim()).is_some_and(|claim| !contention::is_expected(claim))
        };
        match (self.place(), self.0.take()) {
            (Some(place), _) if is_plain(place) => place.slot.empty(),
            (_, None) => {}
            (_, hold) => charge_and_erase(Self(hold)),
        }
    }

    /// Like `end`, but for permits that are not given back.
    #[inline]
    pub(super) fn erase(&mut self) {
        match (self.place(), self.0.take()) {
            (Some(place), _) => place.slot.empty(),
            (None, Some((shelf, key))) => _ = shelf.in_list(|list| list.remove(&key)),
            (None, None) => {}
        }
    }
}
