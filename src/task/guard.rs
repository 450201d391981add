//! The code of all ten guards.
//!
//! A guard has two fields: a `share` of its lock, and a pointer to the `data` or a part of it. The
//! share keeps the lock alive and in place, so the pointer may be used for as long as the guard lives.
//!
//! The closure that `map` takes need not return a part of the data. It may return any reference that
//! lives as long as the types in its signature do. So the mapped guard must not outlive those types,
//! even after a second `map` has removed them from its own type. Three rules see to that, and
//! `lifetimes` has the programs that they refuse.
//!
//! 1. A guard that borrows its lock for `'a` requires `T: 'a`.
//! 2. An owned guard has no such lifetime, so it can be mapped only if its part is `'static` or is
//!    known to be the whole.
//! 3. An owned guard is invariant in its part. Otherwise a coercion could lengthen a lifetime in
//!    that type, as it can in `fn(&'short ())`.

/// Implements a guard that gives `&[mut] $data` or `&[] $data`, given when it is `Send` and `Sync`,
/// what it maps to, and any bound that mapping needs. Only a writer's guard may give `&[mut]`.
macro_rules! guard {
    (
        impl $generics:tt $guard:ty: &$mut:tt $data:ident;
        Send if $send:tt;
        Sync if $sync:tt;
        map $parameters:tt to $part:ident in $mapped:ident $arguments:tt $(if $bound:tt)?;
    ) => {
        guard!(@traits $generics $guard, $data, $send $sync);
        guard!(@deref_mut $mut $generics $guard, $data);
        guard!(@map $generics $guard, $mut $data, $parameters $part, $mapped $arguments $($bound)?);
    };
    (@traits [$($generics:tt)*] $guard:ty, $data:ident, [$($send:tt)*] [$($sync:tt)*]) => {
        // SAFETY: any thread may give a share back. The bounds allow another thread the reference
        // that the guard gives, and the reference or `Arc` by which it holds its lock.
        unsafe impl<$($generics)*> Send for $guard where $($send)* {}
        // SAFETY: a shared guard gives shared references to the same two, which the bounds allow.
        unsafe impl<$($generics)*> Sync for $guard where $($sync)* {}

        impl<$($generics)*> std::ops::Deref for $guard {
            type Target = $data;

            #[inline]
            fn deref(&self) -> &$data {
                // SAFETY: the share keeps the data alive, and other writers out.
                unsafe { &*self.data }
            }
        }

        guard!(@format Debug [$($generics)*] $guard, $data);
        guard!(@format Display [$($generics)*] $guard, $data);
    };
    (@format $style:ident [$($generics:tt)*] $guard:ty, $data:ident) => {
        impl<$($generics)*> std::fmt::$style for $guard where $data: std::fmt::$style {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::$style::fmt(&**self, f)
            }
        }
    };
    (@deref_mut [] $($rest:tt)*) => {};
    (@deref_mut [mut] [$($generics:tt)*] $guard:ty, $data:ident) => {
        impl<$($generics)*> std::ops::DerefMut for $guard {
            #[inline]
            fn deref_mut(&mut self) -> &mut $data {
                // SAFETY: a writer's share keeps all others out, and the guard is borrowed exclusively.
                unsafe { &mut *self.data }
            }
        }
    };
    (@pointer [] $part:expr) => { std::ptr::from_ref($part).cast_mut() };
    (@pointer [mut] $part:expr) => { std::ptr::from_mut($part) };
    (
        @map [$($generics:tt)*] $guard:ty, [$($mut:tt)?] $data:ident,
        [$($parameters:tt)*] $part:ident, $mapped:ident [$($arguments:tt)*] $([$($bound:tt)*])?
    ) => {
        impl<$($generics)*> $guard $(where $($bound)*)? {
            /// Narrows the guard to the part of its data that `select` returns. This is not a
            /// method, so that it hides none of the data's own.
            #[inline]
            pub fn map<$($parameters)*>($($mut)? this: Self, select: F) -> $mapped<$($arguments)*>
            where
                F: FnOnce(&$($mut)? $data) -> &$($mut)? $part,
                $part: ?Sized,
            {
                let data = guard!(@pointer [$($mut)?] select(&$($mut)? this));
                $mapped { data, share: this.share.into() }
            }

            /// Like [`map`](Self::map), but for a part that may be missing.
            ///
            /// # Errors
            ///
            /// The guard as it was, if `select` returns `None`.
            #[inline]
            pub fn try_map<$($parameters)*>(
                $($mut)? this: Self,
                select: F,
            ) -> Result<$mapped<$($arguments)*>, Self>
            where
                F: FnOnce(&$($mut)? $data) -> Option<&$($mut)? $part>,
                $part: ?Sized,
            {
                let Some(part) = select(&$($mut)? this) else {
                    return Err(this);
                };
                let data = guard!(@pointer [$($mut)?] part);
                Ok($mapped { data, share: this.share.into() })
            }
        }
    };
}

/// Gives a guard the function that makes it, for all the data, from a share of `$source`.
macro_rules! of_whole_lock {
    ($(impl[$($generics:tt)*] $guard:ty: $source:ty;)*) => {$(
        impl<$($generics)*> $guard {
            #[inline]
            pub(super) fn new(share: Share<$source>) -> Self {
                Self { data: share.source.data.get(), share: share.into() }
            }
        }
    )*};
}

pub(super) use {guard, of_whole_lock};
