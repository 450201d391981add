//! Taking several mutexes at once, in order of address.
//!
//! A mutex cannot move while it is borrowed, so all the threads that can reach two mutexes agree on
//! which comes first. Nobody backs off and retries, so there is no livelock either.

use std::ptr;
use std::time::{Duration, Instant};

use lock_api::{Mutex, MutexGuard, RawMutex, RawMutexTimed};

use crate::trace::{OnBehalf, Primitive};
use sealed::{Patience, Sealed};

/// Locks all of `mutexes`, and returns their guards in the order they were named.
///
/// Calls cannot deadlock or livelock with each other, whatever order each names its mutexes in,
/// since all lock in order of address. Each mutex is waited for in its own queue, with the earlier
/// ones held, so a caller can starve only if one of the mutexes allows it.
///
/// That covers the mutexes in one call. A thread that already holds a lock when it calls, or takes
/// another before it drops the guards, needs an order of its own for those.
///
/// [`LockSet`] lists what can be passed.
///
/// # Panics
///
/// If the same mutex is named twice. Nothing is locked.
///
/// # Examples
///
/// ```
/// use proberen::Mutex;
/// use proberen::deadlock::lock_all;
///
/// fn transfer(from: &Mutex<i64>, to: &Mutex<i64>, amount: i64) {
///     let (mut from, mut to) = lock_all((from, to));
///     *from -= amount;
///     *to += amount;
/// }
///
/// let (a, b) = (Mutex::new(100), Mutex::new(100));
/// std::thread::scope(|scope| {
///     scope.spawn(|| transfer(&a, &b, 30));
///     scope.spawn(|| transfer(&b, &a, 10));
/// });
/// assert_eq!((a.into_inner(), b.into_inner()), (80, 120));
/// ```
#[track_caller]
#[must_use = "the mutexes are unlocked as soon as the guards are dropped"]
pub fn lock_all<S: LockSet>(mutexes: S) -> S::Guards {
    let guards = take(mutexes, Untimed { blocks: true });
    guards.expect("a wait without a limit does not give up")
}

/// Locks all of `mutexes` if all are free, and otherwise none.
///
/// # Panics
///
/// If the same mutex is named twice.
///
/// # Examples
///
/// ```
/// use proberen::Mutex;
/// use proberen::deadlock::try_lock_all;
///
/// let (a, b) = (Mutex::new(1), Mutex::new(2));
/// let _busy = b.lock();
/// assert!(try_lock_all((&a, &b)).is_none());
/// assert!(!a.is_locked());
/// ```
#[track_caller]
#[must_use = "the mutexes are unlocked as soon as the guards are dropped"]
pub fn try_lock_all<S: LockSet>(mutexes: S) -> Option<S::Guards> {
    take(mutexes, Untimed { blocks: false })
}

/// Like [`lock_all`], but gives up, holding none, once it has waited `timeout` in all.
///
/// # Panics
///
/// If the same mutex is named twice.
#[track_caller]
#[must_use = "the mutexes are unlocked as soon as the guards are dropped"]
pub fn try_lock_all_for<S: LockSet<Timed>>(mutexes: S, timeout: Duration) -> Option<S::Guards> {
    take(mutexes, Timed(Deadline::After(timeout)))
}

/// Like [`lock_all`], but gives up, holding none, at `deadline`.
///
/// # Panics
///
/// If the same mutex is named twice.
#[track_caller]
#[must_use = "the mutexes are unlocked as soon as the guards are dropped"]
pub fn try_lock_all_until<S: LockSet<Timed>>(mutexes: S, deadline: Instant) -> Option<S::Guards> {
    take(mutexes, Timed(Deadline::At(deadline)))
}

#[track_caller]
fn take<W, S: LockSet<W>>(mutexes: S, patience: W) -> Option<S::Guards> {
    let _caller = OnBehalf::of_caller(Primitive::Mutex);
    mutexes.take(patience)
}

