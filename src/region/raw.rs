//! Leaving a region: a writer evaluates the waiters' conditions, and enables or disables their
//! lists.
//!
//! 1. When no writer is inside, the condition of every disabled list is false. That of an enabled
//!    list may be false too.
//! 2. The writer inside evaluates other waiters' predicates with the queue unlocked, and meanwhile
//!    names the predicate in `evaluating`. A waiter that gives up leaves the queue, and then waits
//!    while its own predicate is named. One that gets in has waited for that writer to leave. So a
//!    predicate outlives every call of it. The writer wakes no task until it has left, so it runs
//!    no waker while a predicate is named.
//! 3. A list is disabled only by somebody inside, who is counted in `conditions` or has seen that
//!    count above zero. The count stays above zero while the list has waiters, so a writer never
//!    misses a disabled list.

use std::ptr;

use super::policy::{DISABLED, FRESH, KIND, OldestThatCan, READ, THREADS, Want, past};
use super::predicate::{Data, PredicateRef, Role};
use crate::guarded::Owned;
use crate::sys::Ordering::Relaxed;
use crate::sys::UnorderedUsize;
use crate::trace::Primitive;
use crate::wait::{
    GateWaiter, ListId, LockedGate, MAIN, Policy, QueueEntry, SIDE, Signal, Spin, Waiter,
};

pub(super) type LockedRegion<'a> = LockedGate<'a, OldestThatCan>;
pub(super) type RegionWaiter = GateWaiter<OldestThatCan>;

pub(super) struct RawRegion {
    pub(super) entry: Owned<OldestThatCan>,
    /// How many waits with a condition have been queued and are not over.
    pub(super) conditions: UnorderedUsize,
    /// The address of the predicate that a writer is evaluating, or 0. The queue's lock guards it.
    evaluating: UnorderedUsize,
    /// How often a writer has left, wrapping. Only the writer inside changes it.
    pub(super) changes: UnorderedUsize,
}

/// One evaluation of the waiters' conditions.
struct Evaluation<'a> {
    locked: LockedRegion<'a>,
    evaluating: &'a UnorderedUsize,
    data: Data,
    /// The code address of the last shared condition that was evaluated, and its result.
    last: Option<(u64, bool)>,
}

impl RawRegion {
    pub(super) const fn new() -> Self {
        Self {
            entry: Owned::new(Primitive::Region),
            conditions: UnorderedUsize::new(0),
            evaluating: UnorderedUsize::new(0),
            changes: UnorderedUsize::new(0),
        }
    }

    #[inline]
    pub(super) fn count_change(&self) {
        (self.changes).store(self.changes.load(Relaxed).wrapping_add(1), Relaxed);
    }

    /// Leaves without having changed the data, so no condition is evaluated.
    #[inline]
    pub(super) fn leave_unchanged(&self, want: Want) {
        self.entry.disown_if_alone(want);
        self.entry.gate.release(OldestThatCan::cost(want));
    }

    /// Leaves as a writer that may have changed the data.
    ///
    /// # Safety
    ///
    /// The caller is inside, and `data` is this region's, with no `&mut` to it in use.
    #[inline]
    pub(super) unsafe fn leave(&self, data: Data) {
        self.count_change();
        if self.conditions.load(Relaxed) == 0 {
            self.leave_unchanged(super::policy::WRITE);
        } else {
            // SAFETY: that function has the same contract as this one.
            unsafe { self.evaluate_and_leave(data) };
        }
    }

    /// # Safety
    ///
    /// As for `leave`.
    #[cold]
    unsafe fn evaluate_and_leave(&self, data: Data) {
        // SAFETY: the caller is the writer inside, and `data` is this region's.
        unsafe { self.evaluate_all(data, |locked| locked.release(OldestThatCan::IDLE)) };
    }

