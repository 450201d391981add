//! Threads take turns in a ring, each once a lap. An operation is one turn.

use std::sync::Arc;

use super::race::{Contender, Shape};
use super::round::{Fault, Pace, Workload};
use super::work::{Guarded, Word};

pub trait Turns: Default + Send + Sync + 'static {
    /// Waits until `number` turns have been taken, runs `action`, and ends the turn.
    fn take(&self, number: u64, action: impl FnOnce());
}

/// The order is the same in every lap, so a thread always joins the end of the line.
pub fn entry<T: Turns>(name: &'static str) -> Contender {
    Contender::new(name, |shape| Ring::<T>::build(shape, 1))
}

/// The order changes from lap to lap, so a thread joins the line anywhere.
pub fn shuffled<T: Turns>(name: &'static str) -> Contender {
    // Multiplying by a prime that is larger than the ring permutes its places.
    Contender::new(name, |shape| Ring::<T>::build(shape, 1_000_037))
}

#[derive(Default)]
struct Baton {
    turns: Word,
    /// Set by the first turn of the last lap.
    last_lap: Word,
    out_of_turn: Word,
}

struct Ring<T> {
    turns: Guarded<T, Baton>,
    threads: u64,
    /// A thread's place is multiplied by this after each lap.
    stride: u64,
}

impl<T: Turns> Ring<T> {
    fn build(shape: Shape, stride: u64) -> Arc<dyn Workload> {
        Arc::new(Self {
            turns: Guarded::new(T::default()),
            threads: shape.threads as u64,
            stride,
        })
    }
}

impl<T: Turns> Workload for Ring<T> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let Guarded {
            primitive: turns,
            data: baton,
        } = &self.turns;
        let (mut lap_start, mut place) = (0, thread as u64);
        pace.repeat_while(|watch| {
            let number = lap_start + place;
            let mut more = true;
            watch.begin();
            turns.take(number, || {
                watch.end();
                if baton.turns.get() != number {
                    baton.out_of_turn.set(1);
                }
                baton.turns.set(number + 1);
                if place == 0 && watch.round_is_over() {
                    baton.last_lap.set(1);
                }
                more = baton.last_lap.get() == 0;
            });
            lap_start += self.threads;
            if self.stride > 1 {
                place = place * self.stride % self.threads;
            }
            more
        });
    }

    fn check(&self, _operations: u64) -> Result<(), Fault> {
        match self.turns.data.out_of_turn.get() {
            0 => Ok(()),
            _ => Err("let a thread go out of turn".into()),
        }
    }
}
