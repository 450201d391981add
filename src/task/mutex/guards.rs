//! The guards of a mutex.

use std::sync::Arc;

use super::Mutex;
use crate::task::guard::{guard, of_whole_lock};
use crate::task::lock::RawLock;
use crate::task::share::Share;

/// Access to the data of a [`Mutex`], which is unlocked when this is dropped, on any thread.
#[clippy::has_significant_drop]
#[must_use = "the mutex is unlocked as soon as the guard is dropped"]
pub struct MutexGuard<'a, T: ?Sized> {
    share: Share<&'a Mutex<T>>,
    data: *mut T,
}

/// A [`MutexGuard`] for a part of the data.
///
/// ```
/// use proberen::task::{Mutex, MutexGuard};
///
/// let point = Mutex::new((0, 0));
/// *MutexGuard::map(point.blocking_lock(), |point| &mut point.1) = 7;
/// assert_eq!(point.into_inner(), (0, 7));
/// ```
#[clippy::has_significant_drop]
#[must_use = "the mutex is unlocked as soon as the guard is dropped"]
pub struct MappedMutexGuard<'a, T: ?Sized + 'a> {
    share: Share<&'a RawLock>,
    data: *mut T,
}

/// A [`MutexGuard`] that keeps its mutex alive, and so borrows nothing.
#[clippy::has_significant_drop]
pub struct OwnedMutexGuard<T: ?Sized> {
    share: Share<Arc<Mutex<T>>>,
    data: *mut T,
}

/// An [`OwnedMutexGuard`] for a part `U` of the data `T`. It can be mapped again if `U` is `'static`.
#[clippy::has_significant_drop]
#[must_use = "the mutex is unlocked as soon as the guard is dropped"]
pub struct OwnedMappedMutexGuard<T: ?Sized, U: ?Sized = T> {
    share: Share<Arc<Mutex<T>>>,
    data: *mut U,
}

of_whole_lock! {
    impl['a, T: ?Sized] MutexGuard<'a, T>: &'a Mutex<T>;
    impl[T: ?Sized] OwnedMutexGuard<T>: Arc<Mutex<T>>;
}

guard! {
    impl['a, T: ?Sized] MutexGuard<'a, T>: &[mut] T;
    Send if [T: Send];
    Sync if [T: Send + Sync];
    map[U, F] to U in MappedMutexGuard['a, U];
}

guard! {
    impl['a, T: ?Sized + 'a] MappedMutexGuard<'a, T>: &[mut] T;
    Send if [T: Send];
    Sync if [T: Sync];
    map[U, F] to U in MappedMutexGuard['a, U];
}

guard! {
    impl[T: ?Sized] OwnedMutexGuard<T>: &[mut] T;
    Send if [T: Send];
    Sync if [T: Send + Sync];
    map[U, F] to U in OwnedMappedMutexGuard[T, U];
}

guard! {
    impl[T: ?Sized, U: ?Sized] OwnedMappedMutexGuard<T, U>: &[mut] U;
    Send if [T: Send, U: Send];
    Sync if [T: Send + Sync, U: Send + Sync];
    map[V, F] to V in OwnedMappedMutexGuard[T, V] if [U: 'static];
}

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    /// Returns the mutex that the guard is of.
    pub fn mutex(this: &Self) -> &'a Mutex<T> {
        this.share.source
    }
}

impl<T: ?Sized> OwnedMutexGuard<T> {
    /// Returns the mutex that the guard is of.
    pub fn mutex(this: &Self) -> &Arc<Mutex<T>> {
        &this.share.source
    }
}
