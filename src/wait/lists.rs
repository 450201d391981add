//! The lists of one queue, made of waiters that their callers own.
//!
//! Waiters with the same [`Key`] form a *ring*: a circular doubly linked list, in order of the
//! *ticket* that each drew as it arrived. Only the *front* of each ring is in a red-black tree. So
//! joining, leaving and finding the first cost a few pointer writes while ranks are equal, and
//! O(log n) for n different keys.
//!
//! A waiter that returns with an old ticket has to find its place within a ring. It walks there, and
//! adds some of those that it passes to an *index*, which is kept at the end of the same tree. Later
//! walks start from the index, so a return costs O(log n), amortized.

#[cfg(all(test, not(loom)))]
mod tests;

use std::mem::ManuallyDrop;
use std::ptr;

use intrusive_collections::{Bound, KeyAdapter, RBTree, RBTreeLink, UnsafeRef, intrusive_adapter};

use super::Waiter;

/// Identifies a list within its queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ListId(pub(crate) u64);

/// Identifies a ring: a list and a rank.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(pub(super) ListId, pub(super) i64);

impl ListId {
    /// The list of a queue that needs no other.
    pub(crate) const ONLY: Self = Self(0);

    /// Two lists whose ids differ only in this bit are twins. At most one of them has waiters.
    pub(crate) const TWIN: u64 = 1 << 63;

    /// Where the index lies in the tree. No queue whose waiters return has a list with this id.
    const INDEX: Self = Self(u64::MAX);

    pub(crate) const fn at(self, rank: i64) -> Key {
        Key(self, rank)
    }
}

/// A walk indexes one in this many of the waiters that it passes, so a short one indexes none.
const INDEX_EVERY: usize = 8;

/// A position in the tree. Its last fields order the index by ring and then by ticket.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position(ListId, i64, u64, u64);

impl Position {
    fn of_front(Key(list, rank): Key) -> Self {
        Self(list, rank, 0, 0)
    }

    /// Twins share their entries, so that moving a ring to its twin leaves the index as it is.
    fn in_index(Key(list, rank): Key, ticket: u64) -> Self {
        Self(ListId::INDEX, rank, list.0 & !ListId::TWIN, ticket)
    }
}

/// A search for the start of a list need not compare the rest.
impl std::borrow::Borrow<ListId> for Position {
    fn borrow(&self) -> &ListId {
        &self.0
    }
}

intrusive_adapter!(ByKey<T> = UnsafeRef<Waiter<T>>: Waiter<T> { link => RBTreeLink });

impl<T> KeyAdapter<'_> for ByKey<T> {
    type Key = Position;

    fn get_key(&self, waiter: &Waiter<T>) -> Position {
        match waiter.is_indexed.get() {
            true => Position::in_index(waiter.key.get(), waiter.ticket.get()),
            false => Position::of_front(waiter.key.get()),
        }
    }
}

fn is_front<T>(waiter: &Waiter<T>) -> bool {
    waiter.link.is_linked() && !waiter.is_indexed.get()
}

/// Every waiter that is linked here is alive and stays in place. The tree owns none of them.
pub(crate) struct Lists<T> {
    tree: ManuallyDrop<RBTree<ByKey<T>>>,
    pub(crate) last_ticket: u64,
}

impl<T> Lists<T> {
    pub(super) const fn new() -> Self {
        Self {
            tree: ManuallyDrop::new(RBTree::new(ByKey::NEW)),
            last_ticket: 0,
        }
    }

    pub(super) fn draw_ticket(&mut self, waiter: &Waiter<T>) {
        self.last_ticket += 1;
        waiter.ticket.set(self.last_ticket);
    }

    /// The front of the first ring from `list` on.
    pub(crate) fn front_from(&self, list: ListId) -> Option<&Waiter<T>> {
        let next = self.tree.lower_bound(Bound::Included(&list)).get();
        next.filter(|it| !it.is_indexed.get())
    }

    /// The front of the last ring, in a queue whose waiters never return.
    pub(crate) fn last_front(&self) -> Option<&Waiter<T>> {
        self.tree.back().get()
    }

    /// The front of the last ring up to `key`.
    pub(crate) fn front_up_to(&self, key: Key) -> Option<&Waiter<T>> {
        let position = Position::of_front(key);
        self.tree.upper_bound(Bound::Included(&position)).get()
    }

    pub(crate) fn first(&self, list: ListId) -> Option<&Waiter<T>> {
        self.front_from(list).filter(|it| it.list() == list)
    }

    /// The last waiter of the ring that `front` leads.
    pub(crate) fn last_of<'a>(&'a self, front: &'a Waiter<T>) -> &'a Waiter<T> {
        // SAFETY: a waiter's neighbours are null or linked, and so alive.
        unsafe { front.before.get().as_ref() }.unwrap_or(front)
    }

    /// Returns the waiter behind `waiter` in its list, which may be in the next ring.
    #[inline]
    pub(crate) fn after<'a>(&'a self, waiter: &'a Waiter<T>) -> Option<&'a Waiter<T>> {
        // SAFETY: a waiter's neighbours are null or linked, and so alive.
        let next = unsafe { waiter.after.get().as_ref() }?;
        if !is_front(next) {
            return Some(next);
        }
        let position = Position::of_front(next.key.get());
        let later = self.tree.lower_bound(Bound::Excluded(&position)).get();
        later.filter(|it| is_front(it) && it.list() == next.list())
    }

