//! Seats and guards: the safe layer over every software lock.

use core::cell::UnsafeCell;
use core::fmt;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use crate::sys::Ordering::{Relaxed, Release};
use crate::sys::{AtomicBool, Relax};

/// A mutual exclusion protocol for a fixed number of seats. Implement it to put your own
/// algorithm behind [`Lock`].
///
/// ```
/// use proberen::software::{Algorithm, Lock, Seats};
/// use std::sync::atomic::{AtomicUsize, Ordering::{Acquire, Release}};
///
/// /// Strict alternation: safe, though a thread that stays away blocks the other.
/// struct Alternation(AtomicUsize);
///
/// // SAFETY: only the seat that has the turn enters, and the turn is released and acquired.
/// unsafe impl Algorithm for Alternation {
///     type Seats = Seats<2>;
///     const INIT: Self = Self(AtomicUsize::new(0));
///
///     unsafe fn lock(&self, me: usize) {
///         while self.0.load(Acquire) != me {
///             std::thread::yield_now();
///         }
///     }
///
///     unsafe fn unlock(&self, me: usize) {
///         self.0.store(1 - me, Release);
///     }
/// }
///
/// let mut lock = Lock::<Alternation, _>::new(String::new());
/// for (mut seat, word) in lock.seats().zip(["ping ", "pong"]) {
///     seat.lock().push_str(word);
/// }
/// assert_eq!(lock.into_inner(), "ping pong");
/// ```
///
/// # Safety
///
/// If callers keep to the contracts of `lock` and `unlock`, no two seats may be between the two
/// at once, and each `unlock` must happen before the return of the next `lock`.
pub unsafe trait Algorithm {
    /// `Seats<N>`, for an algorithm with `N` seats.
    type Seats: SeatTable;

    /// The number of seats, as [`Seats`](Self::Seats) gives it.
    const SEATS: usize = <Self::Seats as SeatTable>::LEN;

    /// The state in which nobody wants the lock.
    const INIT: Self;

    /// Waits until seat `me` holds the lock.
    ///
    /// # Safety
    ///
    /// `me` is one of the seats and does not hold the lock, and every earlier call for this seat
    /// happened before this one.
    unsafe fn lock(&self, me: usize);

    /// Releases the lock.
    ///
    /// # Safety
    ///
    /// Seat `me` holds the lock.
    unsafe fn unlock(&self, me: usize);
}

/// The bookkeeping for `N` seats. See [`Algorithm`] for its use.
///
/// ```
/// use proberen::software::{SeatTable, Seats};
///
/// assert_eq!(Seats::<4>::LEN, 4);
/// ```
pub struct Seats<const N: usize>([private::Place; N]);

/// What every [`Seats`] is. It cannot be implemented outside this crate.
pub trait SeatTable: private::Table + Send + Sync {
    /// The number of seats.
    const LEN: usize;
}

mod private {
    use super::AtomicBool;

    pub struct Place {
        /// Whether [`Lock::seat`](super::Lock::seat) has handed this seat out.
        pub(super) taken: AtomicBool,
        /// Whether the seat is in `lock` or has a guard. It outlives the `Seat`, so that one whose
        /// guard was forgotten cannot start the protocol afresh. Only the seat's owner writes it.
        pub(super) inside: AtomicBool,
    }

    pub trait Table {
        const NEW: Self;
        fn places(&self) -> &[Place];
    }
}

impl<const N: usize> SeatTable for Seats<N> {
    const LEN: usize = N;
}

impl<const N: usize> private::Table for Seats<N> {
    const NEW: Self = Self(
        [const {
            private::Place {
                taken: AtomicBool::new(false),
                inside: AtomicBool::new(false),
            }
        }; N],
    );

    #[inline]
    fn places(&self) -> &[private::Place] {
        &self.0
    }
}

impl<const N: usize> fmt::Debug for Seats<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Seats<{N}>")
    }
}

/// Data guarded by the software lock `A`. See the [module](super) for an example and the aliases.
///
/// It can be shared only if the data can be sent:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::software::Peterson::new(std::rc::Rc::new(0)));
/// ```
pub struct Lock<A: Algorithm, T: ?Sized> {
    algorithm: A,
    seats: A::Seats,
    data: UnsafeCell<T>,
}

// SAFETY: the algorithm lets one thread at a time at the data, which in effect sends it.
unsafe impl<A: Algorithm + Sync, T: ?Sized + Send> Sync for Lock<A, T> {}

impl<A: Algorithm, T> Lock<A, T> {
    /// Makes an unlocked lock with all its seats free.
    pub const fn new(value: T) -> Self {
        Self {
            algorithm: A::INIT,
            seats: <A::Seats as private::Table>::NEW,
            data: UnsafeCell::new(value),
        }
    }