/// Mutexes that [`lock_all`] can take together.
///
/// | Argument | Guards |
/// |---|---|
/// | `(&a, &b, ...)`, of up to 12, which may differ in type | a tuple |
/// | `[&a, &b, ...]` | an array |
/// | `Vec<&Mutex<T>>` | a `Vec` |
/// | a borrowed slice, array or `Vec` of mutexes or of references to them | a `Vec` |
///
/// A mutex here is any [`lock_api::Mutex`], which includes the [`spin`](crate::spin) locks. The
/// trait is sealed.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::lock_all;
/// use proberen::{Mutex, spin::TicketLock};
///
/// let (name, count) = (Mutex::new("forks"), TicketLock::new(5));
/// let (name, count) = lock_all((&name, &count));
/// assert_eq!((*name, *count), ("forks", 5));
///
/// let shards: Vec<Mutex<u32>> = (1..=4).map(Mutex::new).collect();
/// assert_eq!(lock_all(&shards).iter().map(|shard| **shard).sum::<u32>(), 10);
/// ```
pub trait LockSet<W = Untimed>: Sealed {
    /// A guard for each mutex, in the order they were named.
    type Guards;

    #[doc(hidden)]
    #[track_caller]
    fn take(self, patience: W) -> Option<Self::Guards>;
}

/// The default parameter of [`LockSet`], for the calls that every mutex supports.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{LockSet, Untimed, try_lock_all};
///
/// fn all_free(mutexes: impl LockSet<Untimed>) -> bool {
///     try_lock_all(mutexes).is_some()
/// }
/// assert!(all_free([&proberen::spin::TasLock::new(())]));
/// ```
#[derive(Debug)]
pub struct Untimed {
    blocks: bool,
}

/// The parameter of a [`LockSet`] whose mutexes can all time out, as [`Mutex`](crate::Mutex) can.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{LockSet, Timed, try_lock_all_for};
/// use std::time::Duration;
///
/// fn free_soon(mutexes: impl LockSet<Timed>) -> bool {
///     try_lock_all_for(mutexes, Duration::from_millis(5)).is_some()
/// }
/// assert!(free_soon([&proberen::Mutex::new(())]));
/// ```
#[derive(Debug)]
pub struct Timed(Deadline);

#[derive(Debug)]
enum Deadline {
    /// This long after the first wait begins.
    After(Duration),
    At(Instant),
    Never,
}

mod sealed {
    use super::{Mutex, MutexGuard, RawMutex};

    pub trait Sealed {}

    /// A way to wait for each mutex of kind `R` in turn.
    pub trait Patience<R: RawMutex> {
        fn lock<'a, T: ?Sized>(&mut self, mutex: &'a Mutex<R, T>) -> Option<MutexGuard<'a, R, T>>;
    }
}

impl<R: RawMutex> Patience<R> for Untimed {
    fn lock<'a, T: ?Sized>(&mut self, mutex: &'a Mutex<R, T>) -> Option<MutexGuard<'a, R, T>> {
        if self.blocks {
            Some(mutex.lock())
        } else {
            mutex.try_lock()
        }
    }
}

impl<R: RawMutexTimed<Instant = Instant>> Patience<R> for Timed {
    fn lock<'a, T: ?Sized>(&mut self, mutex: &'a Mutex<R, T>) -> Option<MutexGuard<'a, R, T>> {
        match self.0 {
            Deadline::After(timeout) => mutex.try_lock().or_else(|| {
                self.0 = Instant::now()
                    .checked_add(timeout)
                    .map_or(Deadline::Never, Deadline::At);
                self.lock(mutex)
            }),
            Deadline::At(deadline) => mutex.try_lock_until(deadline),
            Deadline::Never => Some(mutex.lock()),
        }
    }
}

/// A mutex's address, then its position among the arguments.
type Place = (usize, usize);

fn place<R, T: ?Sized>(mutex: &Mutex<R, T>, position: usize) -> Place {
    (ptr::from_ref(mutex).addr(), position)
}

/// The positions of the arguments, in the order to lock them.
#[track_caller]
fn locking_order(places: &mut [Place]) -> impl Iterator<Item = usize> {
    places.sort_unstable();
    for [(address, first), (next_address, second)] in places.array_windows() {
        assert!(
            address != next_address,
            "the same mutex is named twice, at positions {first} and {second}: locking both would deadlock",
        );
    }
    places.iter().map(|&(_, position)| position)
}

