//! Lines of waiters, made of nodes that their callers own.
//!
//! Waiters with the same [`Key`] form a ring, in order of the *ticket* that each drew as it
//! arrived. Only the *front* of each ring is in a red-black tree. So joining, leaving and finding
//! the first cost a few pointer writes while ranks are equal, and O(log n) for n different keys.

use std::mem::ManuallyDrop;
use std::ptr;

use intrusive_collections::{Bound, KeyAdapter, RBTree, RBTreeLink, UnsafeRef, intrusive_adapter};

use super::Waiter;

/// The name of a line within its queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Line(pub(crate) u64);

/// The name of a ring: a line and a rank.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(pub(super) Line, pub(super) i64);

impl Line {
    /// The line of a queue that needs no other.
    pub(crate) const ONLY: Self = Self(0);

    pub(crate) const fn at(self, rank: i64) -> Key {
        Key(self, rank)
    }
}

/// A search for the start of a line need not compare ranks.
impl std::borrow::Borrow<Line> for Key {
    fn borrow(&self) -> &Line {
        &self.0
    }
}

intrusive_adapter!(ByKey<T> = UnsafeRef<Waiter<T>>: Waiter<T> { link => RBTreeLink });

impl<T> KeyAdapter<'_> for ByKey<T> {
    type Key = Key;

    fn get_key(&self, waiter: &Waiter<T>) -> Key {
        waiter.key.get()
    }
}

/// Every waiter that is linked here is alive and stays in place. The tree owns none of them.
pub(crate) struct Rings<T> {
    fronts: ManuallyDrop<RBTree<ByKey<T>>>,
    pub(crate) last_ticket: u64,
}

impl<T> Rings<T> {
    pub(super) const fn new() -> Self {
        Self {
            fronts: ManuallyDrop::new(RBTree::new(ByKey::NEW)),
            last_ticket: 0,
        }
    }

    pub(super) fn draw_ticket(&mut self, waiter: &Waiter<T>) {
        self.last_ticket += 1;
        waiter.ticket.set(self.last_ticket);
    }

    /// The front of the first ring from `line` on.
    pub(crate) fn front_from(&self, line: Line) -> Option<&Waiter<T>> {
        self.fronts.lower_bound(Bound::Included(&line)).get()
    }

    pub(crate) fn last_front(&self) -> Option<&Waiter<T>> {
        self.fronts.back().get()
    }

    /// The front of the last ring up to `key`.
    pub(crate) fn front_up_to(&self, key: Key) -> Option<&Waiter<T>> {
        self.fronts.upper_bound(Bound::Included(&key)).get()
    }

    pub(crate) fn first(&self, line: Line) -> Option<&Waiter<T>> {
        self.front_from(line).filter(|it| it.line() == line)
    }

    /// The last waiter of the ring that `front` leads.
    pub(crate) fn last_of<'a>(&'a self, front: &'a Waiter<T>) -> &'a Waiter<T> {
        // SAFETY: a waiter's neighbours are null or linked, and so alive.
        unsafe { front.before.get().as_ref() }.unwrap_or(front)
    }

    /// The waiter behind one that is linked here, in its line.
    #[inline]
    pub(crate) fn after<'a>(&'a self, waiter: &'a Waiter<T>) -> Option<&'a Waiter<T>> {
        // SAFETY: as above.
        let next: &Waiter<T> = unsafe { waiter.after.get().as_ref() }?;
        if !next.link.is_linked() {
            return Some(next);
        }
        let later = self.fronts.lower_bound(Bound::Excluded(&next.key.get()));
        later.get().filter(|it| it.line() == next.line())
    }

    /// The waiter ahead of one that is linked here, in its line.
    pub(crate) fn before<'a>(&'a self, waiter: &'a Waiter<T>) -> Option<&'a Waiter<T>> {
        if !waiter.link.is_linked() {
            return Some(self.last_of(waiter));
        }
        let earlier = self.fronts.upper_bound(Bound::Excluded(&waiter.key.get()));
        let front = earlier.get().filter(|it| it.line() == waiter.line());
        front.map(|front| self.last_of(front))
    }

    pub(crate) fn iter(&self, line: Line) -> impl Iterator<Item = &Waiter<T>> {
        std::iter::successors(self.first(line), |it| self.after(it))
    }

    /// Links `waiter` by `key` and its ticket. A new ticket goes last at once. An old one is looked
    /// for from both ends, near one of which it nearly always belongs.
    ///
    /// # Safety
    ///
    /// It is not linked, and stays alive and in place until it is removed.
    pub(super) unsafe fn insert(&mut self, waiter: &Waiter<T>, key: Key) {
        waiter.key.set(key);
        // SAFETY: the caller's contract, and all that the tree and the rings point to is linked.
        unsafe {
            let (node, ticket) = (UnsafeRef::from_raw(waiter), waiter.ticket.get());
            let mut cursor = self.fronts.find_mut(&key);
            let Some(front) = cursor.get_ptr().map(|front| front.as_ref()) else {
                self.fronts.insert(node);
                return join(waiter, waiter);
            };
            let (mut early, mut late): (&Waiter<T>, &Waiter<T>) = (front, &*front.before.get());
            while early.ticket.get() < ticket && ticket < late.ticket.get() {
                (early, late) = (&*early.after.get(), &*late.before.get());
            }
            let is_early: bool = ticket < early.ticket.get();
            let next: &Waiter<T> = if is_early { early } else { &*late.after.get() };
            join(&*next.before.get(), waiter);
            join(waiter, next);
            if ticket < front.ticket.get() {
                _ = cursor.replace_with(node);
            }
        }
    }

    /// # Safety
    ///
    /// `waiter` is linked here.
    pub(super) unsafe fn remove(&mut self, waiter: &Waiter<T>) {
        // SAFETY: the caller's contract, and its neighbours are linked too.
        unsafe {
            let (before, after) = (&*waiter.before.get(), &*waiter.after.get());
            if ptr::eq(after, waiter) {
                self.fronts.cursor_mut_from_ptr(waiter).remove();
            } else if waiter.link.is_linked() {
                after.key.set(waiter.key.get());
                let mut cursor = self.fronts.cursor_mut_from_ptr(waiter);
                _ = cursor.replace_with(UnsafeRef::from_raw(after));
            }
            join(before, after);
        }
        waiter.before.set(ptr::null());
        waiter.after.set(ptr::null());
    }

    /// Moves the ring of rank 0 in `from`, if there is one, to a line that has none. Only its front
    /// learns the new key, and passes it on as it leaves. Returns that front.
    pub(crate) fn rename(&mut self, from: Line, to: Line) -> Option<&Waiter<T>> {
        let front: UnsafeRef<Waiter<T>> = self.fronts.find_mut(&from.at(0)).remove()?;
        debug_assert!(self.first(to).is_none());
        front.key.set(to.at(0));
        self.fronts.insert(front).into_ref()
    }
}

fn join<T>(first: &Waiter<T>, second: &Waiter<T>) {
    first.after.set(second);
    second.before.set(first);
}
