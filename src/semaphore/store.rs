//! Where a pool keeps its free items: Treiber's stack (1986), which needs no lock.
//!
//! Each item that the pool owns has a slot, and slots stay where they are until the store is
//! dropped. A slot is in one of three states:
//!
//! | State | Its [`Place`] is | It holds |
//! |---|---|---|
//! | free | on the stack `free` | its item |
//! | lent | with the thread that took it off a stack, or made it | nothing |
//! | vacant | on the stack `vacant` | nothing |
//!
//! 1. Only the owner of a slot's `Place` touches its item, or writes its link.
//! 2. A slot gets a new name each time it goes on a stack. So if the top still has the name that a
//!    thread read, that slot has not left meanwhile, and the link below it is unchanged.
//! 3. Every change to a top is a read-modify-write, so the acquire in `pop` pairs with the release
//!    of the `push` that gave the name it reads.

use std::sync::OnceLock;

use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{AtomicU64, AtomicUsize, UnsafeCell};

/// The low bits of a name, which say how many bits of index follow. The rest count the slot's
/// pushes, so that a small index leaves a large count. In a pool of 1,024 items, (2) fails only if
/// one item is returned an exact multiple of 2⁴⁸ times while a thread is stalled inside `pop`.
const WIDTH_BITS: u32 = 6;

/// The top of an empty stack, and the link of the last slot. No index is that wide.
const NOTHING: u64 = u64::MAX;

/// The ownership of a slot, and its latest name.
pub(super) struct Place(u64);

impl Place {
    fn first(index: usize) -> Self {
        let width = usize::BITS - index.leading_zeros();
        Self((index as u64) << WIDTH_BITS | u64::from(width))
    }

    #[inline]
    fn width(name: u64) -> u64 {
        name % (1 << WIDTH_BITS)
    }

    #[inline]
    fn index(name: u64) -> usize {
        ((name >> WIDTH_BITS) % (1 << Self::width(name))) as usize
    }

    #[inline]
    fn into_next_name(self) -> u64 {
        (self.0).wrapping_add(1 << WIDTH_BITS << Self::width(self.0))
    }
}

struct Slot<T> {
    item: UnsafeCell<Option<T>>,
    /// The name of the next slot down, while this one is on a stack.
    below: AtomicU64,
}

// SAFETY: by (1) and (3), an item is moved from thread to thread and never shared.
unsafe impl<T: Send> Sync for Slot<T> {}

impl<T> Slot<T> {
    fn new(item: Option<T>, below: u64) -> Self {
        Self {
            item: UnsafeCell::new(item),
            below: AtomicU64::new(below),
        }
    }
}

/// A run of slots, and those after it. Each run is more than twice as long as the last.
struct Slots<T> {
    run: Box<[Slot<T>]>,
    rest: OnceLock<Box<Self>>,
}

impl<T> Slots<T> {
    fn new(run: impl Iterator<Item = Slot<T>>) -> Self {
        Self {
            run: run.collect(),
            rest: OnceLock::new(),
        }
    }

    /// Makes the slot if it is new. That alone can wait, and only for another thread that does so.
    #[inline]
    fn get(&self, index: usize) -> &Slot<T> {
        (self.run.get(index)).unwrap_or_else(|| self.get_from_rest(index - self.run.len()))
    }

    fn get_from_rest(&self, index: usize) -> &Slot<T> {
        let run = (0..=2 * self.run.len()).map(|_| Slot::new(None, NOTHING));
        let rest = self.rest.get_or_init(|| Box::new(Self::new(run)));
        rest.get(index)
    }
}

pub(super) struct Store<T> {
    free: AtomicU64,
    vacant: AtomicU64,
    /// How many slots have ever had an item.
    used: AtomicUsize,
    slots: Slots<T>,
}

impl<T> Store<T> {
    /// Makes a store with the first of `items` on top.
    pub(super) fn new(items: Vec<T>) -> Self {
        let count = items.len();
        let name = |index: usize| match index < count {
            true => Place::first(index).0,
            false => NOTHING,
        };
        let slot = |(index, item): (usize, T)| Slot::new(Some(item), name(index + 1));
        Self {
            free: AtomicU64::new(name(0)),
            vacant: AtomicU64::new(NOTHING),
            used: AtomicUsize::new(count),
            slots: Slots::new(items.into_iter().enumerate().map(slot)),
        }
    }

    /// The most places that have been in use at once.
    #[inline]
    pub(super) fn most_places(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// Finds a place for one more item.
    pub(super) fn new_place(&self) -> Place {
        (self.pop(&self.vacant)).unwrap_or_else(|| Place::first(self.used.fetch_add(1, Relaxed)))
    }

    /// Takes the item that was put in last.
    #[inline]
    pub(super) fn take(&self) -> Option<(Place, T)> {
        let place = self.pop(&self.free)?;
        // SAFETY: this thread owns the place (1), and comes after the slot's last owner (3).
        let item = unsafe { (*self.slot(place.0).item.get()).take() };
        Some((place, item.expect("a free slot has its item")))
    }

    /// # Safety
    ///
    /// `place` came from this store.
    #[inline]
    pub(super) unsafe fn put(&self, place: Place, item: T) {
        // SAFETY: the caller owns the place (1), and comes after the slot's last owner (3).
        unsafe { *self.slot(place.0).item.get() = Some(item) };
        self.push(&self.free, place);
    }

    /// Gives up a place whose item will not come back.
    ///
    /// # Safety
    ///
    /// `place` came from this store.
    pub(super) unsafe fn vacate(&self, place: Place) {
        self.push(&self.vacant, place);
    }

    #[inline]
    fn slot(&self, name: u64) -> &Slot<T> {
        self.slots.get(Place::index(name))
    }

    #[inline]
    fn push(&self, top: &AtomicU64, place: Place) {
        let name = place.into_next_name();
        let slot = self.slot(name);
        loop {
            let below = top.load(Relaxed);
            slot.below.store(below, Relaxed);
            if top.compare_exchange(below, name, Release, Relaxed).is_ok() {
                return;
            }
            crate::wait::back_off();
        }
    }

    #[inline]
    fn pop(&self, top: &AtomicU64) -> Option<Place> {
        loop {
            let name = top.load(Acquire);
            if name == NOTHING {
                return None;
            }
            // Another thread may own the slot by now. Then this is stale, and the swap fails (2).
            let below = self.slot(name).below.load(Relaxed);
            if top.compare_exchange(name, below, Relaxed, Relaxed).is_ok() {
                return Some(Place(name));
            }
            crate::wait::back_off();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_name_keeps_the_index_even_when_its_count_wraps() {
        for index in [0, 1, 2, 1023, 1024, crate::Semaphore::MAX_PERMITS] {
            let first = Place::first(index).0;
            let last = first | u64::MAX << WIDTH_BITS << Place::width(first);
            for name in [first, last] {
                let next = Place(name).into_next_name();
                assert!(next != name && name != NOTHING);
                assert_eq!([name, next].map(Place::index), [index; 2]);
            }
        }
    }
}
