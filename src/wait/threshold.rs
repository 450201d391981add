//! A count that only grows, and those who wait for it to reach their values.
//!
//! The state is `count << 1 | WAITERS`, and the queue is ranked by the value waited for.
//!
//! 1. `WAITERS` changes only under the queue's lock. When that is free, it is set if the queue has
//!    a waiter. Set without need, it only costs taking the lock.
//! 2. A thread joins the queue only if the state, with `WAITERS` set, was short of its value. So
//!    the step that reaches the value sees the flag.
//! 3. Every change is a read-modify-write, so the acquire in `read` pairs with the release of
//!    every step up to the value read.

use std::task::Waker;

use super::{Limit, ListId, Locked, Next, Queue, Signal, Spin, Wait, WaitError, Waiter};
use super::{block, future, lasting};
use crate::sys::AtomicU64;
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::trace::{Access, Primitive, Tag};

const WAITERS: u64 = 1;
const STEP: u64 = 2;

pub(crate) struct Threshold {
    state: AtomicU64,
    queue: Queue,
}

/// The count in `state`. An increment past the maximum is taken back, and never shows meanwhile.
#[inline]
fn count(state: u64) -> u64 {
    (state / STEP).min(Threshold::MAX)
}

fn rank(value: u64) -> i64 {
    value.min(Threshold::MAX + 1).cast_signed()
}

impl Threshold {
    pub(crate) const MAX: u64 = 1 << 62;

    pub(crate) const fn new() -> Self {
        Self::at(0)
    }

    pub(crate) const fn at(count: u64) -> Self {
        Self {
            state: AtomicU64::new(count * STEP),
            queue: Queue::new(),
        }
    }

    #[inline]
    pub(crate) fn read(&self) -> u64 {
        count(self.state.load(Acquire))
    }

    pub(crate) fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// Adds one and returns the new count, unless the count is at its maximum.
    #[inline]
    pub(crate) fn increment(&self) -> Option<u64> {
        let state = self.state.fetch_add(STEP, Release);
        if count(state) == Self::MAX {
            self.state.fetch_sub(STEP, Relaxed);
            return None;
        }
        if state & WAITERS != 0 {
            self.wake_reached();
        }
        Some(count(state) + 1)
    }

    /// Adds what `step` makes of the count and returns the new count, unless that would pass the
    /// maximum. Adding zero still publishes what the caller has done.
    #[inline]
    pub(crate) fn add(&self, step: impl Fn(u64) -> u64) -> Option<u64> {
        let mut state = self.state.load(Relaxed);
        loop {
            let step = step(count(state));
            if step > Self::MAX - count(state) {
                return None;
            }
            match (self.state).compare_exchange_weak(state, state + step * STEP, Release, Relaxed) {
                Ok(_) => {
                    if state & WAITERS != 0 && step != 0 {
                        self.wake_reached();
                    }
                    return Some(count(state) + step);
                }
                Err(now) => state = now,
            }
        }
    }

    #[cold]
    fn wake_reached(&self) {
        self.dispatch(&mut self.queue.lock());
    }

    /// Grants the waiters whose value is reached, and restores (1).
    fn dispatch(&self, queue: &mut Locked<'_>) {
        let reached = count(self.state.load(Relaxed));
        while (queue.first(ListId::ONLY)).is_some_and(|first| first.rank() as u64 <= reached) {
            queue.signal_first(ListId::ONLY, Signal::Granted);
            queue.flush_if_full();
        }
        if let Some(first) = queue.first(ListId::ONLY) {
            first.marks.note_missing(first.rank() - rank(reached));
        } else if self.state.load(Relaxed) & WAITERS != 0 {
            self.state.fetch_sub(WAITERS, Relaxed);
        }
    }

    /// Sets `WAITERS`. The caller holds the queue's lock, and is about to join the queue.
    fn raise_flag(&self) {
        if self.state.load(Relaxed) & WAITERS == 0 {
            self.state.fetch_add(WAITERS, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn reach(&self, value: u64) -> Reach<'_> {
        let threshold = self;
        Reach { threshold, value }
    }

    /// Waits at a `primitive` until the count is at least `value`, and returns it.
    #[inline]
    #[track_caller]
    pub(crate) fn wait(
        &self,
        primitive: Primitive,
        value: u64,
        limit: &Limit<'_>,
    ) -> Result<u64, WaitError> {
        let count = self.read();
        if count >= value {
            return Ok(count);
        }
        let _call = Tag::at(primitive, self).call(Access::Signal, limit);
        self.wait_slowly(value, limit)
    }

    /// Like `wait`, but for a task. It resolves to what `finish` returns, and stays ready.
    #[inline]
    #[track_caller]
    pub(crate) fn wait_async<T: Copy>(
        &self,
        primitive: Primitive,
        value: u64,
        finish: impl FnOnce() -> T,
    ) -> impl Future<Output = T> {
        let call = Tag::at(primitive, self).task_call(Access::Signal, 1);
        lasting(future(call, self.reach(value), |_| finish()))
    }

    /// The rest of `wait`, for a caller that has named its call itself.
    #[cold]
    pub(crate) fn wait_slowly(&self, value: u64, limit: &Limit<'_>) -> Result<u64, WaitError> {
        let limit = &limit.started();
        let reached = || count(self.state.load(Relaxed)) >= value;
        if !Spin::ForEvent.until(limit, reached) {
            match limit.check() {
                Ok(()) => block(&self.reach(value), limit)?,
                Err(_) if reached() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self.read())
    }
}

/// A wait for the count to be at least `value`.
pub(crate) struct Reach<'a> {
    threshold: &'a Threshold,
    value: u64,
}

impl Wait for Reach<'_> {
    type Data = ();

    fn waiter(&self) -> Waiter {
        Waiter::new((), rank(self.value))
    }

    #[inline]
    fn try_now(&self, waiter: Option<&Waiter>) -> bool {
        waiter.is_none_or(|waiter| waiter.signal().is_some()) && self.threshold.read() >= self.value
    }

    unsafe fn join(&self, waiter: &Waiter, waker: &mut Option<Waker>) -> Next {
        let mut queue = self.threshold.queue.lock();
        self.threshold.raise_flag();
        // A step that this misses sees the flag (2).
        let count = self.threshold.read();
        if count >= self.value {
            queue.remove(waiter);
            self.threshold.dispatch(&mut queue);
            return Next::Done;
        }
        if !queue.contains(waiter) {
            // A barrier's waiter comes back for a later value.
            waiter.key.set(ListId::ONLY.at(rank(self.value)));
        }
        waiter.marks.note_missing(rank(self.value) - rank(count));
        // SAFETY: the caller keeps the waiter in place until it is granted or `give_up` removes it.
        unsafe { queue.push(ListId::ONLY, waiter, waker) };
        Next::Sleep(Spin::No)
    }

    #[inline]
    fn give_up(&self, waiter: Option<&Waiter>) {
        let Some(waiter) = waiter else { return };
        let mut queue = self.threshold.queue.lock();
        queue.remove(waiter);
        self.threshold.dispatch(&mut queue);
    }
}
