//! Readers-writers locks: the fast [`RwLock`], two variants of it, and four that keep a strict
//! policy.
//!
//! | Lock | Who can starve | A second read by the same thread |
//! |---|---|---|
//! | [`RwLock`] | nobody | can deadlock |
//! | [`ReadMostlyRwLock`] | nobody | can deadlock |
//! | [`RecursiveRwLock`] | writers | is safe |
//! | [`ReaderFirstRwLock`] | writers | is safe |
//! | [`WriterFirstRwLock`] | readers | can deadlock |
//! | [`PhaseFairRwLock`] | nobody | can deadlock |
//! | [`FifoRwLock`] | nobody | can deadlock |
//!
//! A second read deadlocks when a writer has come in between: the writer waits for the first
//! guard, and the second read waits behind the writer.
//!
//! All are [`lock_api::RwLock`]s with timeouts, fair unlocking and downgrade, and none is poisoned
//! by a panic. A read panics if about [`MAX_READERS`] read guards exist, which only forgetting
//! them can bring about. `try_read` then returns `None`. A read guard's `unlocked` or `bump` that
//! meets the limit aborts the process, because `lock_api` cannot unwind without the lock.

mod default_policy;
mod policy;
mod raw;
mod read_mostly;
mod recursive;
mod strict;
mod traits;

pub use policy::{Fifo, PhaseFair, Policy, ReaderFirst, WriterFirst};
pub use raw::RawRwLock;
pub use read_mostly::{RawReadMostlyRwLock, ReadPass};
pub use recursive::RawRwLockRecursive;
pub use strict::RawStrictRwLock;

pub(crate) use traits::RawRwLockWithin;

/// The number of read guards at which a further read panics.
pub const MAX_READERS: u32 = 1 << 30;

/// A lock for many readers or one writer, in one word.
///
/// ```
/// use proberen::{RwLock, RwLockWriteGuard};
///
/// let config = RwLock::new(String::from("v1"));
/// let (a, b) = (config.read(), config.read());
/// assert_eq!(*a, *b);
/// drop((a, b));
///
/// let mut writer = config.write();
/// writer.push_str(".1");
/// let reader = RwLockWriteGuard::downgrade(writer); // no other writer gets in between
/// assert_eq!(*reader, "v1.1");
/// ```
///
/// # Order
///
/// Sleeping readers and writers share one queue, in order of arrival. New readers keep out while a
/// writer sleeps at its head. A running thread may overtake a waiter that is being woken, within
/// the bound of a [`Mutex`](crate::Mutex). So nobody starves, and a second read by the same thread
/// can deadlock.
///
/// # Upgrades
///
/// One thread at a time may hold an *upgradable* read, beside any readers. Writers and other
/// upgradable readers that wait for it keep no reader out. Its upgrade goes ahead of them, and
/// keeps new readers out until it succeeds or gives up.
///
/// # Sharing
///
/// Readers share the data, so the lock can be shared only if the data can:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::RwLock::new(std::cell::Cell::new(0)));
/// ```
pub type RwLock<T> = lock_api::RwLock<RawRwLock, T>;

/// Shared access to the data of a [`RwLock`].
///
/// ```
/// let lock = proberen::RwLock::new(1);
/// let guard: proberen::RwLockReadGuard<'_, i32> = lock.read();
/// assert_eq!(*guard, 1);
/// ```
pub type RwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLock, T>;
/// Exclusive access to the data of a [`RwLock`].
///
/// ```
/// let lock = proberen::RwLock::new(1);
/// let guard: proberen::RwLockWriteGuard<'_, i32> = lock.write();
/// assert_eq!(*guard, 1);
/// ```
pub type RwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLock, T>;
/// Shared access to the data of a [`RwLock`], which can become exclusive with no writer between.
///
/// ```
/// let names = proberen::RwLock::new(vec!["a"]);
/// let mut guard = names.upgradable_read();
/// if !guard.contains(&"b") {
///     guard.with_upgraded(|names| names.push("b"));
/// }
/// assert_eq!(*guard, ["a", "b"]);
/// ```
pub type RwLockUpgradableReadGuard<'a, T> = lock_api::RwLockUpgradableReadGuard<'a, RawRwLock, T>;
/// A [`RwLockReadGuard`] narrowed to a part of the data.
///
/// ```
/// let pair = proberen::RwLock::new((1, 2));
/// let second = proberen::RwLockReadGuard::map(pair.read(), |pair| &pair.1);
/// assert_eq!(*second, 2);
/// ```
pub type MappedRwLockReadGuard<'a, T> = lock_api::MappedRwLockReadGuard<'a, RawRwLock, T>;
/// A [`RwLockWriteGuard`] narrowed to a part of the data.
///
/// ```
/// let pair = proberen::RwLock::new((1, 2));
/// let second = proberen::RwLockWriteGuard::map(pair.write(), |pair| &mut pair.1);
/// assert_eq!(*second, 2);
/// ```
pub type MappedRwLockWriteGuard<'a, T> = lock_api::MappedRwLockWriteGuard<'a, RawRwLock, T>;
/// A [`RwLockReadGuard`] that keeps its lock alive through an `Arc`.
///
/// ```
/// let guard = std::sync::Arc::new(proberen::RwLock::new(1)).read_arc();
/// assert_eq!(*guard, 1);
/// ```
pub type ArcRwLockReadGuard<T> = lock_api::ArcRwLockReadGuard<RawRwLock, T>;
/// A [`RwLockWriteGuard`] that keeps its lock alive through an `Arc`.
///
/// ```
/// let guard = std::sync::Arc::new(proberen::RwLock::new(1)).write_arc();
/// assert_eq!(*guard, 1);
/// ```
pub type ArcRwLockWriteGuard<T> = lock_api::ArcRwLockWriteGuard<RawRwLock, T>;

