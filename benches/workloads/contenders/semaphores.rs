//! Semaphores, and whatever else can do a semaphore's job in some workload.

use std::sync::Mutex;

use crossbeam_utils::CachePadded;
use proberen::{BinarySemaphore, Event, Pool, Semaphore};

use super::condvars::{Kit, ParkingLot, Std, Usync, condvar_peers};
use crate::buffer::{self, Buffer, CAPACITY, Ring};
use crate::permits::{self, Permits};
use crate::ping_pong::{self, Signals};
use crate::race::Contender;

/// Enters every counting semaphore through the function `$entry`.
macro_rules! counting {
    ($entry:ident) => {{
        let ready_made = vec![
            $entry::<Semaphore>("proberen::Semaphore"),
            $entry::<Fair>("proberen::Semaphore/fair"),
            #[cfg(target_os = "linux")]
            $entry::<super::posix::Semaphore>("libc::sem_t"),
            $entry::<async_lock::Semaphore>("async_lock::Semaphore"),
        ];
        [ready_made, condvar_peers!($entry, FromCondvar)].concat()
    }};
}

/// One permit, used as a lock.
pub fn as_locks() -> Vec<Contender> {
    use permits::as_lock;
    counting!(as_lock)
}

pub fn permits() -> Vec<Contender> {
    use permits::entry;
    [
        counting!(entry),
        vec![entry::<Pool<usize>>("proberen::Pool")],
    ]
    .concat()
}

/// Ours, and what a programmer builds from each peer's `Mutex` and `Condvar`.
pub fn limiters() -> Vec<Contender> {
    use permits::limiter;
    vec![
        limiter::<Semaphore>("proberen::Semaphore"),
        limiter::<Pool<usize>>("proberen::Pool"),
        limiter::<FromCondvar<Std>>("std::Condvar"),
        limiter::<FromCondvar<ParkingLot>>("parking_lot::Condvar"),
        limiter::<FromCondvar<Usync>>("usync::Condvar"),
    ]
}

pub fn ping_pong() -> Vec<Contender> {
    use ping_pong::entry;
    let binary = vec![
        entry::<BinarySemaphore>("proberen::BinarySemaphore"),
        entry::<Event>("proberen::Event"),
    ];
    [counting!(entry), binary].concat()
}

pub fn buffers() -> Vec<Contender> {
    fn entry<S: Signals>(name: &'static str) -> Contender {
        buffer::entry::<SemaphoreBuffer<S>>(name)
    }
    counting!(entry)
}

/// Dijkstra's bounded buffer. The ring has the same lock whatever the semaphores, so that they
/// alone make the difference.
struct SemaphoreBuffer<S> {
    free: CachePadded<S>,
    filled: CachePadded<S>,
    ring: CachePadded<Mutex<Ring>>,
}

impl<S: Signals> Default for SemaphoreBuffer<S> {
    fn default() -> Self {
        Self {
            free: S::new(CAPACITY).into(),
            filled: S::new(0).into(),
            ring: CachePadded::default(),
        }
    }
}

impl<S: Signals> Buffer for SemaphoreBuffer<S> {
    #[inline]
    fn put(&self, item: u64) {
        self.free.wait();
        self.ring.lock().unwrap().push(item);
        self.filled.signal();
    }

    #[inline]
    fn take(&self) -> u64 {
        self.filled.wait();
        let item = self.ring.lock().unwrap().pop();
        self.free.signal();
        item
    }
}

/// Implements [`Signals`] for a type, given how it is made, waited for and signalled.
macro_rules! signals {
    ($($type:ty: |$count:ident| $new:expr, |$this:ident| $wait:expr, $signal:expr;)*) => {$(
        impl Signals for $type {
            fn new($count: usize) -> Self {
                $new
            }

            #[inline(always)]
            fn wait(&self) {
                let $this = self;
                $wait;
            }

            #[inline(always)]
            fn signal(&self) {
                let $this = self;
                $signal;
            }
        }
    )*};
}

/// Implements [`Permits`] for a type, given how it is made and how it hands out a guard.
macro_rules! permits {
    ($($type:ty: |$count:ident| $new:expr, |$this:ident| $acquire:expr;)*) => {$(
        impl Permits for $type {
            fn new($count: usize) -> Self {
                $new
            }

            #[inline(always)]
            fn acquire(&self) -> impl Sized {
                let $this = self;
                $acquire
            }
        }
    )*};
}

struct Fair(Semaphore);

signals! {
    Semaphore: |n| Self::new(n), |sem| sem.wait(), sem.signal();
    Fair: |n| Self(Semaphore::fair(n)), |fair| fair.0.wait(), fair.0.signal();
    async_lock::Semaphore: |n| Self::new(n), |sem| sem.acquire_blocking().forget(), sem.add_permits(1);
    // These two serve only for ping-pong, which has one waiter and a count that starts at 0.
    BinarySemaphore: |_n| Self::new(false), |sem| sem.wait(), sem.signal();
    Event: |_n| Self::new(), |event| { event.wait(); event.reset() }, event.set();
}

permits! {
    Semaphore: |n| Self::new(n), |sem| sem.acquire();
    Fair: |n| Self(Semaphore::fair(n)), |fair| fair.0.acquire();
    Pool<usize>: |n| Self::new(0..n), |pool| pool.take();
    async_lock::Semaphore: |n| Self::new(n), |sem| sem.acquire_blocking();
}

/// Marks a semaphore that has no guard of its own, and so gets a [`Permit`].
pub trait Unguarded: Signals {}

struct Permit<'a, S: Signals>(&'a S);

impl<S: Signals> Drop for Permit<'_, S> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.signal();
    }
}

impl<S: Unguarded> Permits for S {
    fn new(permits: usize) -> Self {
        Signals::new(permits)
    }

    #[inline(always)]
    fn acquire(&self) -> impl Sized {
        self.wait();
        Permit(self)
    }
}

/// The semaphore that a programmer builds from a mutex and a condition variable.
struct FromCondvar<K: Kit> {
    count: K::Mutex<usize>,
    positive: K::Condvar,
}

impl<K: Kit> Unguarded for FromCondvar<K> {}

impl<K: Kit> Signals for FromCondvar<K> {
    fn new(count: usize) -> Self {
        let semaphore = Self {
            count: Default::default(),
            positive: Default::default(),
        };
        *K::lock(&semaphore.count) = count;
        semaphore
    }

    #[inline]
    fn wait(&self) {
        *K::lock_when(&self.count, &self.positive, |&count| count > 0) -= 1;
    }

    #[inline]
    fn signal(&self) {
        let mut count = K::lock(&self.count);
        *count += 1;
        K::leave(count, || K::notify_one(&self.positive));
    }
}
