//! The traits of [`lock`](crate::lock), for this crate's locks and for its peers'.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use crossbeam_utils::sync::ShardedLock;
use mcslock::raw::MutexNode;
use proberen::software::{self, Algorithm};
use spin::mutex::{SpinMutex, TicketMutex};

use crate::lock::{Lock, RwLock, Seat, SeatedLock};

/// Implements [`Lock`] for a type whose data is `T`, given how it is taken.
macro_rules! lock {
    ($(impl$(<$param:ident: $bound:path>)? for $type:ty: |$lock:ident| $take:expr;)*) => {$(
        impl<T $(, $param: $bound)?> Lock for $type where Self: Send + Sync + 'static {
            type Data = T;

            fn new(data: T) -> Self {
                <$type>::new(data)
            }

            #[inline(always)]
            fn lock(&self) -> impl DerefMut<Target = T> {
                let $lock = self;
                $take
            }
        }
    )*};
}

lock! {
    impl for proberen::Monitor<T>: |monitor| monitor.enter();
    impl for proberen::Region<T>: |region| region.enter();
    impl for std::sync::Mutex<T>: |lock| lock.lock().unwrap();
    impl for proberen::sync::Mutex<T>: |lock| lock.lock().unwrap();
    impl for async_lock::Mutex<T>: |lock| lock.lock_blocking();
    impl<R: spin::RelaxStrategy> for SpinMutex<T, R>: |lock| lock.lock();
    impl<R: spin::RelaxStrategy> for TicketMutex<T, R>: |lock| lock.lock();
    impl<R: lock_api::RawMutex> for lock_api::Mutex<R, T>: |lock| lock.lock();
    impl<R: lock_api_04::RawMutex> for lock_api_04::Mutex<R, T>: |lock| lock.lock();
}

/// Implements [`RwLock`] for a type whose data is `T`, given how it is read and written.
macro_rules! rwlock {
    ($(impl$(<$param:ident: $bound:path>)? for $type:ty: |$lock:ident| $read:expr, $write:expr;)*) => {$(
        impl<T $(, $param: $bound)?> RwLock for $type where Self: Send + Sync + 'static {
            type Data = T;

            fn new(data: T) -> Self {
                <$type>::new(data)
            }

            #[inline(always)]
            fn read(&self) -> impl Deref<Target = T> {
                let $lock = self;
                $read
            }

            #[inline(always)]
            fn write(&self) -> impl DerefMut<Target = T> {
                let $lock = self;
                $write
            }
        }
    )*};
}

rwlock! {
    impl for std::sync::RwLock<T>: |lock| lock.read().unwrap(), lock.write().unwrap();
    impl for proberen::sync::RwLock<T>: |lock| lock.read().unwrap(), lock.write().unwrap();
    impl for ShardedLock<T>: |lock| lock.read().unwrap(), lock.write().unwrap();
    impl for async_lock::RwLock<T>: |lock| lock.read_blocking(), lock.write_blocking();
    impl for spin::rwlock::RwLock<T, spin::Yield>: |lock| lock.read(), lock.write();
    impl<R: lock_api::RawRwLock> for lock_api::RwLock<R, T>: |lock| lock.read(), lock.write();
    impl<R: lock_api_04::RawRwLock> for lock_api_04::RwLock<R, T>: |lock| lock.read(), lock.write();
}

impl<A: Algorithm + Send + Sync + 'static, T: Send + 'static> SeatedLock for software::Lock<A, T> {
    type Data = T;

    const SEATS: usize = A::SEATS;

    fn new(data: T) -> Self {
        Self::new(data)
    }

    fn seat(&self) -> impl Seat<Data = T> {
        self.seat().expect("there are no more threads than seats")
    }
}

impl<A: Algorithm, T> Seat for software::Seat<'_, A, T> {
    type Data = T;

    #[inline(always)]
    fn with<R>(&mut self, work: impl FnOnce(&mut T) -> R) -> R {
        work(&mut self.lock())
    }
}

/// A reentrant mutex gives only shared access, so its data is in a cell, as in any program.
impl<T: Send + 'static> SeatedLock for proberen::ReentrantMutex<RefCell<T>> {
    type Data = T;

    const SEATS: usize = usize::MAX;

    fn new(data: T) -> Self {
        Self::new(RefCell::new(data))
    }

    fn seat(&self) -> impl Seat<Data = T> {
        Reentering(self)
    }
}

struct Reentering<'a, T>(&'a proberen::ReentrantMutex<RefCell<T>>);

impl<T> Seat for Reentering<'_, T> {
    type Data = T;

    #[inline(always)]
    fn with<R>(&mut self, work: impl FnOnce(&mut T) -> R) -> R {
        work(&mut self.0.lock().borrow_mut())
    }
}

impl<T: Send + 'static, R: mcslock::relax::Relax + 'static> SeatedLock for mcslock::raw::Mutex<T, R>
where
    Self: Send + Sync,
{
    type Data = T;

    const SEATS: usize = usize::MAX;

    fn new(data: T) -> Self {
        Self::new(data)
    }

    fn seat(&self) -> impl Seat<Data = T> {
        WithNode(self, MutexNode::new())
    }
}

struct WithNode<'a, T, R>(&'a mcslock::raw::Mutex<T, R>, MutexNode);

impl<T, Relax: mcslock::relax::Relax> Seat for WithNode<'_, T, Relax> {
    type Data = T;

    #[inline(always)]
    fn with<R>(&mut self, work: impl FnOnce(&mut T) -> R) -> R {
        self.0.lock_with_then(&mut self.1, work)
    }
}