    /// Returns the data.
    pub fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<A: Algorithm, T: ?Sized> Lock<A, T> {
    /// Claims a free seat, or returns `None` if all are taken. Dropping the seat frees it.
    ///
    /// This is the one step that uses compare-and-swap. On a target without it, use
    /// [`seats`](Self::seats).
    #[cfg(target_has_atomic = "ptr")]
    pub fn seat(&self) -> Option<Seat<'_, A, T>> {
        use crate::sys::Ordering::Acquire;

        let index = self.places().iter().position(|place| {
            // Acquire pairs with the release in `Seat::drop`: we carry on from its last owner.
            (place.taken.compare_exchange(false, true, Acquire, Relaxed)).is_ok()
        })?;
        Some(Seat { lock: self, index })
    }

    /// Hands out every seat. The exclusive borrow shows that nobody else has one, so nothing is
    /// claimed atomically.
    pub fn seats(&mut self) -> impl ExactSizeIterator<Item = Seat<'_, A, T>> {
        let lock = &*self;
        (0..lock.places().len()).map(move |index| Seat { lock, index })
    }

    /// Returns the data. The exclusive borrow shows that no locking is needed.
    pub fn get_mut(&mut self) -> &mut T {
        self.data.get_mut()
    }

    #[inline]
    fn places(&self) -> &[private::Place] {
        private::Table::places(&self.seats)
    }
}

impl<A: Algorithm, T: Default> Default for Lock<A, T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<A: Algorithm, T> From<T> for Lock<A, T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<A: Algorithm, T: ?Sized> fmt::Debug for Lock<A, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // These protocols cannot try without waiting, so the data is not shown.
        f.debug_struct("Lock")
            .field("seats", &self.places().len())
            .finish_non_exhaustive()
    }
}

/// One thread's identity at a [`Lock`]. It can be sent to another thread, but not copied.
///
/// ```
/// let lock = proberen::software::Peterson::new(0);
/// let mut seat = lock.seat().unwrap();
/// std::thread::scope(|s| drop(s.spawn(move || *seat.lock() += 1)));
/// ```
#[must_use = "dropping a seat frees it"]
pub struct Seat<'a, A: Algorithm, T: ?Sized> {
    lock: &'a Lock<A, T>,
    index: usize,
}

impl<A: Algorithm, T: ?Sized> Seat<'_, A, T> {
    /// Waits until this seat holds the lock.
    ///
    /// # Panics
    ///
    /// If a guard of this seat was forgotten, so that it holds the lock already.
    #[inline]
    #[track_caller]
    pub fn lock(&mut self) -> Guard<'_, A, T> {
        let Self { lock, index } = *self;
        let inside = &lock.places()[index].inside;
        assert!(
            !inside.load(Relaxed),
            "this seat still holds the lock, because its guard was forgotten"
        );
        Relax::before_joining(|| {
            let others = lock.places().iter();
            others.filter(|other| other.inside.load(Relaxed)).count()
        });
        inside.store(true, Relaxed);
        // SAFETY: the index is a seat's, `inside` says that it does not hold the lock, and it has
        // one owner at a time, each ordered after the last.
        unsafe { lock.algorithm.lock(index) };
        Guard {
            lock,
            index,
            not_send: PhantomData,
        }
    }

    /// The seat's number, counted from 0.
    #[must_use]
    pub fn index(&self) -> usize {
        self.index
    }
}

impl<A: Algorithm, T: ?Sized> Drop for Seat<'_, A, T> {
    fn drop(&mut self) {
        self.lock.places()[self.index].taken.store(false, Release);
    }
}

impl<A: Algorithm, T: ?Sized> fmt::Debug for Seat<'_, A, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Seat").field(&self.index).finish()
    }
}

/// Access to the data of a [`Lock`], which is unlocked when this is dropped.
///
/// ```
/// let lock = proberen::software::Dekker::new(vec![1]);
/// let mut seat = lock.seat().unwrap();
/// let mut list = seat.lock();
/// list.push(2);
/// assert_eq!(*list, [1, 2]);
/// ```
///
/// It can be shared only if the data can:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// let lock = proberen::software::Dekker::new(std::cell::Cell::new(0));
/// shared(lock.seat().unwrap().lock());
/// ```
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct Guard<'a, A: Algorithm, T: ?Sized> {
    lock: &'a Lock<A, T>,
    index: usize,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared guard gives out `&T` and nothing else.
unsafe impl<A: Algorithm, T: ?Sized + Sync> Sync for Guard<'_, A, T> {}

impl<A: Algorithm, T: ?Sized> Deref for Guard<'_, A, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard's seat holds the lock.
        unsafe { &*self.lock.data.get() }
    }
}

impl<A: Algorithm, T: ?Sized> DerefMut for Guard<'_, A, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard's seat holds the lock, and the guard is borrowed exclusively.
        unsafe { &mut *self.lock.data.get() }
    }
}

impl<A: Algorithm, T: ?Sized> Drop for Guard<'_, A, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the guard's seat holds the lock.
        unsafe { self.lock.algorithm.unlock(self.index) };
        self.lock.places()[self.index].inside.store(false, Relaxed);
    }
}

impl<A: Algorithm, T: ?Sized + fmt::Debug> fmt::Debug for Guard<'_, A, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<A: Algorithm, T: ?Sized + fmt::Display> fmt::Display for Guard<'_, A, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
