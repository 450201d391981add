//! Three things that people do under a mutex: a short update, a system call, and a sleep.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::Write;
use std::thread;
use std::time::Duration;

use super::Store;
use crate::lock::{Seat, SeatedLock};
use crate::race::Shape;
use crate::round::Watch;
use crate::work::{Dice, work_alone};

/// Runs `work` under a lock, and times the wait for that.
#[inline(always)]
fn timed<S: Seat, R>(seat: &mut S, watch: &mut Watch, work: impl FnOnce(&mut S::Data) -> R) -> R {
    watch.begin();
    seat.with(
        #[inline(always)]
        |data| {
            watch.end();
            work(data)
        },
    )
}

pub type Deadlines = BinaryHeap<Reverse<u64>>;

/// A priority queue of deadlines. An operation takes the earliest out, works `inside` on it with
/// the lock released, and puts it back with a later deadline.
pub struct Heap<L>(L);

/// The deadlines that are left when every thread has taken one out.
const DEADLINES: u32 = 1000;

impl<L: SeatedLock<Data = Deadlines>> Store for Heap<L> {
    fn new(shape: Shape) -> Self {
        Self(L::new(
            vec![Reverse(0); DEADLINES as usize + shape.threads].into(),
        ))
    }

    #[inline(always)]
    fn operation(&self, shape: Shape) -> impl FnMut(&mut Dice, &mut Watch) -> u64 {
        let mut seat = self.0.seat();
        #[inline(always)]
        move |dice, watch| {
            let earliest = timed(&mut seat, watch, BinaryHeap::pop);
            let Reverse(deadline) = earliest.expect("the priority queue ran empty");
            work_alone(shape.inside);
            let delay = u64::from(1 + dice.roll(DEADLINES));
            seat.with(|heap| heap.push(Reverse(deadline + delay)));
            delay
        }
    }

    fn total(&self) -> u64 {
        (self.0.seat()).with(|heap| heap.iter().map(|deadline| deadline.0).sum())
    }
}

/// A log that numbers its records, and writes each with one system call. It goes to the null device,
/// so that no disk is measured.
pub struct Log<L> {
    records: L,
    file: File,
}

impl<L: SeatedLock<Data = u64>> Store for Log<L> {
    fn new(_shape: Shape) -> Self {
        let path = if cfg!(windows) { "NUL" } else { "/dev/null" };
        let file = File::options().write(true).open(path);
        Self {
            records: L::new(0),
            file: file.expect("the null device can be written"),
        }
    }

    #[inline(always)]
    fn operation(&self, _shape: Shape) -> impl FnMut(&mut Dice, &mut Watch) -> u64 {
        let mut seat = self.records.seat();
        #[inline(always)]
        move |_dice, watch| {
            timed(&mut seat, watch, |records| {
                let number = *records + 1;
                let written = (&self.file).write_all(&number.to_le_bytes());
                written.expect("the null device takes everything");
                *records = number;
            });
            1
        }
    }

    fn total(&self) -> u64 {
        self.records.seat().with(|records| *records)
    }
}

/// A counter whose holder works `inside`, and now and then sleeps, as on a page fault or a flush.
pub struct Sleeper<L>(L);

const NAP: Duration = Duration::from_micros(200);
const OPERATIONS_FOR_A_NAP: u32 = 1000;

impl<L: SeatedLock<Data = u64>> Store for Sleeper<L> {
    fn new(_shape: Shape) -> Self {
        Self(L::new(0))
    }

    #[inline(always)]
    fn operation(&self, shape: Shape) -> impl FnMut(&mut Dice, &mut Watch) -> u64 {
        let mut seat = self.0.seat();
        #[inline(always)]
        move |dice, watch| {
            timed(&mut seat, watch, |count| {
                let seen = *count;
                work_alone(shape.inside);
                if dice.roll(OPERATIONS_FOR_A_NAP) == 0 {
                    thread::sleep(NAP);
                }
                *count = seen + 1;
            });
            1
        }
    }

    fn total(&self) -> u64 {
        self.0.seat().with(|count| *count)
    }
}
