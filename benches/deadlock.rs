//! How the deadlock toolbox scales, and what its checks cost with no contention.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};
use fixtures::crowds::{self, Arrival};
use proberen::Mutex;
use proberen::deadlock::{Banker, LockTable, Mode, OrderedMutex, Policy, Snapshot, lock_all};

/// A chain on four resources, in which each process to finish frees exactly one more. `turn` says
/// how many must finish before a given process can.
fn chain(processes: u64, turn: impl Fn(u64) -> u64) -> Snapshot {
    let held = vec![vec![1; 4]; processes as usize];
    let wanted = (0..processes).map(|p| vec![turn(p); 4]).collect();
    Snapshot::new(vec![0; 4], held, wanted).unwrap()
}

fn detection(c: &mut Criterion) {
    let mut group = c.benchmark_group("deadlocked");
    group.sample_size(30);
    for n in [10_000, 100_000] {
        // Reversed is the worst order for a method that rescans. Scattered makes the sort work and
        // defeats the cache; the multiplier shares no factor with `n`, so each turn comes up once.
        let reversed = chain(n, |p| n - 1 - p);
        let scattered = chain(n, |p| p * 2_654_435_761 % n);
        for (order, snapshot) in [("reversed", reversed), ("scattered", scattered)] {
            group.bench_function(BenchmarkId::new(order, n), |b| {
                b.iter(|| assert!(black_box(&snapshot).deadlocked().is_empty()));
            });
        }
    }
}

fn recovery(c: &mut Criterion) {
    let mut group = c.benchmark_group("cheapest_victims");
    group.sample_size(10);
    // Any half of the processes will do and no fewer, so the exact search can prune little.
    for (method, n) in [("exact", 20), ("heuristic", 1_000)] {
        let (snapshot, costs) = (chain(n, |_| n / 2), vec![1; n as usize]);
        group.bench_function(BenchmarkId::new(method, n), |b| {
            b.iter(|| assert_eq!(snapshot.cheapest_victims(&costs).len(), costs.len() / 2));
        });
    }
}

/// A transaction on two keys of its own, while other transactions hold `others` keys.
fn table_size(c: &mut Criterion) {
    let mut group = c.benchmark_group("transaction_beside");
    for others in [0, 1_000, 100_000] {
        let table = LockTable::new(Policy::Detect);
        let mut holders: Vec<_> = (0..others / 10).map(|_| table.begin()).collect();
        for key in 0..others {
            holders[key / 10].lock(key, Mode::Exclusive).unwrap();
        }
        // Recurring keys show the work done. Keys never seen before add a large map's cache misses.
        for (keys, mask) in [("recurring_keys", 63), ("fresh_keys", usize::MAX)] {
            let mut count = 0;
            group.bench_function(BenchmarkId::new(keys, others), |b| {
                b.iter(|| {
                    count += 2;
                    let key = others + (count & mask);
                    table.run(|tx| {
                        tx.lock(key, Mode::Shared)?;
                        tx.lock(key + 1, Mode::Exclusive)
                    });
                });
            });
        }
        assert_eq!(table.len(), others);
    }
}

/// Transactions that meet at one key. The time includes starting their threads, and the mean number
/// of attempts is printed after it.
fn hot_key(c: &mut Criterion) {
    /// The mean number of attempts at which a crowd is stopped.
    const CUT_OFF: usize = 100;
    let mut group = c.benchmark_group("hot_key");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for policy in [Policy::Detect, Policy::WaitDie, Policy::WoundWait] {
        for n in [250, 2_000] {
            let mut means = Vec::new();
            let crowd =
                || crowds::hot_key(policy, n, Arrival::Scattered, &[Mode::Exclusive], CUT_OFF);
            group.bench_function(BenchmarkId::new(format!("{policy:?}"), n), |b| {
                b.iter(|| means.push(crowd()));
            });
            if let Some(worst) = means.into_iter().reduce(f64::max) {
                println!("attempts for each transaction, in the worst run: {worst:.2}\n");
            }
        }
    }
}

/// Clients that all wait, and can be served only one after another.
fn banker_drain(c: &mut Criterion) {
    let mut group = c.benchmark_group("banker_drain");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for n in [250, 500, 1_000, 2_000] {
        group.bench_function(BenchmarkId::from_parameter(n), |b| {
            b.iter_custom(|runs| (0..runs).map(|_| crowds::banker_drain(n)).sum());
        });
    }
}

fn uncontended(c: &mut Criterion) {
    let mut group = c.benchmark_group("uncontended");
    let (a, b) = (Mutex::new(0), Mutex::new(0));
    group.bench_function("two_mutexes", |bench| {
        bench.iter(|| drop((a.lock(), b.lock())))
    });
    group.bench_function("lock_all", |bench| {
        bench.iter(|| drop(lock_all(black_box((&b, &a)))))
    });
    let (low, high) = (OrderedMutex::new(1, 0), OrderedMutex::new(2, 0));
    group.bench_function("two_ordered_mutexes", |bench| {
        bench.iter(|| drop((low.lock(), high.lock())));
    });
    let banker = Banker::new(&[8; 4]);
    let mut client = banker.admit(&[4; 4]).unwrap();
    group.bench_function("banker_request_release", |bench| {
        bench.iter(|| {
            client.request(&[1; 4]).unwrap();
            client.release(&[1; 4]).unwrap();
        });
    });
}

criterion_group!(
    benches,
    detection,
    recovery,
    table_size,
    hot_key,
    banker_drain,
    uncontended
);
criterion_main!(benches);
