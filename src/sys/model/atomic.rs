//! Atomics and cells for the model that can be made in a `const`, as `lock_api` requires.
//!
//! Each is a handle that claims a [`Slot`] at first use. Slots start at zero, so a slot holds
//! the difference from the handle's first value.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::{self, Relaxed};

use super::audit::audited;
use super::execution::{Execution, Slot, is_abandoned};

/// The epoch and index of a slot.
struct Handle(std::sync::atomic::AtomicU64);

impl Handle {
    const fn new() -> Self {
        Self(std::sync::atomic::AtomicU64::new(0))
    }

    fn slot(&self) -> &'static Slot {
        let execution = Execution::current();
        let epoch = u64::from(execution.epoch);
        if self.0.load(Relaxed) >> 32 != epoch {
            (self.0).store(epoch << 32 | execution.claim_slot() as u64, Relaxed);
        }
        execution.slot(self.0.load(Relaxed) as u32 as usize)
    }
}

/// A value that an atomic can hold.
pub(crate) trait Bits: Copy {
    fn to_bits(self) -> u64;
    fn from_bits(bits: u64) -> Self;
}

pub(crate) struct Atomic<T> {
    handle: Handle,
    first: T,
    invariant: PhantomData<fn(T) -> T>,
}

// SAFETY: `first` is only ever copied, and is a number, a bool or an address.
unsafe impl<T: Bits> Send for Atomic<T> {}
// SAFETY: `first` is only read, and loom runs all of a model's threads on one real thread.
unsafe impl<T: Bits> Sync for Atomic<T> {}

pub(crate) type AtomicBool = Atomic<bool>;
pub(crate) type AtomicU32 = Atomic<u32>;
pub(crate) type AtomicU64 = Atomic<u64>;
pub(crate) type AtomicUsize = Atomic<usize>;
pub(crate) type AtomicPtr<T> = Atomic<*mut T>;

macro_rules! bits_of_integers {
    ($($type:ty),*) => {$(
        impl Bits for $type {
            fn to_bits(self) -> u64 {
                self as u64
            }
            fn from_bits(bits: u64) -> Self {
                bits as Self
            }
        }
    )*};
}
bits_of_integers!(u32, u64, usize);

impl Bits for bool {
    fn to_bits(self) -> u64 {
        self.into()
    }
    fn from_bits(bits: u64) -> Self {
        bits != 0
    }
}

impl<T> Bits for *mut T {
    fn to_bits(self) -> u64 {
        self.expose_provenance() as u64
    }
    fn from_bits(bits: u64) -> Self {
        std::ptr::with_exposed_provenance_mut(bits as usize)
    }
}

impl<T: Bits> Atomic<T> {
    pub(crate) const fn new(first: T) -> Self {
        Self {
            handle: Handle::new(),
            first,
            invariant: PhantomData,
        }
    }

    /// Runs one operation, which gets the slot's atomic and the offset of its contents.
    ///
    /// loom may switch threads inside the operation, and a waiter's frame may end meanwhile. So
    /// `self` is read first, and the slot is asked afterwards whether the access came too late.
    ///
    /// In an execution that has been abandoned it returns `as_new`, so a guard finds nobody to wake.
    fn access<R>(
        &self,
        as_new: R,
        operation: impl FnOnce(&loom::sync::atomic::AtomicU64, Offset) -> R,
    ) -> R {
        if is_abandoned() {
            return as_new;
        }
        let slot = self.handle.slot();
        let result = operation(&slot.atomic, Offset(self.first.to_bits()));
        assert!(
            !slot.retired.get(),
            "an atomic was used after its owner had gone"
        );
        result
    }

    #[track_caller]
    pub(crate) fn load(&self, order: Ordering) -> T {
        let order = audited(order);
        self.access(self.first, |atomic, offset| {
            offset.decode(atomic.load(order))
        })
    }

