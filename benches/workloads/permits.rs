//! Threads share a few permits. An operation is taking one and giving it back.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use crossbeam_utils::CachePadded;

use super::exclusion;
use super::lock::{Seat, SeatedLock};
use super::race::{Contender, Shape};
use super::round::{Pace, Workload};
use super::work::work_alone;

pub const PERMITS: usize = 2;

/// Units of work between two head counts by one thread: rare enough to cost nothing.
const COUNT_EVERY: u32 = 100_000;

pub trait Permits: Send + Sync + 'static {
    fn new(permits: usize) -> Self;

    /// Takes a permit until the result is dropped.
    fn acquire(&self) -> impl Sized;
}

/// Every thread takes one of [`PERMITS`], works `inside`, gives it back and works `outside`.
pub fn entry<P: Permits>(name: &'static str) -> Contender {
    Contender::new(name, workload::<P>)
}

/// One round's worth of [`entry`].
pub fn workload<P: Permits>(shape: Shape) -> Arc<dyn Workload> {
    sharing::<P>(PERMITS, shape)
}

/// The same with three permits.
pub fn limiter<P: Permits>(name: &'static str) -> Contender {
    Contender::new(name, |shape| sharing::<P>(3, shape))
}

fn sharing<P: Permits>(count: usize, shape: Shape) -> Arc<dyn Workload> {
    let crossings = (0..shape.threads).map(|_| CachePadded::default()).collect();
    Arc::new(Sharing {
        permits: CachePadded::new(P::new(count)),
        count,
        room: Room { crossings },
        shape,
    })
}

/// The exclusion workload, with a single permit for a lock.
pub fn as_lock<P: Permits>(name: &'static str) -> Contender {
    exclusion::entry::<OnePermit<P>>(name)
}

struct OnePermit<P>(P);

impl<P: Permits> SeatedLock for OnePermit<P> {
    type Data = ();

    const SEATS: usize = usize::MAX;

    fn new((): ()) -> Self {
        Self(P::new(1))
    }

    fn seat(&self) -> impl Seat<Data = ()> {
        OnePermit(&self.0)
    }
}

impl<P: Permits> Seat for OnePermit<&P> {
    type Data = ();

    #[inline(always)]
    fn with<R>(&mut self, work: impl FnOnce(&mut ()) -> R) -> R {
        let _permit = self.0.acquire();
        work(&mut ())
    }
}

/// Who holds a permit. A shared count would cost as much as the semaphore it checks, so each
/// thread counts its own entries and exits instead: odd means inside.
struct Room {
    /// Release stores pair with the acquire loads in `heads`: whoever sees a thread enter also
    /// sees the exit that made room for it.
    crossings: Vec<CachePadded<AtomicU64>>,
}

impl Room {
    /// Counts threads that were surely inside together: those that two passes find on one visit.
    #[cold]
    fn heads(&self) -> usize {
        let pass = || self.crossings.iter().map(|count| count.load(Acquire));
        let first: Vec<u64> = pass().collect();
        pass()
            .zip(first)
            .filter(|&(now, then)| now == then && now % 2 == 1)
            .count()
    }
}

struct Sharing<P> {
    permits: CachePadded<P>,
    count: usize,
    room: Room,
    shape: Shape,
}

impl<P: Permits> Workload for Sharing<P> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let Shape {
            inside, outside, ..
        } = self.shape;
        let crossings = &self.room.crossings[thread];
        // The semaphore's own calls pass for 30 units.
        let interval = u64::from(COUNT_EVERY.div_ceil(inside + outside + 30));
        let (mut entries, mut next_count) = (0, 0);
        pace.repeat(
            #[inline(always)]
            |watch| {
                let permit = watch.time(|| self.permits.acquire());
                crossings.store(2 * entries + 1, Release);
                work_alone(inside);
                if entries == next_count {
                    next_count += interval;
                    let heads = self.room.heads();
                    if heads > self.count {
                        // Unwinding gives the permit back, so the others must not count this one.
                        crossings.store(2 * entries + 2, Release);
                        panic!("{heads} threads held {} permits", self.count);
                    }
                }
                entries += 1;
                crossings.store(2 * entries, Release);
                drop(permit);
                work_alone(outside);
            },
        );
    }
}
