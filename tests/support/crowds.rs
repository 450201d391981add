//! Crowds at the deadlock tools, which the tests count and the benchmarks time.

// No binary uses all of it.
#![allow(dead_code)]

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Barrier, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use proberen::deadlock::{Banker, LockTable, Mode, Policy};

/// How long each transaction keeps the hot key.
const HOLD: Duration = Duration::from_micros(100);

/// The order in which transactions reach the hot key.
#[derive(Debug, Clone, Copy)]
pub enum Arrival {
    OldestFirst,
    YoungestFirst,
    Scattered,
}

/// Has `count` transactions each lock a key of their own, and then one hot key in each of `modes`.
/// Returns the mean number of attempts. They give up once that has passed `most`.
pub fn hot_key(policy: Policy, count: usize, arrival: Arrival, modes: &[Mode], most: usize) -> f64 {
    const HOT: usize = usize::MAX;
    let (table, attempts) = (LockTable::new(policy), AtomicUsize::new(0));
    let (all_began, (began, starters)) = (Barrier::new(count + 1), mpsc::channel());
    let transact = || {
        let (start, started) = mpsc::channel::<()>();
        let mut first = Some(start);
        table.run(|tx| {
            if attempts.fetch_add(1, Relaxed) >= most * count {
                return Ok(());
            }
            tx.lock(tx.id() as usize, Mode::Exclusive)?;
            if let Some(start) = first.take() {
                began.send((tx.id(), start)).expect("it is awaited");
                all_began.wait();
                started.recv().expect("each is started");
            }
            for &mode in modes {
                tx.lock(HOT, mode)?;
                thread::sleep(HOLD);
            }
            Ok(())
        });
    };
    thread::scope(|scope| {
        for _ in 0..count {
            scope.spawn(transact);
        }
        all_began.wait();
        let mut starters: Vec<(u64, mpsc::Sender<()>)> = starters.try_iter().collect();
        starters.sort_by_key(|&(age, _)| match arrival {
            Arrival::OldestFirst => age,
            Arrival::YoungestFirst => !age,
            Arrival::Scattered => age.wrapping_mul(0x9E37_79B9_7F4A_7C15),
        });
        for (_, start) in starters {
            start.send(()).expect("it is waiting");
        }
    });
    attempts.into_inner() as f64 / count as f64
}

/// One client holds 2 of 4 units, and `count` clients that claim 4 wait for 1. Returns how long
/// they all take to finish once it leaves.
pub fn banker_drain(count: usize) -> Duration {
    let banker = Banker::new(&[4]);
    let mut holder = banker.admit(&[4]).expect("the claim is the total");
    holder.request(&[2]).expect("it is within the claim");
    let start = thread::scope(|scope| {
        for _ in 0..count {
            let mut client = banker.admit(&[4]).expect("the claim is the total");
            scope.spawn(move || client.request(&[1]).expect("it is within the claim"));
        }
        while banker.waiting() < count {
            thread::yield_now();
        }
        let start = Instant::now();
        drop(holder);
        start
    });
    start.elapsed()
}