    /// Returns the waiter ahead of `waiter` in its list, which may be in the previous ring.
    pub(crate) fn before<'a>(&'a self, waiter: &'a Waiter<T>) -> Option<&'a Waiter<T>> {
        if !is_front(waiter) {
            return Some(self.last_of(waiter));
        }
        let position = Position::of_front(waiter.key.get());
        let earlier = self.tree.upper_bound(Bound::Excluded(&position));
        let front = earlier.get().filter(|it| it.list() == waiter.list());
        front.map(|front| self.last_of(front))
    }

    pub(crate) fn iter(&self, list: ListId) -> impl Iterator<Item = &Waiter<T>> {
        std::iter::successors(self.first(list), |it| self.after(it))
    }

    /// Links `waiter` by `key` and its ticket.
    ///
    /// # Safety
    ///
    /// It is not linked, and stays alive and in place until it is removed.
    pub(super) unsafe fn insert(&mut self, waiter: &Waiter<T>, key: Key) {
        waiter.key.set(key);
        // SAFETY: `waiter` is unlinked and stays in place. Every other pointer here comes from the
        // tree or a ring, and so points to a live waiter.
        unsafe {
            let node = UnsafeRef::from_raw(waiter);
            let ticket = waiter.ticket.get();
            let mut cursor = self.tree.find_mut(&Position::of_front(key));
            let Some(front) = cursor.get_ptr().map(|front| front.as_ref()) else {
                self.tree.insert(node);
                return join(waiter, waiter);
            };
            let mut before = &*front.before.get();
            if ticket < front.ticket.get() {
                _ = cursor.replace_with(node);
            } else if ticket < before.ticket.get() {
                before = &*self.find_place(front, ticket);
            }
            join(waiter, &*before.after.get());
            join(before, waiter);
        }
    }

    /// Returns the last waiter with a ticket below `ticket` in the ring that `front` leads.
    ///
    /// # Safety
    ///
    /// `front` is linked here, and the ring has both lower and higher tickets.
    #[cold]
    unsafe fn find_place(&mut self, front: &Waiter<T>, ticket: u64) -> *const Waiter<T> {
        let key = front.key.get();
        let start = Position::in_index(key, 0);
        let place = Position::in_index(key, ticket);
        let indexed = self.tree.upper_bound(Bound::Excluded(&place)).get();
        let in_ring = indexed.filter(|it| ByKey::NEW.get_key(it) > start);
        let mut before: *const Waiter<T> = in_ring.unwrap_or(front);
        for passed in 1.. {
            // SAFETY: the neighbours of a linked waiter are linked, and so alive.
            let next = unsafe { &*(*before).after.get() };
            if next.ticket.get() > ticket {
                break;
            }
            if passed % INDEX_EVERY == 0 {
                next.is_indexed.set(true);
                // SAFETY: it lies between the nearest indexed waiter and a higher ticket, so it is
                // not in the tree yet. `remove` takes it out again.
                self.tree.insert(unsafe { UnsafeRef::from_raw(next) });
            }
            before = next;
        }
        before
    }

    /// # Safety
    ///
    /// `waiter` is linked here.
    #[inline]
    unsafe fn unindex(&mut self, waiter: &Waiter<T>) {
        if waiter.is_indexed.replace(false) {
            // SAFETY: an indexed waiter is in the tree.
            unsafe { self.tree.cursor_mut_from_ptr(waiter).remove() };
        }
    }

    /// # Safety
    ///
    /// `waiter` is linked here.
    pub(super) unsafe fn remove(&mut self, waiter: &Waiter<T>) {
        // SAFETY: `waiter` is linked here, so its neighbours are too. If its `link` is in use once
        // it is unindexed, it is a front in this tree.
        unsafe {
            let before = &*waiter.before.get();
            let after = &*waiter.after.get();
            self.unindex(waiter);
            if ptr::eq(after, waiter) {
                self.tree.cursor_mut_from_ptr(waiter).remove();
            } else if waiter.link.is_linked() {
                self.unindex(after);
                after.key.set(waiter.key.get());
                let mut cursor = self.tree.cursor_mut_from_ptr(waiter);
                _ = cursor.replace_with(UnsafeRef::from_raw(after));
            }
            join(before, after);
        }
        waiter.before.set(ptr::null());
        waiter.after.set(ptr::null());
    }

    /// Moves the ring of rank 0 in `from`, if there is one, to that list's twin, and returns its
    /// front. Only the front learns the new key, and passes it on as it leaves.
    pub(crate) fn move_to_twin(&mut self, from: ListId) -> Option<&Waiter<T>> {
        let twin = ListId(from.0 ^ ListId::TWIN);
        let front = self
            .tree
            .find_mut(&Position::of_front(from.at(0)))
            .remove()?;
        debug_assert!(self.first(twin).is_none());
        front.key.set(twin.at(0));
        self.tree.insert(front).into_ref()
    }
}

fn join<T>(first: &Waiter<T>, second: &Waiter<T>) {
    first.after.set(second);
    second.before.set(first);
}
