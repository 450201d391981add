//! A gate whose queue is locked: finding its head, and adding and removing waiters.

use std::ptr;
use std::task::Waker;

use super::entry::Status;
use super::{Gate, GateWaiter, MAIN, Policy, QueueEntry, SIDE};
use crate::wait::{ListId, Locked, Signal, earlier};

/// The next waiter in the main list, and the next in any side list.
pub(super) type Fronts<'a, P> = [Option<&'a GateWaiter<P>>; 2];

/// A gate whose queue this thread has locked.
pub(crate) struct LockedGate<'a, P: Policy> {
    pub(super) gate: &'a Gate<P>,
    pub(crate) queue: Locked<'a, QueueEntry<P::Want>>,
}

impl<P: Policy> Gate<P> {
    #[inline(always)]
    pub(crate) fn lock(&self) -> LockedGate<'_, P> {
        let gate = self;
        let queue = self.queue().0.lock();
        LockedGate { gate, queue }
    }

    /// Returns the number of waiters. It must lock a shared queue to count them, but never locks a
    /// queue that belongs to this gate alone.
    pub(crate) fn waiting(&self) -> usize {
        let (queue, base) = self.queue();
        if base == 0 {
            return queue.len();
        }
        let queue = queue.lock();
        let lists = base..=base + SIDE + 1;
        lists.flat_map(|list| queue.iter(ListId(list))).count()
    }
}

impl<P: Policy> LockedGate<'_, P> {
    pub(crate) fn policy(&self) -> &P {
        &self.gate.policy
    }

    /// Returns the id that one of the gate's lists has in the queue, which other gates may share.
    pub(super) fn name(&self, list: u64) -> ListId {
        ListId(self.gate.queue().1 + list)
    }

    pub(crate) fn first(&self, list: u64) -> Option<&GateWaiter<P>> {
        self.queue.first(self.name(list))
    }

    /// Returns whichever of the two fronts goes first, by rank and then by arrival. In the main
    /// list it passes over the waiters that the policy skips at this count.
    pub(super) fn merge<'a>(
        &'a self,
        fronts: Fronts<'a, P>,
        count: i64,
    ) -> Option<&'a GateWaiter<P>> {
        let [mut main, side] = fronts;
        while let Some((it, is_skipped)) = main.zip(P::skipped(count))
            && is_skipped(it.data.want.get())
        {
            main = self.queue.after(it);
        }
        earlier([main, side])
    }

    pub(crate) fn head(&self, count: i64) -> Option<&GateWaiter<P>> {
        self.merge([self.first(MAIN), P::next(self, count)], count)
    }

    /// Removes a waiter from the queue, and sends it `signal` if there is one. It keeps its ticket,
    /// so it can return to its place.
    ///
    /// # Safety
    ///
    /// The waiter is in one of this gate's lists, and the caller does not use it after a signal.
    #[inline]
    pub(crate) unsafe fn take_out(
        &mut self,
        pointer: *const GateWaiter<P>,
        signal: Option<Signal>,
    ) {
        // SAFETY: it is queued, so it is alive until it is signalled below.
        let waiter = unsafe { &*pointer };
        // The front holds the prefix, and may be the one that leaves.
        let prefix = self.first(MAIN).and_then(|first| {
            let mut prefix = first.data.prefix.take()?;
            if waiter.list() == first.list() && waiter.place() <= prefix.last().place() {
                prefix.claimed -= P::cost(waiter.data.want.get());
            }
            if ptr::eq(prefix.last(), waiter) {
                prefix.last = self.queue.before(waiter)?.into();
            }
            prefix.end_trust();
            Some(prefix)
        });
        self.set_status(waiter, Status::Asleep);
        // SAFETY: the caller says that it is in this queue.
        unsafe { self.queue.take_out(waiter) };
        if prefix.is_some()
            && let Some(first) = self.first(MAIN)
        {
            first.data.prefix.set(prefix);
        }
        if let Some(signal) = signal {
            // SAFETY: we have taken it out, and neither we nor the caller use it again.
            unsafe { self.queue.send(pointer, signal) };
        }
    }

    /// Moves a waiter to `list`, unless it is there.
    ///
    /// # Safety
    ///
    /// The waiter is in one of this gate's lists, and no woken prefix covers it.
    pub(crate) unsafe fn move_to(&mut self, list: ListId, waiter: &GateWaiter<P>) {
        if waiter.list() != list {
            // SAFETY: the caller says that it is linked here.
            unsafe { self.queue.lists().remove(waiter) };
            // SAFETY: we have just unlinked it, and its owner still takes it to be queued here.
            unsafe { self.queue.lists().insert(waiter, list.at(waiter.rank())) };
        }
    }

    /// Queues `waiter` as a sleeper. One that has been queued before goes back to its old place.
    ///
    /// # Safety
    ///
    /// As for [`Locked::push`].
    #[inline]
    pub(crate) unsafe fn enqueue(&mut self, waiter: &GateWaiter<P>, waker: &mut Option<Waker>) {
        let list = self.name(P::list(self, waiter));
        // Only the head says what it is short of.
        if let Some(first) = self.first(MAIN)
            && waiter.place() < first.place()
        {
            first.marks.note_missing(0);
        }
        // The prefix must not cover a sleeper, so it shrinks if this one goes within it.
        if let Some(first) = self.first(MAIN)
            && let Some(mut prefix) = first.data.prefix.get()
        {
            let is_main = list == self.name(MAIN) || waiter.data.is_woken();
            let is_up_to = |other: &GateWaiter<P>| is_main && waiter.place() <= other.place();
            if is_up_to(prefix.last()) {
                prefix.last = first.into();
                prefix.claimed = P::cost(first.data.want.get());
            }
            prefix.end_trust();
            first.data.prefix.set((!is_up_to(first)).then_some(prefix));
        }
        // SAFETY: the caller meets the contract of `push`. The waiter is then in this gate's lists,
        // and we have shrunk the prefix so that it does not cover it.
        unsafe {
            self.queue.push(list, waiter, waker);
            if waiter.data.is_woken() {
                self.set_status(waiter, Status::Asleep);
                self.move_to(list, waiter);
            }
        }
    }
}

/// # Safety
///
/// The result is used only while the waiter stays queued and its queue stays locked.
pub(super) unsafe fn extend_lifetime<'a, T>(waiter: Option<&T>) -> Option<&'a T> {
    // SAFETY: a queued waiter is alive, and its owner needs the queue's lock to remove it.
    waiter.map(|waiter| unsafe { &*std::ptr::from_ref(waiter) })
}
