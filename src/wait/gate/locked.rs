//! A gate's waiters in their order, and the tally of those that have been woken.

use std::ptr::{self, NonNull};
use std::task::Waker;

use super::backup::Offers;
use super::entry::Status;
use super::{Gate, GateWaiter, MAIN, Policy, QueueEntry, SIDE};
use crate::wait::{ListId, Locked, Signal, Waiter, earlier};

/// The main line from its front to `last`, all of whom have been woken. It only saves a walk from
/// passing them again, so it can be forgotten at any time. It is packed to keep futures small.
#[derive(Clone, Copy)]
#[repr(Rust, packed)]
pub(super) struct WokenPrefix<W> {
    pub(super) last: NonNull<Waiter<QueueEntry<W>>>,
    /// What they cost together.
    pub(super) claimed: i64,
    pub(super) offers: Offers,
}

impl<W> WokenPrefix<W> {
    pub(super) fn last(&self) -> &Waiter<QueueEntry<W>> {
        // SAFETY: a tally is used under the queue's lock, and hears of every waiter that leaves.
        unsafe { &*self.last.as_ptr() }
    }
}

/// The next in the main line, and the next at its side.
pub(super) type Fronts<'a, P> = [Option<&'a GateWaiter<P>>; 2];

/// A gate whose queue this thread has locked.
pub(crate) struct LockedGate<'a, P: Policy> {
    pub(super) gate: &'a Gate<P>,
    pub(crate) queue: Locked<'a, QueueEntry<P::Want>>,
}

impl<P: Policy> Gate<P> {
    #[inline(always)]
    pub(crate) fn lock(&self) -> LockedGate<'_, P> {
        let (gate, queue) = (self, self.queue().0.lock());
        LockedGate { gate, queue }
    }

    /// The number of waiters. It takes the lock of a shared queue, and never that of the gate's own.
    pub(crate) fn waiting(&self) -> usize {
        let (queue, base) = self.queue();
        if base == 0 {
            return queue.len();
        }
        let (queue, locked) = (queue.lock(), base..=base + SIDE);
        locked.flat_map(|list| queue.iter(ListId(list))).count()
    }
}

impl<P: Policy> LockedGate<'_, P> {
    pub(crate) fn policy(&self) -> &P {
        &self.gate.policy
    }

    /// The name that one of the gate's lines has in its queue.
    pub(super) fn name(&self, list: u64) -> ListId {
        ListId(self.gate.queue().1 + list)
    }

    pub(crate) fn first(&self, list: u64) -> Option<&GateWaiter<P>> {
        self.queue.first(self.name(list))
    }

    /// Whoever goes first: the side's, or the first from the main line's on that does not stand aside.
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

    /// Takes a waiter out of line, and sends it any `signal`. It keeps its ticket.
    ///
    /// # Safety
    ///
    /// It is in one of these lines, and the caller does not use it again after a signal.
    #[inline]
    pub(crate) unsafe fn take_out(
        &mut self,
        pointer: *const GateWaiter<P>,
        signal: Option<Signal>,
    ) {
        // SAFETY: the caller's contract.
        let waiter: &GateWaiter<P> = unsafe { &*pointer };
        let prefix = self.first(MAIN).and_then(|first| {
            let mut prefix: WokenPrefix<P::Want> = first.data.prefix.take()?;
            if waiter.list() == first.list() && waiter.place() <= prefix.last().place() {
                prefix.claimed -= P::cost(waiter.data.want.get());
            }
            if ptr::eq(prefix.last(), waiter) {
                prefix.last = self.queue.before(waiter)?.into();
            }
            prefix.offers = prefix.offers.after_visit();
            Some(prefix)
        });
        self.set_status(waiter, Status::Asleep);
        // SAFETY: the caller's contract.
        unsafe { self.queue.take_out(waiter) };
        (prefix.and_then(|_| self.first(MAIN))).inspect(|first| first.data.prefix.set(prefix));
        // SAFETY: as above.
        signal.inspect(|&signal| unsafe { self.queue.send(pointer, signal) });
    }

    /// Moves a waiter to `list`, unless it is there.
    ///
    /// # Safety
    ///
    /// It is in one of these lines, and in no tally.
    pub(crate) unsafe fn move_to(&mut self, list: ListId, waiter: &GateWaiter<P>) {
        if waiter.list() != list {
            // SAFETY: the caller's contract.
            unsafe { self.queue.lists().remove(waiter) };
            // SAFETY: as above.
            unsafe { self.queue.lists().insert(waiter, list.at(waiter.rank())) };
        }
    }

    /// Makes a sleeper of `waiter`, in its old place if it has had one.
    ///
    /// # Safety
    ///
    /// As for [`Locked::push`].
    #[inline]
    pub(crate) unsafe fn enqueue(&mut self, waiter: &GateWaiter<P>, waker: &mut Option<Waker>) {
        let list = self.name(P::list(self, waiter));
        if let Some(first) = self.first(MAIN)
            && let Some(mut prefix) = first.data.prefix.get()
        {
            let is_main: bool = list == self.name(MAIN) || waiter.data.is_woken();
            let is_up_to = |other: &GateWaiter<P>| is_main && waiter.place() <= other.place();
            if is_up_to(prefix.last()) {
                (prefix.last, prefix.claimed) = (first.into(), P::cost(first.data.want.get()));
            }
            prefix.offers = prefix.offers.after_visit();
            first.data.prefix.set((!is_up_to(first)).then_some(prefix));
        }
        // SAFETY: the caller's contract, and it is in line once it is pushed.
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
/// The result is used only while the waiter is in line and its queue stays locked.
pub(super) unsafe fn extend_lifetime<'a, T>(waiter: Option<&T>) -> Option<&'a T> {
    // SAFETY: the caller's contract.
    waiter.map(|waiter| unsafe { &*std::ptr::from_ref(waiter) })
}
