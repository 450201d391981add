//! Three things that people do under a mutex: a short update, a system call, and a sleep.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::Write;
use std::thread;
use std::time::Duration;

use super::Store;
use crate::contenders::condvars::Kit;
use crate::race::Shape;
use crate::round::Watch;
use crate::work::{Dice, work_alone};

/// A priority queue of deadlines. An operation takes the earliest out, works `inside` on it with
/// the lock released, and puts it back with a later deadline.
pub struct Heap<K: Kit>(K::Mutex<BinaryHeap<Reverse<u64>>>);

/// The deadlines that are left when every thread has taken one out.
const DEADLINES: u32 = 1000;

impl<K: Kit> Store for Heap<K> {
    fn new(shape: Shape) -> Self {
        let heap = Self(Default::default());
        *K::lock(&heap.0) = vec![Reverse(0); DEADLINES as usize + shape.threads].into();
        heap
    }

    #[inline(always)]
    fn operate(&self, shape: Shape, dice: &mut Dice, watch: &mut Watch) -> u64 {
        let earliest = watch.time(|| K::lock(&self.0)).pop();
        let Reverse(deadline) = earliest.expect("the priority queue ran empty");
        work_alone(shape.inside);
        let delay = u64::from(1 + dice.roll(DEADLINES));
        K::lock(&self.0).push(Reverse(deadline + delay));
        delay
    }

    fn total(&self) -> u64 {
        K::lock(&self.0).iter().map(|deadline| deadline.0).sum()
    }
}

/// A log that numbers its records, and writes each with one system call. It goes to the null device,
/// so that no disk is measured.
pub struct Log<K: Kit> {
    records: K::Mutex<u64>,
    file: File,
}

impl<K: Kit> Store for Log<K> {
    fn new(_shape: Shape) -> Self {
        let path = if cfg!(windows) { "NUL" } else { "/dev/null" };
        let file = File::options().write(true).open(path);
        Self {
            records: Default::default(),
            file: file.expect("the null device can be written"),
        }
    }

    #[inline(always)]
    fn operate(&self, _shape: Shape, _dice: &mut Dice, watch: &mut Watch) -> u64 {
        let mut records = watch.time(|| K::lock(&self.records));
        let number = *records + 1;
        let written = (&self.file).write_all(&number.to_le_bytes());
        written.expect("the null device takes everything");
        *records = number;
        1
    }

    fn total(&self) -> u64 {
        *K::lock(&self.records)
    }
}

/// A counter whose holder works `inside`, and now and then sleeps, as on a page fault or a flush.
pub struct Sleeper<K: Kit>(K::Mutex<u64>);

const NAP: Duration = Duration::from_micros(200);
const OPERATIONS_FOR_A_NAP: u32 = 1000;

impl<K: Kit> Store for Sleeper<K> {
    fn new(_shape: Shape) -> Self {
        Self(Default::default())
    }

    #[inline(always)]
    fn operate(&self, shape: Shape, dice: &mut Dice, watch: &mut Watch) -> u64 {
        let mut count = watch.time(|| K::lock(&self.0));
        let seen = *count;
        work_alone(shape.inside);
        if dice.roll(OPERATIONS_FOR_A_NAP) == 0 {
            thread::sleep(NAP);
        }
        *count = seen + 1;
        1
    }

    fn total(&self) -> u64 {
        *K::lock(&self.0)
    }
}
