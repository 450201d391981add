//! Producers and consumers share a bounded buffer. An operation is one item passed through.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use crossbeam_utils::CachePadded;

use super::race::Contender;
use super::round::{Fault, Pace, Workload};

pub const CAPACITY: usize = 16;

/// A first-in, first-out queue of [`CAPACITY`] items that blocks when full or empty.
pub trait Buffer: Default + Send + Sync + 'static {
    fn put(&self, item: u64);

    fn take(&self) -> u64;
}

/// The storage behind a [`Buffer`]. It panics if it overflows or underflows.
#[derive(Default)]
#[repr(C)]
pub struct Ring {
    head: usize,
    len: usize,
    slots: [u64; CAPACITY],
}

impl Ring {
    #[inline]
    pub fn is_full(&self) -> bool {
        self.len == CAPACITY
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn push(&mut self, item: u64) {
        assert!(!self.is_full(), "the buffer overflowed");
        self.slots[(self.head + self.len) % CAPACITY] = item;
        self.len += 1;
    }

    #[inline]
    pub fn pop(&mut self) -> u64 {
        assert!(!self.is_empty(), "the buffer underflowed");
        let item = self.slots[self.head % CAPACITY];
        self.head = (self.head + 1) % CAPACITY;
        self.len -= 1;
        item
    }
}

/// Half the threads produce and the rest consume. Shares and waits are the producers'.
pub fn entry<B: Buffer>(name: &'static str) -> Contender {
    Contender::new(name, |shape| {
        let producers = shape.threads / 2;
        assert!(producers > 0, "a buffer needs a producer and a consumer");
        Arc::new(Traffic {
            buffer: CachePadded::new(B::default()),
            producers,
            finished_producers: AtomicUsize::new(0),
            taken: AtomicU64::new(0),
            balance: AtomicU64::new(0),
        })
    })
}

/// An item is its producer's serial number, above this many bits that name the producer.
const PRODUCER_BITS: u32 = 16;

/// Follows the last item. Each consumer puts it back for the next.
const END: u64 = u64::MAX;

struct Traffic<B> {
    buffer: CachePadded<B>,
    producers: usize,
    /// `AcqRel` on each increment puts every producer's items before the last one's `END`.
    finished_producers: AtomicUsize,
    taken: AtomicU64,
    /// The sum of the items put less the sum of those taken, wrapping.
    balance: AtomicU64,
}

impl<B: Buffer> Traffic<B> {
    fn produce(&self, producer: usize, pace: &mut Pace) {
        let (mut item, mut sum) = (producer as u64, 0u64);
        pace.repeat(
            #[inline(always)]
            |watch| {
                item += 1 << PRODUCER_BITS;
                sum = sum.wrapping_add(item);
                watch.time(|| self.buffer.put(item));
            },
        );
        self.balance.fetch_add(sum, Relaxed);
        if self.finished_producers.fetch_add(1, AcqRel) + 1 == self.producers {
            self.buffer.put(END);
        }
    }

    fn consume(&self) {
        let mut latest = vec![CachePadded::new(0); self.producers];
        let (mut taken, mut sum, mut in_order) = (0, 0u64, true);
        while let item = self.buffer.take()
            && item != END
        {
            let latest = &mut *latest[item as usize % (1 << PRODUCER_BITS)];
            in_order &= *latest < item;
            *latest = item;
            taken += 1;
            sum = sum.wrapping_add(item);
        }
        self.buffer.put(END);
        assert!(in_order, "a producer's items came out of order");
        self.taken.fetch_add(taken, Relaxed);
        self.balance.fetch_sub(sum, Relaxed);
    }
}

impl<B: Buffer> Workload for Traffic<B> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        if thread < self.producers {
            self.produce(thread, pace)
        } else {
            self.consume()
        }
    }

    fn check(&self, put: u64) -> Result<(), Fault> {
        match (self.taken.load(Relaxed), self.balance.load(Relaxed)) {
            (taken, _) if taken != put => Err(format!("delivered {taken} of {put} items")),
            (_, 0) => Ok(()),
            _ => Err("delivered other items than were put".into()),
        }
    }
}
