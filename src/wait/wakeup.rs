//! What a thread sleeps on, and how sleepers are woken together.
//!
//! A thread does not sleep on its own waiter but on a *futex slot*: one bit of a futex word in a
//! process-wide table. Neighbours in a queue get different bits of one word, so one system call
//! wakes any choice of up to 32 of them. If it took a call for each, the first to wake could take
//! the caller's CPU and leave the rest asleep. Unrelated threads can share a slot, and then wake in
//! vain and sleep again.

use std::mem::ManuallyDrop;
use std::num::NonZeroU32;
use std::panic::{self, AssertUnwindSafe};
use std::task::Waker;
use std::time::Instant;

use arrayvec::ArrayVec;

use super::spin;
use crate::sys::Ordering::{Acquire, Release};
use crate::sys::{self, AtomicU32};

/// The number of a slot, counted from one, with 32 to each word. It is 0 until a waiter is first
/// queued.
#[derive(Clone, Copy, Default)]
pub(super) struct FutexSlot(u16);

impl FutexSlot {
    /// Returns the slot for the waiter with `ticket` in the queue at `address`.
    #[inline]
    pub(super) fn new(address: usize, ticket: u64) -> Self {
        let number: u64 = 32 * sys::spread(address, sys::FUTEX_WORDS) as u64 + ticket;
        Self((number % (32 * sys::FUTEX_WORDS as u64)) as u16 + 1)
    }

    #[inline]
    pub(super) fn or(self, other: Self) -> Self {
        if self.0 == 0 { other } else { self }
    }

    fn word_and_bit(self) -> (u16, NonZeroU32) {
        let number = self.0 - 1;
        let bit = NonZeroU32::new(1 << (number % 32)).expect("one bit is set");
        (number / 32, bit)
    }

    pub(super) fn wakeup(self) -> Wakeup {
        let (word, bits) = self.word_and_bit();
        Wakeup::Threads { word, bits }
    }

    /// Sleeps at most once, and returns whether the deadline passed. It does not miss a wake-up
    /// that follows a change to what `should_sleep` reads.
    pub(super) fn sleep(self, should_sleep: impl Fn() -> bool, deadline: Option<Instant>) -> bool {
        let (word, bit) = self.word_and_bit();
        // Acquire pairs with the release in `wake_slots`. Either this load misses that increment
        // and the futex notices, or `should_sleep` sees the change.
        let seen = futex_word(word).load(Acquire);
        should_sleep() && sys::futex_wait(futex_word(word), seen, bit, deadline)
    }
}

/// Returns a futex word of the table. It counts how often its slots have been woken.
fn futex_word(word: u16) -> &'static AtomicU32 {
    sys::global! {
        static TABLE: [AtomicU32; sys::FUTEX_WORDS] = [const { AtomicU32::new(0) }; sys::FUTEX_WORDS];
    }
    &TABLE[usize::from(word)]
}

fn wake_slots(word: u16, bits: NonZeroU32) {
    futex_word(word).fetch_add(1, Release);
    spin::note_wake_up();
    sys::futex_wake(futex_word(word), u32::MAX, bits);
}

/// What is left to do for waiters that have been signalled. It does not refer to them.
pub(super) enum Wakeup {
    Threads { word: u16, bits: NonZeroU32 },
    Task(Waker),
}

impl Wakeup {
    #[inline]
    pub(super) fn deliver(self) {
        match self {
            Self::Threads { word, bits } => wake_slots(word, bits),
            Self::Task(waker) => contain_panic(|| waker.wake()),
        }
    }
}

/// Runs a waker's code, and never unwinds: that would leave other waiters asleep, or lose what a
/// wait has won. The panic hook has reported the panic.
pub(super) fn contain_panic(call: impl FnOnce()) {
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    // A panic's payload can panic too, when it is dropped.
    std::mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(outcome))));
}

/// Wake-ups that are put off until a queue is unlocked. Unlocking delivers them all, so none is
/// dropped.
pub(super) struct Wakeups(ManuallyDrop<ArrayVec<Wakeup, 32>>);

impl Wakeups {
    #[inline]
    pub(super) const fn new() -> Self {
        Self(ManuallyDrop::new(ArrayVec::new_const()))
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.0.is_full()
    }

    /// Adds a wake-up. For a task's, the caller must make sure that there is room. A thread's is
    /// delivered at once unless it leaves room, so a queue of threads alone is never unlocked to make
    /// room.
    #[inline]
    pub(super) fn add(&mut self, wakeup: Wakeup) {
        if let Wakeup::Threads { word, bits } = wakeup {
            let same_word = self.0.iter_mut().find_map(|earlier| match earlier {
                Wakeup::Threads { word: its, bits } if *its == word => Some(bits),
                _ => None,
            });
            if let Some(earlier) = same_word {
                *earlier |= bits;
                return;
            }
            if self.0.remaining_capacity() <= 1 {
                return wake_slots(word, bits);
            }
        }
        self.0.push(wakeup);
    }

    #[inline]
    pub(super) fn deliver(&mut self) {
        if self.0.len() > 1 {
            self.deliver_all();
        } else if let Some(only) = self.0.pop() {
            only.deliver();
        }
    }

    fn deliver_all(&mut self) {
        for wakeup in self.0.drain(..) {
            wakeup.deliver();
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// A full buffer makes a release unlock its queue, after which the lock might have been freed.
    #[test]
    fn threads_alone_never_fill_the_buffer() {
        let mut wakeups = Wakeups::new();
        for word in 0..40 {
            let bits = NonZeroU32::MIN;
            wakeups.add(Wakeup::Threads { word, bits });
            assert!(!wakeups.is_full());
        }
    }
}
