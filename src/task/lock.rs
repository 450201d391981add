//! What the mutex and the readers-writers lock have in common.
//!
//! The gate counts places for readers. A reader takes one, and a writer takes them all. A mutex has
//! only writers.

use super::share::Gated;
use crate::trace::{Primitive, Tag};
use crate::wait::{Gate, Queue, Rule, Spin, Turn, Units};

pub(super) const MAX_READERS: u32 = u32::MAX >> 3;

/// Waiters go by arrival, and a run of readers is let in as one.
pub(super) struct Places(Queue<Turn>);

impl Rule for Places {
    type Want = i64;

    const NEW: Self = Self(Queue::new());
    const IDLE: i64 = MAX_READERS as i64;
    const HAS_TASKS: bool = true;

    #[inline]
    fn queue(&self, _: usize) -> (&Queue<Turn>, u64) {
        (&self.0, 0)
    }

    #[inline]
    fn cost(places: i64) -> i64 {
        places
    }

    fn approach(free: i64, places: i64, has_line: bool) -> Spin {
        Units::<{ MAX_READERS as i64 }>::approach(free, places, has_line)
    }

    /// Where the places are few, readers compete for them like anyone else.
    #[inline]
    fn follows(free: i64, places: i64) -> bool {
        places == 1 && free > Self::IDLE / 2
    }

    /// The last reader would otherwise come back first, and read alone while all the others wait.
    #[inline]
    fn earns_its_turn(free: i64) -> bool {
        free > 0
    }
}

/// A lock without its data, which is all that a mapped guard knows of it.
pub(super) struct RawLock {
    gate: Gate<Places>,
    tag: Tag,
}

impl RawLock {
    pub(super) const fn new(primitive: Primitive, places: u32) -> Self {
        Self {
            gate: Gate::new(places as i64),
            tag: Tag::new(primitive),
        }
    }

    pub(super) const fn fair(primitive: Primitive) -> Self {
        Self {
            gate: Gate::strict(MAX_READERS as i64),
            tag: Tag::new(primitive),
        }
    }
}

impl Gated for RawLock {
    type Rule = Places;

    #[inline]
    fn gate(&self) -> &Gate<Places> {
        &self.gate
    }

    #[inline]
    fn tag(&self) -> &Tag {
        &self.tag
    }
}

/// Implements the ordinary traits and methods for `$lock<T>`, which has the fields `raw` and `data`.
/// `Debug` shows the data if `$peek` succeeds.
macro_rules! lock_with_data {
    ($lock:ident, $peek:ident) => {
        impl<T: ?Sized> $crate::task::share::Gated for $lock<T> {
            type Rule = $crate::task::lock::Places;

            #[inline]
            fn gate(&self) -> &$crate::wait::Gate<Self::Rule> {
                self.raw.gate()
            }

            #[inline]
            fn tag(&self) -> &$crate::trace::Tag {
                self.raw.tag()
            }
        }

        impl<'a, T: ?Sized> From<Share<&'a $lock<T>>> for Share<&'a RawLock> {
            #[inline]
            fn from(share: Share<&'a $lock<T>>) -> Self {
                share.through(|lock| &lock.raw)
            }
        }

        impl<T: ?Sized> $lock<T> {
            /// Returns the data. The exclusive borrow shows that nobody holds the lock.
            pub fn get_mut(&mut self) -> &mut T {
                self.data.get_mut()
            }

            /// Returns the data.
            pub fn into_inner(self) -> T
            where
                T: Sized,
            {
                self.data.into_inner()
            }
        }

        impl<T> From<T> for $lock<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T: Default> Default for $lock<T> {
            fn default() -> Self {
                T::default().into()
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $lock<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut f = f.debug_struct(stringify!($lock));
                match self.$peek() {
                    Ok(guard) => f.field("data", &guard).finish(),
                    Err(_) => f.field("data", &format_args!("<locked>")).finish(),
                }
            }
        }
    };
}

pub(super) use lock_with_data;
