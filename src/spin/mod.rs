//! Locks made of read-modify-write instructions, which never sleep.
//!
//! They need neither an operating system nor an allocator. With the `std` feature a waiter yields
//! its CPU after a short spin, so more threads than cores still make progress. At the locks that
//! keep order, a thread that had to do so yields again if the next one that it comes to is held:
//! once, or for up to about 1 ms while the queue stays and other threads want its CPU. The order
//! counts from when it then takes its place, and any lock that it holds already stays held
//! meanwhile. A free lock is taken at once. Where threads can sleep, `Mutex` is nearly always the
//! better choice.
//!
//! **A real-time thread that spins here never lets an ordinary holder on its CPU run.** Yielding
//! does not help: under `SCHED_FIFO` or `SCHED_RR` it offers the CPU only to threads of the same
//! priority. Share these locks only among threads of one priority, or on separate CPUs.
//!
//! | Lock | Order | Waiters spin on |
//! |---|---|---|
//! | [`TasLock`] | none: a waiter can starve | one shared flag, which they only read |
//! | [`SwapLock`] | none: a waiter can starve | one shared flag, which they write |
//! | [`TicketLock`] | first come, first served | one shared counter |
//! | [`McsLock`] | first come, first served | a flag each |
//! | [`ClhLock`] | first come, first served, for up to 16 waiters | the flag of the one ahead |
//! | [`AndersonLock`] | first come, first served | a slot each, or a shared one if there are more waiters than slots |
//!
//! All are [`lock_api::Mutex`]es. Their guards can be moved, forgotten, and dropped in any order.

mod anderson;
mod clh;
mod flag;
mod mcs;
mod ticket;

pub use anderson::RawAndersonLock;
pub use clh::{ClhNode, RawClhLock};
pub use flag::{RawSwapLock, RawTasLock};
pub use mcs::RawMcsLock;
pub use ticket::{RawTicketLock, Ticket};

/// A test-and-set lock whose waiters test before they set, and back off. It keeps no order.
///
/// ```
/// static HITS: proberen::spin::TasLock<u32> = proberen::spin::TasLock::new(0);
/// *HITS.lock() += 1;
/// ```
#[doc(alias = "SpinLock", alias = "TTAS", alias = "TSL")]
pub type TasLock<T> = lock_api::Mutex<RawTasLock, T>;

/// The simplest spinlock: it swaps until it gets the lock. It keeps no order.
///
/// ```
/// let lock = proberen::spin::SwapLock::new(0);
/// let guard = lock.lock();
/// assert!(lock.try_lock().is_none());
/// # drop(guard);
/// ```
#[doc(alias = "XCHG")]
pub type SwapLock<T> = lock_api::Mutex<RawSwapLock, T>;

/// A lock that serves threads in the order in which they drew their tickets.
///
/// ```
/// let lock = proberen::spin::TicketLock::new(Vec::new());
/// lock.lock().push("first");
/// ```
pub type TicketLock<T> = lock_api::Mutex<RawTicketLock, T>;

/// The queue lock of Mellor-Crummey and Scott: first come, first served, and each waiter spins
/// on a flag of its own.
///
/// ```
/// use proberen::spin::McsLock;
///
/// let (a, b) = (McsLock::new(1), McsLock::new(2));
/// let (first, second) = (a.lock(), b.lock());
/// drop(first); // in any order
/// assert_eq!(*second, 2);
/// ```
pub type McsLock<T> = lock_api::Mutex<RawMcsLock, T>;

/// The queue lock of Craig, Landin and Hagersten: first come, first served, and each waiter spins on
/// the flag of the one ahead.
///
/// It has room for 16 waiters, and takes about 4 KB. More than that wait in no order for a place in the
/// queue. A [`RawClhLock`] can have any room from 1 to 254.
///
/// ```
/// static HITS: proberen::spin::ClhLock<u32> = proberen::spin::ClhLock::new(0);
/// *HITS.lock() += 1;
/// ```
pub type ClhLock<T> = lock_api::Mutex<RawClhLock, T>;

/// Anderson's array lock: first come, first served, and each waiter spins on one of `N` slots.
///
/// Each slot takes a cache line or two. Any number of threads may use it, and keep their order.
///
/// ```
/// let lock = proberen::spin::AndersonLock::<_, 4>::new(0);
/// *lock.lock() += 1;
/// ```
#[doc(alias = "ABQL")]
pub type AndersonLock<T, const N: usize = 16> = lock_api::Mutex<RawAndersonLock<N>, T>;

/// The guard of a [`TasLock`].
///
/// ```
/// let lock = proberen::spin::TasLock::new(1);
/// let guard: proberen::spin::TasLockGuard<'_, i32> = lock.lock();
/// assert_eq!(*guard, 1);
/// ```
pub type TasLockGuard<'a, T> = lock_api::MutexGuard<'a, RawTasLock, T>;
/// The guard of a [`SwapLock`].
///
/// ```
/// let lock = proberen::spin::SwapLock::new(1);
/// let guard: proberen::spin::SwapLockGuard<'_, i32> = lock.lock();
/// assert_eq!(*guard, 1);
/// ```
pub type SwapLockGuard<'a, T> = lock_api::MutexGuard<'a, RawSwapLock, T>;
/// The guard of a [`TicketLock`].
///
/// ```
/// let lock = proberen::spin::TicketLock::new(1);
/// let guard: proberen::spin::TicketLockGuard<'_, i32> = lock.lock();
/// assert_eq!(*guard, 1);
/// ```
pub type TicketLockGuard<'a, T> = lock_api::MutexGuard<'a, RawTicketLock, T>;
/// The guard of a [`McsLock`].
///
/// ```
/// let lock = proberen::spin::McsLock::new(1);
/// let guard: proberen::spin::McsLockGuard<'_, i32> = lock.lock();
/// assert_eq!(*guard, 1);
/// ```
pub type McsLockGuard<'a, T> = lock_api::MutexGuard<'a, RawMcsLock, T>;
/// The guard of a [`ClhLock`].
///
/// ```
/// let lock = proberen::spin::ClhLock::new(1);
/// let guard: proberen::spin::ClhLockGuard<'_, i32> = lock.lock();
/// assert_eq!(*guard, 1);
/// ```
pub type ClhLockGuard<'a, T> = lock_api::MutexGuard<'a, RawClhLock, T>;
/// The guard of an [`AndersonLock`].
///
/// ```
/// let lock = proberen::spin::AndersonLock::<_, 4>::new(1);
/// let guard: proberen::spin::AndersonLockGuard<'_, i32, 4> = lock.lock();
/// assert_eq!(*guard, 1);
/// ```
pub type AndersonLockGuard<'a, T, const N: usize = 16> =
    lock_api::MutexGuard<'a, RawAndersonLock<N>, T>;
