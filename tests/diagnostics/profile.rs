//! The contention profile. A busy host stretches a hold, so each test reads the clock around its holds.

use std::ops::RangeInclusive;
use std::thread;
use std::time::{Duration, Instant};

use futures_lite::future::block_on;
use proberen::diagnostics::{self, HolderLine, Primitive};
use proberen::{Event, FairMutex, Mutex, Region, RwLock, Semaphore};
use support::until;

use crate::stage::*;

pub const HOLD: Duration = Duration::from_millis(60);

/// What the profile says of a line in the caller's file.
#[track_caller]
pub fn holder_at(line: u32) -> Option<HolderLine> {
    let file = std::panic::Location::caller().file();
    let is_it = |it: &&HolderLine| (it.location().file(), it.location().line()) == (file, line);
    diagnostics::contention()
        .holders()
        .iter()
        .find(is_it)
        .cloned()
}

#[track_caller]
fn assert_charged(line: u32, count: u32, each: RangeInclusive<Duration>) {
    let delays = holder_at(line)
        .expect("the line is in the profile")
        .delays();
    let all = *each.start() * count..=*each.end() * count;
    assert_eq!(delays.count(), u64::from(count));
    assert!(all.contains(&delays.total()), "{delays:?} for {each:?}");
    assert!(each.contains(&delays.longest()), "{delays:?} for {each:?}");
}

#[test]
fn each_holder_is_charged_for_all_who_wait_while_it_holds() {
    let (mutex, began) = (leak(FairMutex::new(())), Instant::now());
    let (guard, first) = (mutex.lock(), line!());
    let second = line!() + 2;
    let mut threads = vec![named("second-holder", || {
        let _guard = mutex.lock(); // second
        thread::sleep(3 * HOLD);
    })];
    wait_of("second-holder");
    for name in ["late-1", "late-2"] {
        threads.push(named(name, || drop(mutex.lock()))); // late
        wait_of(name);
    }
    thread::sleep(HOLD);
    let handed = Instant::now();
    drop(guard);
    let by_first = began.elapsed();
    threads.into_iter().for_each(|it| it.join().unwrap());
    assert_charged(first, 3, HOLD..=by_first);
    assert_charged(second, 2, 3 * HOLD..=handed.elapsed());

    let (holder, profile) = (holder_at(first).unwrap(), diagnostics::contention());
    let counts = Vec::from_iter(holder.waiters().iter().map(|it| it.delays().count()));
    assert_eq!(
        (holder.primitive(), counts.iter().sum()),
        (Primitive::Mutex, 3)
    );
    assert_says(&profile, &["  @second", "held a Mutex", "      @late"]);
    assert!(
        profile
            .holders()
            .is_sorted_by_key(|it| std::cmp::Reverse(it.delays().total()))
    );
    let waiter = holder.waiters()[0];
    let micros = waiter.delays().total().as_nanos().div_ceil(1000);
    let line = format!("{};{} {micros}", holder.location(), waiter.location());
    assert!(profile.to_folded().lines().any(|it| it == line));
}

#[test]
fn a_task_is_charged_only_for_the_time_that_another_waited() {
    let region = Region::new(());
    let (inside, line) = (block_on(region.enter_async()), line!());
    thread::sleep(HOLD);
    let began = Instant::now();
    let waiting = pending(region.enter_async());
    thread::sleep(HOLD);
    drop(inside);
    let held = began.elapsed();
    // That it is slow to come is not the holder's doing.
    thread::sleep(HOLD);
    drop(block_on(waiting));
    assert_charged(line, 1, HOLD..=held);
}

#[test]
fn holders_of_permits_share_the_charge_by_their_counts() {
    let permits = Semaphore::new(4);
    let (_three, keeper) = (permits.acquire_many(3), line!());
    let (one, giver) = (permits.acquire(), line!());
    let (began, waiting) = (Instant::now(), pending(permits.acquire_async()));
    thread::sleep(4 * HOLD);
    drop(one);
    let quarter = began.elapsed() / 4;
    drop(block_on(waiting));
    assert_charged(keeper, 1, 3 * HOLD..=3 * quarter);
    assert_charged(giver, 1, HOLD..=quarter);
}

