//! The guards of a readers-writers lock.

use std::ptr;
use std::sync::Arc;

use super::RwLock;
use crate::task::guard::{guard, of_whole_lock};
use crate::task::lock::RawLock;
use crate::task::share::Share;

/// A reader's access to the data of a [`RwLock`], or to a part of it.
#[clippy::has_significant_drop]
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct RwLockReadGuard<'a, T: ?Sized + 'a> {
    share: Share<&'a RawLock>,
    data: *const T,
}

/// The writer's access to the data of a [`RwLock`].
#[clippy::has_significant_drop]
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct RwLockWriteGuard<'a, T: ?Sized + 'a> {
    share: Share<&'a RawLock>,
    data: *mut T,
}

/// A [`RwLockWriteGuard`] for a part of the data. It cannot be downgraded.
#[clippy::has_significant_drop]
pub struct RwLockMappedWriteGuard<'a, T: ?Sized + 'a> {
    share: Share<&'a RawLock>,
    data: *mut T,
}

/// A [`RwLockReadGuard`] that keeps its lock alive, for the data `T` or a part `U` of it. It can be
/// mapped if `U` is `'static`.
#[clippy::has_significant_drop]
pub struct OwnedRwLockReadGuard<T: ?Sized, U: ?Sized = T> {
    share: Share<Arc<RwLock<T>>>,
    /// It is only read. It is `*mut` to make the guard invariant in `U`.
    data: *mut U,
}

/// A [`RwLockWriteGuard`] that keeps its lock alive, and so borrows nothing.
#[clippy::has_significant_drop]
pub struct OwnedRwLockWriteGuard<T: ?Sized> {
    share: Share<Arc<RwLock<T>>>,
    data: *mut T,
}

/// An [`OwnedRwLockWriteGuard`] for a part `U` of the data `T`. It can be mapped again if `U` is
/// `'static`.
#[clippy::has_significant_drop]
pub struct OwnedRwLockMappedWriteGuard<T: ?Sized, U: ?Sized = T> {
    share: Share<Arc<RwLock<T>>>,
    data: *mut U,
}

of_whole_lock! {
    impl['a, T: ?Sized + 'a] RwLockReadGuard<'a, T>: &'a RwLock<T>;
    impl['a, T: ?Sized + 'a] RwLockWriteGuard<'a, T>: &'a RwLock<T>;
    impl[T: ?Sized] OwnedRwLockReadGuard<T>: Arc<RwLock<T>>;
    impl[T: ?Sized] OwnedRwLockWriteGuard<T>: Arc<RwLock<T>>;
}

guard! {
    impl['a, T: ?Sized + 'a] RwLockReadGuard<'a, T>: &[] T;
    Send if [T: Sync];
    Sync if [T: Send + Sync];
    map[F, U] to U in RwLockReadGuard['a, U];
}

guard! {
    impl['a, T: ?Sized + 'a] RwLockWriteGuard<'a, T>: &[mut] T;
    Send if [T: Send + Sync];
    Sync if [T: Send + Sync];
    map[F, U] to U in RwLockMappedWriteGuard['a, U];
}

guard! {
    impl['a, T: ?Sized + 'a] RwLockMappedWriteGuard<'a, T>: &[mut] T;
    Send if [T: Send + Sync];
    Sync if [T: Send + Sync];
    map[F, U] to U in RwLockMappedWriteGuard['a, U];
}

guard! {
    impl[T: ?Sized, U: ?Sized] OwnedRwLockReadGuard<T, U>: &[] U;
    Send if [T: Send + Sync, U: Sync];
    Sync if [T: Send + Sync, U: Send + Sync];
    map[F, V] to V in OwnedRwLockReadGuard[T, V] if [U: 'static];
}

guard! {
    impl[T: ?Sized] OwnedRwLockWriteGuard<T>: &[mut] T;
    Send if [T: Send + Sync];
    Sync if [T: Send + Sync];
    map[F, U] to U in OwnedRwLockMappedWriteGuard[T, U];
}

guard! {
    impl[T: ?Sized, U: ?Sized] OwnedRwLockMappedWriteGuard<T, U>: &[mut] U;
    Send if [T: Send + Sync, U: Send + Sync];
    Sync if [T: Send + Sync, U: Send + Sync];
    map[F, V] to V in OwnedRwLockMappedWriteGuard[T, V] if [U: 'static];
}

/// What a writer's guard can be turned into, given the guards for a part `U` and for the whole.
macro_rules! conversions {
    (impl[$($generics:tt)*] $guard:ty => $read:ident[$($part:tt)*], $whole:ty, $mapped:ty) => {
        impl<$($generics)*> $guard {
            /// Turns the writer into a reader, with no other writer in between. Readers at the head
            /// of the queue come in too.
            #[inline]
            #[track_caller]
            pub fn downgrade(self) -> $whole {
                Self::downgrade_map(self, |data| data)
            }

            /// Like [`downgrade`](Self::downgrade), but to the part of the data that `select`
            /// returns. No other reader comes in while that runs.
            #[inline]
            #[track_caller]
            pub fn downgrade_map<F, U: ?Sized>(this: Self, select: F) -> $read<$($part)*>
            where
                F: FnOnce(&T) -> &U,
            {
                $read { data: ptr::from_ref(select(&this)).cast_mut(), share: this.share.downgraded() }
            }

            /// Like [`downgrade_map`](Self::downgrade_map), but for a part that may be missing.
            ///
            /// # Errors
            ///
            /// The writer's guard as it was, if `select` returns `None`.
            #[inline]
            #[track_caller]
            pub fn try_downgrade_map<F, U: ?Sized>(
                this: Self,
                select: F,
            ) -> Result<$read<$($part)*>, Self>
            where
                F: FnOnce(&T) -> Option<&U>,
            {
                let Some(part) = select(&this) else {
                    return Err(this);
                };
                Ok($read { data: ptr::from_ref(part).cast_mut(), share: this.share.downgraded() })
            }

            /// Like [`map`](Self::map), but to all of the data.
            #[inline]
            pub fn into_mapped(this: Self) -> $mapped {
                Self::map(this, |data| data)
            }
        }
    };
}

conversions! {
    impl['a, T: ?Sized + 'a] RwLockWriteGuard<'a, T>
        => RwLockReadGuard['a, U], RwLockReadGuard<'a, T>, RwLockMappedWriteGuard<'a, T>
}

conversions! {
    impl[T: ?Sized] OwnedRwLockWriteGuard<T>
        => OwnedRwLockReadGuard[T, U], OwnedRwLockReadGuard<T>, OwnedRwLockMappedWriteGuard<T>
}

macro_rules! knows_its_lock {
    ($($guard:ident<$($parameter:ident),*>),*) => {$(
        impl<$($parameter: ?Sized),*> $guard<$($parameter),*> {
            /// Returns the lock that the guard is of.
            pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
                &this.share.source
            }
        }
    )*};
}

knows_its_lock!(OwnedRwLockReadGuard<T, U>, OwnedRwLockWriteGuard<T>, OwnedRwLockMappedWriteGuard<T, U>);
