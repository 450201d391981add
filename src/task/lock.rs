//! What the mutex and the readers-writers lock have in common.

use super::policy::{MAX_READERS, Places};
use super::share::Gated;
use crate::trace::{Primitive, Tag};
use crate::wait::Gate;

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
    type Policy = Places;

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
            type Policy = $crate::task::policy::Places;

            #[inline]
            fn gate(&self) -> &$crate::wait::Gate<Self::Policy> {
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