    #[track_caller]
    pub(crate) fn store(&self, value: T, order: Ordering) {
        let order = audited(order);
        self.access((), |atomic, offset| {
            atomic.store(offset.encode(value), order)
        });
        // loom takes such a store for a mere release, and would let a later load pass it.
        if order == Ordering::SeqCst {
            loom::sync::atomic::fence(order);
        }
    }

    #[track_caller]
    pub(crate) fn swap(&self, value: T, order: Ordering) -> T {
        let order = audited(order);
        self.access(self.first, |atomic, offset| {
            offset.decode(atomic.swap(offset.encode(value), order))
        })
    }

    #[track_caller]
    pub(crate) fn fetch_add(&self, value: T, order: Ordering) -> T {
        let order = audited(order);
        self.access(self.first, |atomic, offset| {
            offset.decode(atomic.fetch_add(value.to_bits(), order))
        })
    }

    #[track_caller]
    pub(crate) fn fetch_sub(&self, value: T, order: Ordering) -> T {
        let order = audited(order);
        self.access(self.first, |atomic, offset| {
            offset.decode(atomic.fetch_sub(value.to_bits(), order))
        })
    }

    #[track_caller]
    pub(crate) fn compare_exchange(
        &self,
        current: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        assert_eq!(failure, Relaxed, "the audit covers success orderings only");
        let success = audited(success);
        self.access(Ok(current), |atomic, offset| {
            atomic
                .compare_exchange(offset.encode(current), offset.encode(new), success, failure)
                .map(|bits| offset.decode(bits))
                .map_err(|bits| offset.decode(bits))
        })
    }

    #[track_caller]
    pub(crate) fn compare_exchange_weak(
        &self,
        current: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        self.compare_exchange(current, new, success, failure)
    }
}

impl Atomic<u32> {
    /// The last value written, as the kernel sees it. It is an exchange that cannot succeed.
    pub(super) fn latest(&self) -> u32 {
        const IMPOSSIBLE: u64 = 1 << 63;
        self.access(self.first, |atomic, offset| {
            let exchange = atomic.compare_exchange(IMPOSSIBLE, IMPOSSIBLE, Relaxed, Relaxed);
            offset.decode(exchange.expect_err("no u32 is stored as that"))
        })
    }
}

#[derive(Clone, Copy)]
struct Offset(u64);

impl Offset {
    fn encode<T: Bits>(self, value: T) -> u64 {
        value.to_bits().wrapping_sub(self.0)
    }

    fn decode<T: Bits>(self, bits: u64) -> T {
        T::from_bits(bits.wrapping_add(self.0))
    }
}

#[track_caller]
pub(crate) fn fence(order: Ordering) {
    match audited(order) {
        Relaxed => {}
        order => loom::sync::atomic::fence(order),
    }
}

pub(crate) trait RacingStore<T> {
    #[track_caller]
    fn racing_store(&self, value: T, order: Ordering);
}

impl<T: Bits> RacingStore<T> for Atomic<T> {
    /// A swap. loom keeps racing stores in a partial order only, and can forget that a thread has
    /// overwritten its own value. A spinner then reads that value for ever, as no machine would.
    fn racing_store(&self, value: T, order: Ordering) {
        self.swap(value, order);
    }
}

/// Fails the model unless every write to `atomic` happened before this call and none follows.
pub(crate) fn retire<T: Bits>(atomic: &Atomic<T>) {
    if !std::thread::panicking() {
        let slot = atomic.handle.slot();
        // SAFETY: loom checks the claim instead of relying on it.
        unsafe { slot.atomic.unsync_load() };
        slot.retired.set(true);
    }
}

/// A cell whose every `get` counts as a write, so the model fails unless they are all ordered.
pub(crate) struct UnsafeCell<T> {
    handle: Handle,
    value: std::cell::UnsafeCell<T>,
}

impl<T> UnsafeCell<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self {
            handle: Handle::new(),
            value: std::cell::UnsafeCell::new(value),
        }
    }

    pub(crate) fn get(&self) -> *mut T {
        // This panics in an abandoned execution, whose queues may point into stacks that are gone.
        self.handle.slot().cell.with_mut(|_| ());
        self.value.get()
    }
}
