//! Lines of waiters, made of nodes that their callers own.
//!
//! Waiters with the same [`Key`] form a ring, in order of the *ticket* that each drew as it
//! arrived. Only the *front* of each ring is in a red-black tree. So joining, leaving and finding
//! the first cost a few pointer writes while ranks are equal, and O(log n) for n different keys.

use std::borrow::Borrow;
use std::mem::ManuallyDrop;
use std::ptr;

use intrusive_collections::rbtree::Entry;
use intrusive_collections::{Bound, KeyAdapter, RBTree, RBTreeLink, UnsafeRef, intrusive_adapter};

use super::Waiter;

/// The name of a line within its queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Line(pub(crate) u64);

impl Line {
    /// The line of a queue that needs no other.
    pub(crate) const ONLY: Self = Self(0);

    pub(crate) const fn at(self, rank: i64) -> Key {
        Key { line: self, rank }
    }
}

/// The name of a ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(crate) line: Line,
    pub(crate) rank: i64,
}

/// A search for the start of a line need not compare ranks.
impl Borrow<Line> for Key {
    #[inline]
    fn borrow(&self) -> &Line {
        &self.line
    }
}

intrusive_adapter!(ByKey<T> = UnsafeRef<Waiter<T>>: Waiter<T> { link => RBTreeLink });

impl<T> KeyAdapter<'_> for ByKey<T> {
    type Key = Key;

    #[inline]
    fn get_key(&self, waiter: &Waiter<T>) -> Key {
        waiter.key()
    }
}

/// Every waiter that is linked here is alive and stays in place. The tree owns none of them.
pub(super) struct Rings<T>(ManuallyDrop<RBTree<ByKey<T>>>);

impl<T> Rings<T> {
    pub(super) const fn new() -> Self {
        Self(ManuallyDrop::new(RBTree::new(ByKey::NEW)))
    }

    /// The front of each ring from `line` on.
    #[inline]
    pub(super) fn fronts(&self, line: Line) -> impl Iterator<Item = &Waiter<T>> {
        let mut cursor = self.0.lower_bound(Bound::Included(&line));
        let mut has_started: bool = false;
        std::iter::from_fn(move || {
            if std::mem::replace(&mut has_started, true) {
                cursor.move_next();
            }
            cursor.get()
        })
    }

    pub(super) fn last_front(&self) -> Option<&Waiter<T>> {
        self.0.back().get()
    }

    /// The neighbours in its ring of a waiter that is linked here: before it, and after it.
    #[inline]
    pub(super) fn around<'a>(&'a self, waiter: &'a Waiter<T>) -> [&'a Waiter<T>; 2] {
        // SAFETY: a waiter's neighbours are null or linked, and so alive.
        [&waiter.before, &waiter.after].map(|it| unsafe { it.get().as_ref() }.unwrap_or(waiter))
    }

    /// Links `waiter` by its key and ticket. A new ticket goes last at once. An old one is looked
    /// for from both ends, near one of which it nearly always belongs.
    ///
    /// # Safety
    ///
    /// It is not linked, and stays alive and in place until it is removed.
    #[inline]
    pub(super) unsafe fn insert(&mut self, waiter: &Waiter<T>) {
        // SAFETY: the caller's contract, and all that the tree and the rings point to is linked.
        unsafe {
            let (node, ticket) = (UnsafeRef::from_raw(waiter), waiter.ticket.get());
            let mut cursor = match self.0.entry(&waiter.key()) {
                Entry::Occupied(cursor) => cursor,
                Entry::Vacant(place) => {
                    place.insert(node);
                    return join(waiter, waiter);
                }
            };
            let front: &Waiter<T> = cursor.get_ptr().expect("it is occupied").as_ref();
            let (mut early, mut late): (&Waiter<T>, &Waiter<T>) = (front, &*front.before.get());
            while early.ticket.get() < ticket && ticket < late.ticket.get() {
                (early, late) = (&*early.after.get(), &*late.before.get());
            }
            let next: &Waiter<T> = match ticket < early.ticket.get() {
                true => early,
                false => &*late.after.get(),
            };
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
    #[inline]
    pub(super) unsafe fn remove(&mut self, waiter: &Waiter<T>) {
        // SAFETY: the caller's contract, and its neighbours are linked too.
        unsafe {
            let (before, after) = (&*waiter.before.get(), &*waiter.after.get());
            if ptr::eq(after, waiter) {
                self.0.cursor_mut_from_ptr(waiter).remove();
            } else if waiter.link.is_linked() {
                after.key.set(waiter.key());
                _ = (self.0.cursor_mut_from_ptr(waiter)).replace_with(UnsafeRef::from_raw(after));
            }
            join(before, after);
        }
        waiter.before.set(ptr::null());
        waiter.after.set(ptr::null());
    }

    /// Moves the ring at `key`, if there is one, to a `line` that has none of its rank. Only its
    /// front learns the new key, and passes it on as it leaves.
    pub(super) fn rename(&mut self, key: Key, line: Line) {
        if let Some(front) = self.0.find_mut(&key).remove() {
            debug_assert!(self.0.find(&line.at(key.rank)).is_null());
            front.key.set(line.at(key.rank));
            self.0.insert(front);
        }
    }
}

#[inline]
fn join<T>(first: &Waiter<T>, second: &Waiter<T>) {
    first.after.set(second);
    second.before.set(first);
}
