//! Warnings about the order of locks.

use std::ops::Range;
use std::time::Duration;

use fixtures::counting::BYTES;
use futures_lite::future::block_on;
use proberen::deadlock::lock_all;
use proberen::diagnostics::{self, OrderWarning};
use proberen::lock_api::{self, RawRwLock};
use proberen::rwlock::{self, RawRwLockRecursive, RawStrictRwLock, ReaderFirst, RecursiveRwLock};
use proberen::{Monitor, Mutex, Region, RwLock, RwLockUpgradableReadGuard};

use crate::stage::{assert_says, leak, runtime};

fn warnings_at(lines: Range<u32>) -> Vec<OrderWarning> {
    let is_here = |step: &diagnostics::OrderStep| {
        step.taken().1.file() == file!() && lines.contains(&step.taken().1.line())
    };
    diagnostics::order_warnings()
        .into_iter()
        .filter(|warning| warning.steps().iter().any(is_here))
        .collect()
}

#[test]
fn a_cycle_of_three_is_reported_once_with_its_lines() {
    let start = line!();
    for _ in 0..3 {
        let (a, b, c) = (Mutex::new(()), RwLock::new(()), Monitor::new(()));
        drop((a.lock(), b.write())); // ab
        drop((b.read(), c.enter())); // bc
        drop((c.enter(), a.lock())); // ca
    }
    let [warning] = &warnings_at(start..line!())[..] else {
        panic!("there is not one warning")
    };
    let parts = [
        "3 locks",
        "a RwLock, was taken at @ab",
        "a Monitor, was taken at @bc",
        "a Monitor, taken at @ca",
    ];
    assert_says(warning, &parts);
}

#[test]
fn orders_that_cannot_hang_are_no_cause() {
    let start = line!();
    let [a, b, c, d, outer] = [(); 5].map(Mutex::new);
    drop((a.lock(), b.lock()));
    drop((b.lock(), a.try_lock()));
    drop((b.lock(), a.try_lock_for(Duration::from_secs(1))));
    drop((outer.lock(), c.lock(), d.lock()));
    drop((outer.lock(), d.lock(), c.lock()));

    let pair: [Mutex<()>; 2] = Default::default();
    drop((pair[1].lock(), pair[0].lock()));
    drop(lock_all([&pair[0], &pair[1]]));

    let mut reused: [Mutex<()>; 2] = Default::default();
    drop((reused[0].lock(), reused[1].lock()));
    reused = Default::default();
    drop((reused[1].lock(), reused[0].lock()));
    assert_eq!(warnings_at(start..line!()).len(), 0);
}

#[test]
fn reads_alone_cannot_hang_where_readers_pass_writers() {
    fn warnings<R: RawRwLock>(with_writer: bool) -> Vec<OrderWarning> {
        let start = line!();
        let [a, b]: [lock_api::RwLock<R, ()>; 2] = Default::default();
        drop((a.read(), b.read()));
        drop((b.read(), a.read()));
        if with_writer {
            drop((b.write(), a.write()));
        }
        warnings_at(start..line!())
    }
    assert_eq!(warnings::<RawStrictRwLock<ReaderFirst>>(false).len(), 0);
    assert_eq!(warnings::<RawRwLockRecursive>(false).len(), 0);
    assert_eq!(warnings::<RawRwLockRecursive>(true).len(), 1);
    // Here a writer could come between the readers.
    assert_eq!(warnings::<rwlock::RawRwLock>(false).len(), 2);
}

#[test]
fn a_second_read_of_a_recursive_lock_is_no_step() {
    let start = line!();
    let (lock, mutex) = (RecursiveRwLock::new(()), Mutex::new(()));
    drop((lock.read(), mutex.lock(), lock.read()));
    drop((lock.write(), mutex.lock()));
    assert_eq!(warnings_at(start..line!()).len(), 0);
}

#[test]
fn any_common_lock_keeps_two_orders_apart_unless_both_only_read_it() {
    let start = line!();
    let ([a, b, c, d, one, other], common) = ([(); 6].map(Mutex::new), RwLock::new(()));
    drop((one.lock(), common.write(), a.lock(), b.lock()));
    drop((other.lock(), common.read(), b.lock(), a.lock()));
    assert_eq!(warnings_at(start..line!()).len(), 0);
    drop((common.read(), c.lock(), d.lock()));
    drop((common.read(), d.lock(), c.lock()));
    assert_eq!(warnings_at(start..line!()).len(), 1);
}

#[test]
fn an_upgrade_is_a_step_that_waits_for_readers() {
    let start = line!();
    let (lock, mutex) = (RwLock::new(()), Mutex::new(()));
    let (reading, guard) = (lock.upgradable_read(), mutex.lock());
    drop(RwLockUpgradableReadGuard::upgrade(reading)); // upgrade
    drop(guard);
    assert_eq!(warnings_at(start..line!()).len(), 0);
    drop((lock.read(), mutex.lock()));
    let [warning] = &warnings_at(start..line!())[..] else {
        panic!("there is not one warning")
    };
    assert_says(warning, &["was upgraded at @upgrade", "what to do"]);
}

#[test]
fn the_locks_of_tasks_are_put_in_order_wherever_they_run() {
    let start = line!();
    let [a, b] = leak([(); 2].map(Region::new));
    let runtime = runtime(1);
    let one_way = runtime.spawn(async {
        let _a = a.enter_async().await;
        tokio::task::yield_now().await;
        drop(b.enter_async().await); // a then b
    });
    runtime.block_on(one_way).unwrap();
    // What one task holds is not held around another on its thread.
    let held = runtime.block_on(runtime.spawn(b.enter_async())).unwrap();
    drop(runtime.block_on(runtime.spawn(a.enter_async())));
    drop(held);
    assert_eq!(warnings_at(start..line!()).len(), 0);

    block_on(async { drop((b.enter_async().await, a.enter_async().await)) }); // b then a
    let [warning] = &warnings_at(start..line!())[..] else {
        panic!("there is not one warning")
    };
    assert_says(
        warning,
        &["was taken at @a then b", "was taken at @b then a"],
    );
}

#[test]
fn a_million_locks_take_bounded_memory_and_push_out_no_other_order() {
    let start = line!();
    let (a, b, before) = (Mutex::new(()), Mutex::new(()), BYTES.get());
    drop((a.lock(), b.lock()));
    (0..1_000_000).for_each(|_| drop((a.lock(), Mutex::new(()).lock())));
    assert!(BYTES.get() - before < 1 << 20);
    drop((b.lock(), a.lock()));
    assert_eq!(warnings_at(start..line!()).len(), 1);
}