const FILLED: &str = "the locking order names every position";

#[track_caller]
fn take_each<'a, R: RawMutex, T: ?Sized>(
    mutexes: &[&'a Mutex<R, T>],
    mut patience: impl Patience<R>,
) -> Option<Vec<MutexGuard<'a, R, T>>> {
    let mut places: Vec<Place> = (0..mutexes.len()).map(|i| place(mutexes[i], i)).collect();
    let mut guards: Vec<_> = mutexes.iter().map(|_| None).collect();
    for position in locking_order(&mut places) {
        guards[position] = Some(patience.lock(mutexes[position])?);
    }
    Some(
        guards
            .into_iter()
            .map(|guard| guard.expect(FILLED))
            .collect(),
    )
}

impl<R, T: ?Sized, const N: usize> Sealed for [&Mutex<R, T>; N] {}

impl<'a, W: Patience<R>, R: RawMutex, T: ?Sized, const N: usize> LockSet<W>
    for [&'a Mutex<R, T>; N]
{
    type Guards = [MutexGuard<'a, R, T>; N];

    fn take(self, patience: W) -> Option<Self::Guards> {
        Some(take_each(&self, patience)?.try_into().ok().expect(FILLED))
    }
}

/// Implements `LockSet` for sequences, given each one's generics and its mutexes as a slice.
macro_rules! sequences {
    ($([$($generics:tt)*] $set:ty: |$this:ident| $mutexes:expr;)+) => {$(
        impl<'a, R, $($generics)*> Sealed for $set {}

        impl<'a, W: Patience<R>, R: RawMutex, $($generics)*> LockSet<W> for $set {
            type Guards = Vec<MutexGuard<'a, R, T>>;

            fn take(self, patience: W) -> Option<Self::Guards> {
                let $this = self;
                take_each($mutexes, patience)
            }
        }
    )+};
}

sequences! {
    [T: ?Sized] Vec<&'a Mutex<R, T>>: |set| &set;
    [T: ?Sized] &[&'a Mutex<R, T>]: |set| set;
    [T: ?Sized] &Vec<&'a Mutex<R, T>>: |set| set;
    [T: ?Sized, const N: usize] &[&'a Mutex<R, T>; N]: |set| set;
    [T] &'a [Mutex<R, T>]: |set| &Vec::from_iter(set);
    [T] &'a Vec<Mutex<R, T>>: |set| &Vec::from_iter(set);
    [T, const N: usize] &'a [Mutex<R, T>; N]: |set| &set.each_ref();
}

/// Implements `LockSet` for the tuple of the members in brackets, and for each longer one.
macro_rules! tuples {
    ([$(($i:tt $R:ident $T:ident))+] $($next:tt $($rest:tt)*)?) => {
        impl<$($R, $T: ?Sized),+> Sealed for ($(&Mutex<$R, $T>,)+) {}

        impl<'a, W, $($R: RawMutex, $T: ?Sized),+> LockSet<W> for ($(&'a Mutex<$R, $T>,)+)
        where
            $(W: Patience<$R>,)+
        {
            type Guards = ($(MutexGuard<'a, $R, $T>,)+);

            fn take(self, mut patience: W) -> Option<Self::Guards> {
                let mut guards = ($(None::<MutexGuard<'a, $R, $T>>,)+);
                for position in locking_order(&mut [$(place(self.$i, $i)),+]) {
                    $(if position == $i {
                        guards.$i = Some(patience.lock(self.$i)?);
                    })+
                }
                Some(($(guards.$i.expect(FILLED),)+))
            }
        }

        tuples!(@longer [$(($i $R $T))+] $($next $($rest)*)?);
    };
    (@longer [$($members:tt)+] $next:tt $($rest:tt)*) => {
        tuples!([$($members)+ $next] $($rest)*);
    };
    (@longer [$($members:tt)+]) => {};
}

tuples! {
    [(0 R0 T0)] (1 R1 T1) (2 R2 T2) (3 R3 T3) (4 R4 T4) (5 R5 T5)
    (6 R6 T6) (7 R7 T7) (8 R8 T8) (9 R9 T9) (10 R10 T10) (11 R11 T11)
}
