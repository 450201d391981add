//! Who is inside a monitor, and who comes next.
//!
//! 1. The gate's one unit stands for being inside. A grant to a signalled or urgent waiter passes
//!    it on without the gate ever being free, so no entrant can come between.
//! 2. Only the thread inside changes the urgent queue, and nobody gives up while in it.
//! 3. Notified waiters of one rank are woken together, and compete to enter. One of another rank
//!    is held back until all who were notified before it have entered. Only the thread inside
//!    touches the fields that keep track of this, so they need no ordering.

use std::iter;

use crate::guarded::Owned;
use crate::sys::Ordering::Relaxed;
use crate::sys::{UnorderedU64, UnorderedUsize};
use crate::trace::{Access, Primitive};
use crate::wait::{Gate, Limit, ListId, Queue, QueueEntry, Signal, Spin, Units, Waiter, When};

pub(super) type Taken = crate::wait::Taken<QueueEntry>;

/// The rank of a signaller in the urgent queue. Waiters released by `signal_all` get lower ones.
const SIGNALLER: i64 = 0;

pub(super) struct RawMonitor {
    pub(super) entry: Owned<Units<1>>,
    urgent: Queue<QueueEntry>,
    /// How many notified waiters have been let go and have not entered yet.
    on_their_way: UnorderedUsize,
    /// The rank of the waiter that was notified last.
    last_rank: UnorderedU64,
    /// Notified waiters that may not enter yet. Those that will be let go together have one rank.
    held_back: Queue<QueueEntry>,
}

impl RawMonitor {
    pub(super) const fn new(primitive: Primitive) -> Self {
        Self {
            entry: Owned::new(primitive),
            urgent: Queue::new(),
            on_their_way: UnorderedUsize::new(0),
            last_rank: UnorderedU64::new(0),
            held_back: Queue::new(),
        }
    }

    /// What tells this monitor's waiters from another's.
    pub(super) fn context(&self) -> *const () {
        std::ptr::from_ref(self).cast()
    }

    pub(super) fn waiting(&self) -> usize {
        self.entry.gate.waiting() + self.urgent.len() + self.held_back.len()
    }

    /// Leaves, for good or in order to wait.
    #[inline]
    pub(super) fn leave(&self) {
        self.entry.disown();
        // Exact, by (2).
        if self.urgent.len() == 0 {
            self.entry.gate.release(1);
        } else {
            self.leave_to_urgent();
        }
    }

    #[cold]
    fn leave_to_urgent(&self) {
        self.urgent
            .lock()
            .signal_first(ListId::ONLY, Signal::Granted);
    }

    /// Leaves, and `waiter` is inside next.
    pub(super) fn leave_to(&self, waiter: Taken) {
        self.entry.disown();
        waiter.grant();
    }

    /// Lets `waiters` run in turn, ahead of everyone else, and returns their number once this
    /// thread is inside again. With no waiters it stays inside.
    #[track_caller]
    pub(super) fn give_way_to(&self, mut waiters: impl Iterator<Item = Taken>) -> usize {
        let Some(first) = waiters.next() else {
            return 0;
        };
        let me = Waiter::new(QueueEntry::new(1), SIGNALLER);
        let mut urgent = self.urgent.lock();
        let ahead = urgent.first(ListId::ONLY).map_or(SIGNALLER, Waiter::rank) - 1;
        let count = 1 + waiters
            .map(|waiter| urgent.adopt(ListId::ONLY.at(ahead), waiter))
            .count();
        // SAFETY: we wait below until it is granted.
        unsafe { urgent.push(ListId::ONLY, &me, &mut None) };
        drop(urgent);

        let _away = (self.entry.tag).away(Access::Exclusive, &self.entry.tag, &Limit::NONE);
        self.leave_to(first);
        me.wait_for_signal(Spin::ForEvent);
        self.entry.claim();
        count
    }

    /// Lets `waiters` enter after this thread has left (3), and returns their number.
    pub(super) fn notify(&self, waiters: impl Iterator<Item = Taken>, when: When) -> usize {
        let mut count: usize = 0;
        let waiters = waiters.inspect(|_| count += 1);
        self.let_go(
            waiters.filter_map(|waiter| self.hold_back_if_later(waiter)),
            when,
        );
        count
    }

    /// Gives the waiter back if it may compete with all who are on their way.
    fn hold_back_if_later(&self, waiter: Taken) -> Option<Taken> {
        let same_rank = self.last_rank.load(Relaxed) == waiter.rank().cast_unsigned();
        self.last_rank.store(waiter.rank().cast_unsigned(), Relaxed);
        if self.on_their_way.load(Relaxed) == 0 || same_rank && self.held_back.len() == 0 {
            return Some(waiter);
        }
        let mut held_back = self.held_back.lock();
        let batch = held_back.last_front().map_or(0, Waiter::rank) + i64::from(!same_rank);
        held_back.adopt(ListId::ONLY.at(batch), waiter);
        None
    }

    fn let_go(&self, waiters: impl Iterator<Item = Taken>, when: When) {
        let count =
            |_: &Taken| (self.on_their_way).store(self.on_their_way.load(Relaxed) + 1, Relaxed);
        // SAFETY: the gate is borrowed.
        unsafe { Gate::notify(&raw const self.entry.gate, waiters.inspect(count), when) };
    }

    /// Enters for a thread that was notified. The last of its batch lets the next one go.
    pub(super) fn enter_notified(&self) {
        self.entry.reenter(1);
        let others = self.on_their_way.load(Relaxed) - 1;
        self.on_their_way.store(others, Relaxed);
        if others == 0 && self.held_back.len() != 0 {
            let mut held_back = self.held_back.lock();
            let batch = held_back.first(ListId::ONLY).map(Waiter::rank);
            let waiters = iter::from_fn(move || {
                let in_batch = held_back.first(ListId::ONLY).map(Waiter::rank) == batch;
                in_batch.then(|| held_back.pop(ListId::ONLY))?
            });
            self.let_go(waiters, When::AtRelease);
        }
    }
}
