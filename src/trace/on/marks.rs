//! What a primitive notes in a waiter, for reports to read.
//!
//! A report cannot ask the primitive itself: a future that is forgotten outlives its borrow of it.

use crate::sys::Ordering::Relaxed;
use crate::sys::{Moment, UnorderedU64};

pub(crate) struct Marks {
    /// When a future was woken, if it has not been polled since, or else 0.
    woken_at: UnorderedU64,
    /// How far the primitive's count is from letting it go on, if it sleeps at the head of its
    /// queue, or else 0.
    missing: UnorderedU64,
}

impl Marks {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            woken_at: UnorderedU64::new(0),
            missing: UnorderedU64::new(0),
        }
    }

    #[inline]
    pub(crate) fn note_signal(&self, is_task: bool, is_granted: bool) {
        self.note_missing(0);
        if is_task {
            // A report asks which waits began before a notification, so a grant has the exact time.
            let now = match is_granted {
                true => Moment::now(),
                false => Moment::roughly_now(),
            };
            self.woken_at.store(now.0 | 1, Relaxed);
        }
    }

    /// The future calls it before it looks at its queue, where it sees any signal that this erases.
    #[inline]
    pub(crate) fn note_poll(&self) {
        self.woken_at.store(0, Relaxed);
    }

    #[inline]
    pub(crate) fn note_missing(&self, missing: i64) {
        self.missing.store(missing.max(0) as u64, Relaxed);
    }

    pub(super) fn woken_at(&self) -> Option<Moment> {
        Some(Moment(self.woken_at.load(Relaxed))).filter(|moment| moment.0 != 0)
    }

    pub(super) fn missing(&self) -> Option<u64> {
        Some(self.missing.load(Relaxed)).filter(|&missing| missing != 0)
    }
}
