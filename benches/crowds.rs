//! The time from letting a crowd of sleeping threads go until the last has passed. The cost for each
//! thread should be about the same in a crowd of 2,000 as in one of 200.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use proberen::rwlock::{FifoRwLock, ReadMostlyRwLock};
use proberen::{
    BinarySemaphore, CancelToken, Condition, Condvar, Event, EventCount, FairMutex, Latch, Monitor,
    Mutex, Once, Pool, Region, RwLock, RwLockUpgradableReadGuard, Semaphore,
};

/// Has `count` threads `pass`. They start while the result of `shut` lives, and then `open` runs.
fn drain<G>(count: usize, shut: G, pass: impl Fn() + Sync, open: impl FnOnce()) -> Duration {
    let (arrived, passed) = (AtomicUsize::new(0), AtomicUsize::new(0));
    // Threads that ended would be timed too, so they stay until all have passed.
    let (ended, leave) = (OnceLock::new(), Barrier::new(count));
    let member = || {
        arrived.fetch_add(1, Relaxed);
        pass();
        if passed.fetch_add(1, Relaxed) + 1 == count {
            ended.get_or_init(Instant::now);
        }
        leave.wait();
    };
    let began = thread::scope(|s| {
        for _ in 0..count {
            let builder = thread::Builder::new().stack_size(64 << 10);
            builder
                .spawn_scoped(s, member)
                .expect("a thread can be started");
        }
        while arrived.load(Relaxed) < count {
            thread::yield_now();
        }
        thread::sleep(Duration::from_millis(5));
        assert_eq!(passed.load(Relaxed), 0, "a thread did not wait");
        let began = Instant::now();
        drop(shut);
        open();
        began
    });
    *ended.wait() - began
}

macro_rules! crowds {
    ($($name:literal: |$it:ident, $n:pat_param| $new:expr, $shut:expr, $pass:expr, $open:expr;)*) => {
        [$(($name, (|count| {
            let $n: usize = count;
            let $it = $new;
            drain(count, $shut, || _ = $pass, || { let _opened = $open; })
        }) as fn(usize) -> Duration)),*]
    };
}

fn crowds(criterion: &mut Criterion) {
    let crowds = crowds! {
        "std::Mutex": |it, _| std::sync::Mutex::new(()), it.lock(), it.lock().is_ok(), ();
        "Mutex": |it, _| Mutex::new(()), it.lock(), *it.lock(), ();
        "FairMutex": |it, _| FairMutex::new(()), it.lock(), *it.lock(), ();
        "RwLock/read": |it, _| RwLock::new(()), it.write(), *it.read(), ();
        "RwLock/write": |it, _| RwLock::new(()), it.read(), *it.write(), ();
        "RwLock/upgrade": |it, _| RwLock::new(()), it.upgradable_read(),
            *RwLockUpgradableReadGuard::upgrade(it.upgradable_read()), ();
        "ReadMostlyRwLock": |it, _| ReadMostlyRwLock::new(()), it.write(), *it.read(), ();
        "FifoRwLock": |it, _| FifoRwLock::new(()), it.read(), *it.write(), ();
        "Condvar": |it, _| (Mutex::new(false), Condvar::new()), (),
            it.1.wait_while(&mut it.0.lock(), |open| !*open), (*it.0.lock() = true, it.1.notify_all());
        "Monitor": |it, _| (Monitor::new(false), Condition::new()), (),
            it.1.wait_while(&mut it.0.enter(), |open| !*open),
            { let mut open = it.0.enter(); *open = true; it.1.notify_all(&open) };
        "Region": |it, _| Region::new(false), (), *it.enter_when(|open| *open), *it.enter() = true;
        "Region/read": |it, _| Region::new(false), (), *it.read_when(|open| *open), *it.enter() = true;
        "Semaphore": |it, _| Semaphore::new(0), (), it.acquire(), it.signal();
        "BinarySemaphore": |it, _| BinarySemaphore::new(false), (), (it.wait(), it.signal()), it.signal();
        "Pool": |it, _| Pool::new([()]), it.take(), it.take(), ();
        "EventCount": |it, _| EventCount::new(), (), it.wait(1), it.advance();
        "Event": |it, _| Event::new(), (), it.wait(), it.set();
        "Latch": |it, _| Latch::new(1), (), it.wait(), it.count_down();
        "Once": |it, _| Once::new(), (), it.wait(), it.call_once(|| {});
        "Barrier": |it, count| proberen::Barrier::new(count + 1), (), it.wait(), it.wait();
        "CancelToken": |it, _| CancelToken::new(), (), it.sleep(Duration::MAX), it.cancel();
    };
    let mut group = criterion.benchmark_group("crowd");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group
        .warm_up_time(Duration::from_micros(1))
        .measurement_time(Duration::from_micros(1));
    for (name, drain) in crowds {
        for count in [200, 2000] {
            group.throughput(Throughput::Elements(count as u64));
            group.bench_function(BenchmarkId::new(name, count), |bencher| {
                bencher.iter_custom(|times| (0..times).map(|_| drain(count)).sum());
            });
        }
    }
    group.finish();
}

/// The time to make a report on 2,000 threads in line for a mutex, and its text.
#[cfg(feature = "diagnostics")]
fn report(criterion: &mut Criterion) {
    let mutex = Mutex::new(());
    thread::scope(|s| {
        let _held = mutex.lock();
        for _ in 0..2000 {
            s.spawn(|| *mutex.lock());
        }
        while proberen::diagnostics::report().waits().len() < 2000 {
            thread::yield_now();
        }
        criterion.bench_function("report/2000", |bencher| {
            bencher.iter(|| proberen::diagnostics::report().to_string());
        });
    });
}

#[cfg(not(feature = "diagnostics"))]
fn report(_: &mut Criterion) {}

criterion_group!(benches, crowds, report);
criterion_main!(benches);