    /// Restores invariant 1, and then calls `leave` with the queue still locked.
    ///
    /// # Safety
    ///
    /// As for `leave`.
    #[inline]
    pub(super) unsafe fn evaluate_all(
        &self,
        data: Data,
        leave: impl FnOnce(&mut LockedRegion<'_>),
    ) {
        // Even for a task, so that a condition which enters its own region is caught.
        self.entry.claim();
        let mut evaluation = Evaluation {
            locked: self.entry.gate.lock(),
            evaluating: &self.evaluating,
            data,
            last: None,
        };
        evaluation.locked.policy().forget_confirmed();
        // SAFETY: the caller is the writer inside, and `data` is this region's.
        unsafe {
            evaluation.withdraw_false_offers();
            evaluation.update_lists();
        }
        self.entry.disown();
        leave(&mut evaluation.locked);
    }

    /// Blocks while a writer is evaluating `predicate` (invariant 2). Its owner calls this after
    /// leaving the queue.
    pub(super) fn wait_while_evaluated(&self, predicate: PredicateRef) {
        let mut locked = self.entry.gate.lock();
        if self.evaluating.load(Relaxed) != predicate.address() {
            return;
        }
        let waiter = Waiter::new(QueueEntry::new(READ), 0);
        // SAFETY: the waiter stays in this frame until the writer has removed and signalled it. The
        // gate ignores this list, so nobody else touches it.
        unsafe { locked.queue.push(ListId(SIDE), &waiter, &mut None) };
        drop(locked);
        waiter.wait_for_signal(Spin::ForEvent);
    }
}

/// Only the writer inside may call these methods. A waiter is alive while it is queued and the
/// queue is locked. `evaluate` keeps it alive beyond that, until it signals an owner that is giving
/// up (invariant 2).
impl Evaluation<'_> {
    /// Removes the woken waiters at the front whose conditions have become false again. Their
    /// offers would hold others up and gain them nothing.
    unsafe fn withdraw_false_offers(&mut self) {
        while let Some(offer) = self.locked.first(MAIN)
            && let Some(predicate) = offer.data.want.get().predicate
        {
            let offer: *const RegionWaiter = offer;
            // SAFETY: `offer` is queued when `evaluate` begins. It is removed only if it is still
            // the front afterwards.
            unsafe {
                if self.evaluate(offer, predicate) != Some(false) {
                    return;
                }
                if (self.locked.first(MAIN)).is_some_and(|first| ptr::eq(first, offer)) {
                    self.locked.take_out(offer, None);
                }
            }
        }
    }

    unsafe fn update_lists(&mut self) {
        // Waiters that arrive meanwhile stay enabled, or a stream of them could keep us here.
        let newest = self.locked.queue.last_ticket;
        let mut from = THREADS;
        while let Some(front) = self.locked.queue.front_from(ListId(from)) {
            let list = front.list().0;
            let want = front.data.want.get();
            let is_new = list & DISABLED == 0 && front.place().1 > newest;
            let front = ptr::from_ref(front);
            from = list + 1;
            let Some(predicate) = want.predicate.filter(|_| !is_new) else {
                continue;
            };
            // SAFETY: `front` is queued, and the queue has been locked since we found it.
            let Some(holds) = (unsafe { self.evaluate(front, predicate) }) else {
                // The condition has panicked. The rest of a disabled list are left to find that out
                // for themselves, since newcomers could keep joining it.
                if list & DISABLED == 0 {
                    from = list;
                } else {
                    self.locked.queue.lists().move_to_twin(ListId(list));
                }
                continue;
            };
            if holds == (list & DISABLED != 0) {
                let front = (self.locked.queue.lists()).move_to_twin(ListId(list));
                if let Some(front) = front {
                    front.data.stop_clock();
                }
            } else if holds && list & KIND != FRESH && want.role == Role::Writer {
                // The later enabled lists of this kind are younger. That writer evaluates them when
                // it leaves.
                from = past(list);
            }
        }
    }

    /// Returns whether the condition holds, or `None` if it has panicked. The waiter then no longer
    /// has a condition.
    unsafe fn evaluate(
        &mut self,
        waiter: *const RegionWaiter,
        predicate: PredicateRef,
    ) -> Option<bool> {
        // SAFETY: the waiter is queued, so its predicate is alive, and invariant 2 keeps it so.
        let header = unsafe { predicate.header() };
        let data = self.data;
        if let Some((code, holds)) = self.last
            && header.shared_code() == Some(code)
        {
            return Some(holds);
        }
        self.evaluating.store(predicate.address(), Relaxed);
        // SAFETY: the predicate is named in `evaluating`, so it stays alive. Its owner cannot
        // evaluate it while we are inside. The call catches any panic.
        let holds = (self.locked.queue).unlocked(|| unsafe { predicate.is_settled(data) });
        self.evaluating.store(0, Relaxed);
        let has_panicked = header.has_panicked();
        if has_panicked {
            // SAFETY: its owner cannot go on before the signal below. The argument is a pointer
            // because a reference would have to stay valid beyond that, until we return.
            let waiter = unsafe { &*waiter };
            waiter.data.want.set(Want::of(header.role));
            // It may have moved while the queue was unlocked. Wherever it sleeps, it must get in, so
            // it joins those whom the release wakes out of turn.
            if waiter.is_queued() && waiter.list().0 >= THREADS {
                // SAFETY: it is queued, this is its only queue, and a woken prefix covers only the
                // main list.
                unsafe { self.locked.move_to(ListId(FRESH), waiter) };
            }
        } else {
            self.last = header.shared_code().map(|code| (code, holds));
        }
        // An owner that is giving up may free the predicate and the waiter from here on.
        self.locked.queue.signal_first(ListId(SIDE), Signal::Woken);
        (!has_panicked).then_some(holds)
    }
}
