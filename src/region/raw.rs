//! Leaving a region: a writer evaluates the waiters' conditions, and opens or shuts their lines.
//!
//! 1. When no writer is inside, the condition of every shut line is false. An open line's may be.
//! 2. Others' conditions are evaluated by the writer inside, which names the question in `evaluating` and
//!    releases the queue's lock. A waiter that gives up waits, once it is out of line, while its own
//!    question is named. One that gets in has waited for that writer. So a question outlives every
//!    call. No task is woken until the writer has left, so it runs no waker while a question is named.
//! 3. A line is shut only by somebody inside, who is counted in `conditions` or has seen that count
//!    above zero. It stays so while the line lasts, so a writer never misses a shut line.

use std::ptr;

use super::policy::{DISABLED, FRESH, KIND, OldestThatCan, READ, Role, THREADS, Want, past};
use super::predicate::{Data, PredicateRef};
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
    /// How many waits with a condition have been in line and are not over.
    pub(super) conditions: UnorderedUsize,
    /// The address of the question that a writer is asking, or 0. The queue's lock guards it.
    evaluating: UnorderedUsize,
    /// How often a writer has left, wrapping. Only the writer inside changes it.
    pub(super) changes: UnorderedUsize,
}

/// One evaluation of the waiters' conditions.
struct Evaluation<'a> {
    locked: LockedRegion<'a>,
    evaluating: &'a UnorderedUsize,
    data: Data,
    /// The code of the last shared condition, and whether that holds.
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

    /// Leaves, for one that has changed nothing. It runs no condition.
    #[inline]
    pub(super) fn leave_unchanged(&self, want: Want) {
        self.entry.disown_if_alone(want);
        self.entry.gate.release(OldestThatCan::cost(want));
    }

    /// Leaves, for a writer.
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
            // SAFETY: the caller's contract.
            unsafe { self.evaluate_and_leave(data) };
        }
    }

    /// # Safety
    ///
    /// As for `leave`.
    #[cold]
    unsafe fn evaluate_and_leave(&self, data: Data) {
        // SAFETY: the caller's contract.
        unsafe { self.evaluate_all(data, |locked| locked.release(OldestThatCan::IDLE)) };
    }

    /// Restores (1), for a writer that will `leave` before the queue is unlocked.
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
        // SAFETY: the caller's contract.
        unsafe {
            evaluation.withdraw_false_offers();
            evaluation.update_lists();
        }
        self.entry.disown();
        leave(&mut evaluation.locked);
    }

    /// Blocks while a writer is asking `predicate`, for an owner whose waiter is out of line (2).
    pub(super) fn wait_while_evaluated(&self, predicate: PredicateRef) {
        let mut locked = self.entry.gate.lock();
        if self.evaluating.load(Relaxed) != predicate.address() {
            return;
        }
        let waiter = Waiter::new(QueueEntry::new(READ), 0);
        // SAFETY: the waiter stays here until the writer has taken it out and signalled it. The gate
        // takes no notice of this line.
        unsafe { locked.queue.push(ListId(SIDE), &waiter, &mut None) };
        drop(locked);
        waiter.wait_for_signal(Spin::ForEvent);
    }
}

/// Each method is for the writer inside. A waiter is alive while it is in line and the queue is locked,
/// and from the start of `evaluate` about it until `evaluate` signals an owner that is giving up (2).
impl Evaluation<'_> {
    /// An offer that can no longer be used holds nobody up, and earns its waiter nothing.
    unsafe fn withdraw_false_offers(&mut self) {
        while let Some(offer) = self.locked.first(MAIN)
            && let Some(predicate) = offer.data.want.get().predicate
        {
            let offer: *const RegionWaiter = offer;
            // SAFETY: the contract above, and it is shifted only if it is still in line.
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
        // Waiters that arrive meanwhile are left open, or a stream of them could keep us here.
        let newest = self.locked.queue.last_ticket;
        let mut from: u64 = THREADS;
        while let Some(front) = self.locked.queue.front_from(ListId(from)) {
            let (list, want) = (front.list().0, front.data.want.get());
            let is_new = list & DISABLED == 0 && front.place().1 > newest;
            let front = ptr::from_ref(front);
            from = list + 1;
            let Some(predicate) = want.predicate.filter(|_| !is_new) else {
                continue;
            };
            // SAFETY: the contract above.
            let Some(holds) = (unsafe { self.evaluate(front, predicate) }) else {
                from = list;
                continue;
            };
            if holds == (list & DISABLED != 0) {
                let front = (self.locked.queue.lists()).move_to_twin(ListId(list));
                front.inspect(|front| front.data.stop_clock());
            } else if holds && list & KIND != FRESH && want.role == Role::Writer {
                // The open lines of this kind that follow are younger, and that writer will see to them.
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
        // SAFETY: the contract above. The waiter cannot ask its own question while we are inside.
        let (header, data) = (unsafe { predicate.header() }, self.data);
        if let Some((code, holds)) = self.last
            && header.shared_code() == Some(code)
        {
            return Some(holds);
        }
        self.evaluating.store(predicate.address(), Relaxed);
        // SAFETY: as above, and it does not unwind.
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
                // SAFETY: it is in line, it has no other queue, and only the main line has a tally.
                unsafe { self.locked.move_to(ListId(FRESH), waiter) };
            }
        } else {
            self.last = header.shared_code().map(|code| (code, holds));
        }
        // An owner that is giving up may free the question and the waiter from here on.
        self.locked.queue.signal_first(ListId(SIDE), Signal::Woken);
        (!has_panicked).then_some(holds)
    }
}
