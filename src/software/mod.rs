//! Locks made of loads and stores alone: no read-modify-write in lock or unlock.
//!
//! Each of these algorithms needs every thread to have an identity of its own. A thread gets one
//! by taking a [`Seat`], and locks through the seat.
//!
//! ```
//! use proberen::software::Peterson;
//!
//! let mut counter = Peterson::new(0);
//! std::thread::scope(|s| {
//!     for mut seat in counter.seats() {
//!         s.spawn(move || (0..1000).for_each(|_| *seat.lock() += 1));
//!     }
//! });
//! assert_eq!(counter.into_inner(), 2000);
//! ```
//!
//! All are free of deadlock. They never sleep; with the `std` feature a waiter yields its CPU.
//! One that had to do so steps aside before its next entry protocol, unless the lock is free. Both
//! are as at the locks in `spin`, and so is the danger: **a real-time thread that spins here never
//! lets an ordinary holder on its CPU run**, although it yields.
//!
//! | Lock | Seats | Free of starvation | A waiter is overtaken | Steps when alone |
//! |---|---|---|---|---|
//! | [`Dekker`] | 2 | yes | only until it sees that it has the turn | O(1) |
//! | [`Peterson`] | 2 | yes | at most once | O(1) |
//! | [`Filter`] | N | yes | without bound | O(N²) |
//! | [`Dijkstra`] | N | no | without bound | O(N) |
//! | [`Knuth`] | N | yes | at most 2ᴺ⁻¹ − 1 times | O(N) |
//! | [`EisenbergMcGuire`] | N | yes | at most N − 1 times | O(N) |
//! | [`Burns`] | N | no | without bound | O(N) |
//! | [`Szymanski`] | N | yes | at most twice by each seat | O(N) |
//! | [`Bakery`] | N | yes | never, once it has its number | O(N) |
//! | [`BlackWhiteBakery`] | N | yes | never, once it has its ticket | O(N) |
//! | [`LamportFast`] | N | no | without bound | O(1) |
//! | [`Tournament`] | N | yes | at most once at each node | O(log N) |
//!
//! The papers assume that memory is sequentially consistent, and real processors let a load pass
//! an earlier store. The code in [`algorithm`] has a fence wherever a proof needs that order, or
//! else makes every access sequentially consistent.

pub mod algorithm;
mod lock;
mod register;

pub use lock::{Algorithm, Guard, Lock, Seat, SeatTable, Seats};

/// Dekker's lock for two threads, the first correct one. See [`algorithm::Dekker`].
///
/// ```
/// let lock = proberen::software::Dekker::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type Dekker<T> = Lock<algorithm::Dekker, T>;

/// Peterson's lock for two threads. See [`algorithm::Peterson`].
///
/// ```
/// let lock = proberen::software::Peterson::new(0);
/// let (first, second) = (lock.seat(), lock.seat());
/// assert!(first.is_some() && second.is_some() && lock.seat().is_none());
/// ```
pub type Peterson<T> = Lock<algorithm::Peterson, T>;

/// Peterson's lock for `N` threads. See [`algorithm::Filter`].
///
/// ```
/// let lock = proberen::software::Filter::<_, 4>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type Filter<T, const N: usize> = Lock<algorithm::Filter<N>, T>;

/// Dijkstra's lock for `N` threads. See [`algorithm::Dijkstra`].
///
/// ```
/// let lock = proberen::software::Dijkstra::<_, 4>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type Dijkstra<T, const N: usize> = Lock<algorithm::Dijkstra<N>, T>;

/// Knuth's lock for `N` threads. See [`algorithm::Knuth`].
///
/// ```
/// let lock = proberen::software::Knuth::<_, 4>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type Knuth<T, const N: usize> = Lock<algorithm::Knuth<N>, T>;

/// Eisenberg and McGuire's lock for `N` threads. See [`algorithm::EisenbergMcGuire`].
///
/// ```
/// let lock = proberen::software::EisenbergMcGuire::<_, 4>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type EisenbergMcGuire<T, const N: usize> = Lock<algorithm::EisenbergMcGuire<N>, T>;

/// Burns's lock for `N` threads, with one bit for each. See [`algorithm::Burns`].
///
/// ```
/// let lock = proberen::software::Burns::<_, 4>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type Burns<T, const N: usize> = Lock<algorithm::Burns<N>, T>;

/// Szymanski's lock for `N` threads. See [`algorithm::Szymanski`].
///
/// ```
/// let lock = proberen::software::Szymanski::<_, 4>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type Szymanski<T, const N: usize> = Lock<algorithm::Szymanski<N>, T>;

/// Lamport's bakery for `N` threads: first come, first served. See [`algorithm::Bakery`].
///
/// ```
/// use proberen::software::Bakery;
///
/// static LOG: Bakery<Vec<&str>, 8> = Bakery::new(Vec::new());
/// LOG.seat().unwrap().lock().push("served");
/// ```
pub type Bakery<T, const N: usize> = Lock<algorithm::Bakery<N>, T>;

/// A bakery for `N` threads whose numbers never run out. See [`algorithm::BlackWhiteBakery`].
///
/// ```
/// let lock = proberen::software::BlackWhiteBakery::<_, 4>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type BlackWhiteBakery<T, const N: usize> = Lock<algorithm::BlackWhiteBakery<N>, T>;

/// Lamport's fast mutex for `N` threads. See [`algorithm::LamportFast`].
///
/// ```
/// let lock = proberen::software::LamportFast::<_, 64>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type LamportFast<T, const N: usize> = Lock<algorithm::LamportFast<N>, T>;

/// A tree of two-thread locks, for `N` threads. See [`algorithm::Tournament`].
///
/// ```
/// let lock = proberen::software::Tournament::<_, 5>::new(0);
/// *lock.seat().unwrap().lock() += 1;
/// ```
pub type Tournament<T, const N: usize> = Lock<algorithm::Tournament<N>, T>;
