//! One blocked call: a node that its caller owns.
//!
//! 1. From when a waiter is pushed, its owner does not free it until it has removed the waiter
//!    itself, under the queue's lock, or has seen the signal of whoever took it out.
//! 2. So whoever else takes a waiter out may use it until they signal it or push it elsewhere,
//!    and must do one of the two.
//! 3. That signal is their last touch. The wake-up after it does not refer to the waiter.
//! 4. The plain cells belong to the holder of the lock of the queue that the waiter is in, or
//!    else to whoever took it out.

use std::cell::Cell;
use std::ptr;

use intrusive_collections::RBTreeLink;

use super::{Alarm, Key, Line};
use crate::sys::{self, AtomicUsize};
use crate::trace::Standing;

/// The fields that serving reads lie together, since another CPU may have written them last.
#[repr(C)]
pub(crate) struct Waiter<T = ()> {
    /// What its primitive needs to know of it.
    pub(crate) data: T,
    /// How its wait ends. Threads and tasks differ only here.
    pub(crate) alarm: Alarm,
    pub(super) key: Cell<Key>,
    /// Its links in the tree, if it is the front of a ring, and in the ring.
    pub(super) link: RBTreeLink,
    pub(super) after: Cell<*const Self>,
    pub(super) before: Cell<*const Self>,
    /// The number of its arrival, or [`NO_TICKET`].
    pub(super) ticket: Cell<u64>,
    /// The address of the queue that holds it, or 0. Written under that queue's lock, so a
    /// thread that holds some queue's lock can tell for sure whether the waiter is there.
    pub(super) home: AtomicUsize,
}

/// One that has not arrived comes after all that have.
const NO_TICKET: u64 = u64::MAX;

impl<T> Waiter<T> {
    pub(crate) fn new(data: T, rank: i64) -> Self {
        Self {
            alarm: Alarm::new(),
            data,
            home: AtomicUsize::new(0),
            key: Cell::new(Line::ONLY.at(rank)),
            ticket: Cell::new(NO_TICKET),
            link: RBTreeLink::new(),
            before: Cell::new(ptr::null()),
            after: Cell::new(ptr::null()),
        }
    }

    pub(crate) fn line(&self) -> Line {
        self.key.get().0
    }

    pub(crate) fn rank(&self) -> i64 {
        self.key.get().1
    }

    pub(crate) fn is_new(&self) -> bool {
        self.ticket.get() == NO_TICKET
    }

    /// Whether it is in some queue, also one that has moved since its future was forgotten.
    pub(crate) fn is_queued(&self) -> bool {
        !self.after.get().is_null()
    }

    /// Its rank and its ticket. The lower goes first, whatever their lines.
    pub(crate) fn place(&self) -> (i64, u64) {
        (self.rank(), self.ticket.get())
    }

    /// Where it stands, for a report, in a line that `head` leads.
    pub(super) fn standing(&self, head: Option<&Self>) -> Standing {
        let (place, leads) = (self.place(), head.is_some_and(|head| ptr::eq(head, self)));
        Standing { place, leads }
    }
}

/// The one of two waiters that goes first.
pub(crate) fn earlier<'a, T>(
    one: Option<&'a Waiter<T>>,
    other: Option<&'a Waiter<T>>,
) -> Option<&'a Waiter<T>> {
    match (one, other) {
        (Some(one), Some(other)) if other.place() < one.place() => Some(other),
        _ => one.or(other),
    }
}

impl<T> Drop for Waiter<T> {
    fn drop(&mut self) {
        // Nothing between a push and the end of a wait is meant to panic. If something does, the
        // queue would be left pointing into a dead frame.
        if self.is_queued() {
            sys::abort();
        }
        sys::retire(&self.home);
    }
}