/// A [`RwLockUpgradableReadGuard`] that keeps its lock alive through an `Arc`.
pub type ArcRwLockUpgradableReadGuard<T> = lock_api::ArcRwLockUpgradableReadGuard<RawRwLock, T>;

/// A lock whose readers do not slow each other down, for data that is rarely written.
///
/// After some hundreds of reads with no write, each reader writes only to a cache line of its
/// thread's own. The next write then costs about a microsecond more, and makes it an ordinary
/// [`RwLock`] again, whose order it has. There are lines for 64 threads. A reader that finds its
/// place taken uses the ordinary lock.
///
/// ```
/// let routes = proberen::rwlock::ReadMostlyRwLock::new(vec!["/"]);
/// std::thread::scope(|s| {
///     s.spawn(|| (0..1000).for_each(|_| assert_eq!(routes.read()[0], "/")));
///     routes.write().push("/about");
/// });
/// ```
#[doc(alias = "BRAVO", alias = "ShardedLock")]
pub type ReadMostlyRwLock<T> = lock_api::RwLock<RawReadMostlyRwLock, T>;

/// A [`RwLock`] at which a reader may always join other readers, so a thread that is reading may
/// safely read again. Writers can starve.
///
/// ```
/// let lock = proberen::rwlock::RecursiveRwLock::new(1);
/// let outer = lock.read();
/// assert_eq!(*lock.read(), *outer); // even if a writer has come since
/// ```
pub type RecursiveRwLock<T> = lock_api::RwLock<RawRwLockRecursive, T>;
/// Shared access to the data of a [`RecursiveRwLock`].
pub type RecursiveRwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLockRecursive, T>;
/// Exclusive access to the data of a [`RecursiveRwLock`].
pub type RecursiveRwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLockRecursive, T>;
/// Upgradable access to the data of a [`RecursiveRwLock`].
pub type RecursiveRwLockUpgradableReadGuard<'a, T> =
    lock_api::RwLockUpgradableReadGuard<'a, RawRwLockRecursive, T>;
/// A [`RecursiveRwLockReadGuard`] narrowed to a part of the data.
pub type MappedRecursiveRwLockReadGuard<'a, T> =
    lock_api::MappedRwLockReadGuard<'a, RawRwLockRecursive, T>;
/// A [`RecursiveRwLockWriteGuard`] narrowed to a part of the data.
pub type MappedRecursiveRwLockWriteGuard<'a, T> =
    lock_api::MappedRwLockWriteGuard<'a, RawRwLockRecursive, T>;

/// A lock at which a reader waits only for an active writer, and waiting readers go first when a
/// writer leaves. Writers can starve. A thread that is reading may safely read again.
///
/// ```
/// let lock = proberen::rwlock::ReaderFirstRwLock::new(1);
/// let outer = lock.read();
/// assert_eq!(*lock.read(), *outer); // even if a writer has come since
/// ```
pub type ReaderFirstRwLock<T> = lock_api::RwLock<RawStrictRwLock<ReaderFirst>, T>;

/// A lock that no reader enters while a writer waits. Readers can starve, and a second read by
/// the same thread can deadlock.
///
/// ```
/// let price = proberen::rwlock::WriterFirstRwLock::new(10);
/// *price.write() = 12;
/// assert_eq!(*price.read(), 12);
/// ```
pub type WriterFirstRwLock<T> = lock_api::RwLock<RawStrictRwLock<WriterFirst>, T>;

/// A lock at which readers and writers take turns (Brandenburg and Anderson): a leaving writer
/// admits all waiting readers, and new readers queue behind a waiting writer. Nobody starves, and
/// a reader waits for one writer at most. A second read by the same thread can deadlock.
///
/// ```
/// let routes = proberen::rwlock::PhaseFairRwLock::new(vec!["/"]);
/// routes.write().push("/about");
/// assert_eq!(routes.read().len(), 2);
/// ```
pub type PhaseFairRwLock<T> = lock_api::RwLock<RawStrictRwLock<PhaseFair>, T>;

/// A lock that serves in order of arrival, and admits neighbouring readers together. Nobody
/// starves. A second read by the same thread can deadlock.
///
/// ```
/// let ledger = proberen::rwlock::FifoRwLock::new(0);
/// let reader = ledger.read();
/// assert!(ledger.try_write().is_none());
/// # drop(reader);
/// ```
pub type FifoRwLock<T> = lock_api::RwLock<RawStrictRwLock<Fifo>, T>;

#[cold]
#[track_caller]
fn too_many_readers(limit: u32) -> ! {
    panic!("too many readers: the lock has {limit} read guards; are they being forgotten?")
}