#[test]
fn a_writer_charges_the_reader_that_leaves_last() {
    let lock = leak(RwLock::new(()));
    let (slow, line) = (lock.read(), line!());
    let leave = leak(Event::new());
    let quick = named("quick-reader", || (lock.read(), leave.wait()));
    wait_of("quick-reader");
    let writer = named("kept-writer", || lock.write());
    wait_of("kept-writer");
    let began = Instant::now();
    leave.set();
    quick.join().unwrap();
    thread::sleep(HOLD);
    drop(slow);
    let held = began.elapsed();
    writer.join().unwrap();
    assert_charged(line, 1, HOLD..=held);
}

#[test]
fn a_wait_that_gives_up_is_charged_and_one_for_a_condition_is_not() {
    let region = Region::new(());
    let (inside, line) = (region.enter(), line!());
    let (began, waiting) = (Instant::now(), pending(region.enter_async()));
    thread::sleep(HOLD);
    drop(waiting);
    assert_charged(line, 1, HOLD..=began.elapsed());
    drop(inside);

    let never = pending(region.enter_when_async(|()| false));
    let ((), line) = (drop(region.enter()), line!());
    drop(never);
    assert!(holder_at(line).is_none());
}

fn contend() {
    let mutex = leak(Mutex::new(()));
    let guard = mutex.lock(); // child holds
    let waiter = named("child-waiter", || mutex.lock()); // child waits
    wait_of("child-waiter");
    drop(guard);
    waiter.join().unwrap();
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_contends_and_ends() {
    contend();
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_contends_and_stays() {
    contend();
    _ = Event::new().wait_within(Duration::from_secs(30));
}

#[test]
fn the_variable_keeps_a_file_up_to_date() {
    let folder = tempfile::tempdir().unwrap();
    let [table, folded, nowhere] =
        ["table", "a.folded", "no/file"].map(|it| folder.path().join(it));
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let mut command = alone("child_that_contends_and_stays");
    command.env("PROBEREN_PROFILE", &table);
    let mut child = command.stdout(std::process::Stdio::null()).spawn().unwrap();
    until(|| read(&table).contains("held a Mutex"));
    _ = (child.kill(), child.wait());
    assert_says(&read(&table), &["@child holds", "@child waits"]);

    let mut command = alone("child_that_contends_and_ends");
    let output = command.env("PROBEREN_PROFILE", &folded).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
    if cfg!(unix) {
        assert_says(&read(&folded), &["@child holds", ";@child waits"]);
    }
    let output = command.env("PROBEREN_PROFILE", nowhere).output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && errors.lines().count() == 1);
    assert_says(&errors, &["PROBEREN_PROFILE=", "is ignored"]);
}

#[test]
#[cfg(feature = "serde")]
fn the_profile_and_the_report_serialize() {
    let (mutex, line) = (leak(Mutex::new(())), line!() + 1);
    let guard = mutex.lock();
    let waiter = named("serialized", || mutex.lock());
    let id = wait_of("serialized").id();
    let report = serde_json::to_value(diagnostics::report()).unwrap();
    drop(guard);
    waiter.join().unwrap();
    let of_ours = |list: &str| {
        report[list]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["id"] == id)
    };
    assert_eq!(of_ours("waits").unwrap()["waiter"]["name"], "serialized");
    let site = holder_at(line).unwrap().location().to_string();
    assert_eq!(of_ours("holds").unwrap()["location"], site);

    let profile = serde_json::to_value(diagnostics::contention()).unwrap();
    let mut holders = profile["holders"].as_array().unwrap().iter();
    let holder = holders.find(|it| it["location"] == site).unwrap();
    assert_eq!(holder["waiters"][0]["delays"]["count"], 1);
    assert_eq!(holder["primitive"], "Mutex");
}
