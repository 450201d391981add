//! What the workloads ask of a mutex and of a readers-writers lock.
//!
//! Every `lock_api` type has these traits already, whether of version 0.4 or 0.5.

use std::ops::{Deref, DerefMut};

/// A mutex with its data.
pub trait Lock: Send + Sync + 'static {
    type Data;

    fn new(data: Self::Data) -> Self;

    /// Takes the lock until the result is dropped.
    fn lock(&self) -> impl DerefMut<Target = Self::Data>;
}

/// A mutex at which each thread has something of its own, such as a number or a queue node, or which
/// has no guard. Every [`Lock`] is one.
pub trait SeatedLock: Send + Sync + 'static {
    type Data;

    /// The most threads that it serves.
    const SEATS: usize;

    fn new(data: Self::Data) -> Self;

    /// Each thread calls it once.
    fn seat(&self) -> impl Seat<Data = Self::Data>;
}

/// One thread's way into a [`SeatedLock`].
pub trait Seat {
    type Data;

    /// Runs `work` under the lock.
    fn with<R>(&mut self, work: impl FnOnce(&mut Self::Data) -> R) -> R;
}

impl<L: Lock> SeatedLock for L {
    type Data = L::Data;

    const SEATS: usize = usize::MAX;

    fn new(data: L::Data) -> Self {
        Lock::new(data)
    }

    #[inline(always)]
    fn seat(&self) -> impl Seat<Data = L::Data> {
        self
    }
}

impl<L: Lock> Seat for &L {
    type Data = L::Data;

    #[inline(always)]
    fn with<R>(&mut self, work: impl FnOnce(&mut L::Data) -> R) -> R {
        work(&mut L::lock(self))
    }
}

/// A readers-writers lock with its data.
pub trait RwLock: Send + Sync + 'static {
    type Data;

    fn new(data: Self::Data) -> Self;

    fn read(&self) -> impl Deref<Target = Self::Data>;

    fn write(&self) -> impl DerefMut<Target = Self::Data>;
}
