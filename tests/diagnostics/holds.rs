//! How long holds last, and a profile that has all the waiting.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use futures_lite::future::block_on;
use proberen::diagnostics::{self, Primitive};
use proberen::rwlock::ReaderFirstRwLock;
use proberen::{Event, Mutex, Region, Semaphore};

use crate::profile::{HOLD, holder_at};
use crate::stage::*;

#[test]
fn a_line_has_the_holds_that_made_somebody_wait() {
    let (region, began) = (Region::new(()), Instant::now());
    let (enter, line) = (|| region.enter(), line!());
    for length in [HOLD / 8, HOLD / 8, HOLD / 8, HOLD] {
        drop(enter());
        let inside = enter();
        let waiting = pending(region.enter_async());
        thread::sleep(length);
        drop(inside);
        drop(block_on(waiting));
    }
    let holds = holder_at(line).unwrap().holds();
    assert_eq!(holds.count(), 4);
    assert!((HOLD * 11 / 8..began.elapsed()).contains(&holds.total()));
    assert!(holds.longest() >= HOLD && holds.percentile(50.0) >= HOLD / 8);
    assert!(holds.percentile(25.0) <= holds.total() / 3);
    assert_eq!(holds.percentile(99.0), holds.longest());
    assert_says(&diagnostics::contention(), &["4 holds: "]);
}

#[test]
fn a_permit_that_was_waited_for_is_timed_from_then_whatever_the_others_do() {
    let permits = Semaphore::new(2);
    let [first, second] = [(); 2].map(|()| permits.acquire());
    let (slow, line) = (pending(permits.acquire_async()), line!());
    let quick = pending(permits.acquire_async());
    let _crowd = [(); 2].map(|()| pending(permits.acquire_async()));
    thread::sleep(HOLD);
    drop(first);
    let began = Instant::now();
    let slow = block_on(slow);
    thread::sleep(HOLD);
    drop(second);
    let _quick = block_on(quick);
    drop(slow);
    let held = began.elapsed();
    let holds = holder_at(line).unwrap().holds();
    assert!((HOLD..=held).contains(&holds.total()), "{holds:?}");
}

in_own_process! {
    fn a_stall_shows_while_it_goes_on_and_counts_anew_after_a_reset() {
        let mutex = leak(Mutex::new(()));
        let (guard, line) = (mutex.lock(), line!());
        let waiter = named("stalled", || drop(mutex.lock()));
        wait_of("stalled");
        for at_least in [HOLD, 2 * HOLD] {
            thread::sleep(HOLD);
            let holder = holder_at(line).unwrap();
            assert_eq!((holder.delays().count(), holder.holds().count()), (1, 1));
            assert!(holder.delays().total().min(holder.holds().total()) >= at_least);
        }
        let reset = Instant::now();
        diagnostics::reset_contention();
        drop(guard);
        waiter.join().unwrap();
        let delays = holder_at(line).unwrap().delays();
        assert!(delays.count() == 1 && delays.total() <= reset.elapsed());
        diagnostics::reset_contention();
        assert!(diagnostics::contention().holders().is_empty());
    }
}

#[test]
fn a_slow_mutex_that_backs_up_a_semaphore_is_named_as_the_cause() {
    let (admission, state) = (leak(Semaphore::new(3)), leak(Mutex::new(())));
    let (admit, admitted_at) = (|| admission.acquire(), line!());
    let (slow, locked_at) = (state.lock(), line!());
    let request = move || drop((admit(), state.lock()));
    let threads = Vec::from_iter((0..8).map(|id| named(&format!("backed-up-{id}"), request)));
    for id in 0..8 {
        wait_of(&format!("backed-up-{id}"));
    }
    thread::sleep(4 * HOLD);
    let check = || {
        let cause = holder_at(admitted_at).unwrap().cause().unwrap();
        let found = (cause.location().line(), cause.primitive());
        assert_eq!(found, (locked_at, Primitive::Mutex));
        assert!(holder_at(locked_at).unwrap().cause().is_none());
    };
    check();
    drop(slow);
    threads.into_iter().for_each(|it| it.join().unwrap());
    check();
    assert_says(
        &diagnostics::contention(),
        &["the cause is ", ", which held a Mutex: "],
    );
}

#[test]
fn permits_that_are_slow_by_themselves_have_no_cause() {
    let (admission, state) = (Semaphore::new(1), Region::new(()));
    let (permit, line) = (block_on(admission.acquire_async()), line!());
    let waiting = pending(admission.acquire_async());
    let (inside, began) = (state.enter(), Instant::now());
    let briefly = pending(state.enter_async());
    drop(inside);
    drop(block_on(briefly));
    thread::sleep(HOLD.max(4 * began.elapsed()));
    drop((permit, waiting));
    assert!(holder_at(line).unwrap().cause().is_none());
}

in_own_process! {
    /// With more threads than CPUs, waiters yield for most of their time and seldom sleep.
    fn the_profile_has_the_time_that_waiters_spend_yielding() {
        let mutex = Mutex::new(());
        let work = || {
            let mut waited = Duration::ZERO;
            for _ in 0..200 {
                let asked = Instant::now();
                let _guard = mutex.lock();
                let got = Instant::now();
                waited += got - asked;
                while got.elapsed() < Duration::from_micros(200) {}
            }
            waited
        };
        let crowd = 2 * thread::available_parallelism().unwrap().get().min(8);
        let measured: Duration = thread::scope(|s| {
            let threads = Vec::from_iter((0..crowd).map(|_| s.spawn(work)));
            threads.into_iter().map(|it| it.join().unwrap()).sum()
        });
        let profile = diagnostics::contention();
        let charged: Duration = profile.holders().iter().map(|it| it.delays().total()).sum();
        assert!(charged <= measured, "{charged:?} of {measured:?}");
        assert!(charged >= measured / 2, "{charged:?} of {measured:?}");
    }
}

in_own_process! {
    fn a_long_hold_is_passed_on_once_although_nobody_waits() {
        let (send, calls) = mpsc::channel();
        let _watcher = diagnostics::watch_holds(HOLD, move |it| send.send(it.clone()).unwrap());
        let (mutex, signals) = (Mutex::new(()), Semaphore::new(1));
        signals.wait();
        let crowded = Vec::from_iter((0..20).map(|_| Mutex::new(())));
        for has_others in [false, true] {
            // The hold goes to a list if the thread's slots are full.
            let others = Vec::from_iter(crowded.iter().filter(|_| has_others).map(|it| it.lock()));
            let began = Instant::now();
            let guard = mutex.lock(); // long
            drop(others);
            let hold = calls.iter().find(|it| it.location().line() == line!() - 2).unwrap();
            assert!((HOLD..=began.elapsed()).contains(&hold.held_for()));
            assert_says(&hold, &["holds a Mutex, taken at @long"]);
            assert!(calls.recv_timeout(2 * HOLD).is_err());
            drop(guard);
        }
    }
}

in_own_process! {
    fn many_short_holds_in_a_row_are_not_one_long_one() {
        let (send, calls) = mpsc::channel();
        let watcher = diagnostics::watch_holds(HOLD, move |it| send.send(it.held_for()).unwrap());
        let (mutex, began) = (Mutex::new(()), Instant::now());
        let mut longest = Duration::ZERO;
        while began.elapsed() < 5 * HOLD {
            let asked = Instant::now();
            let guard = mutex.lock();
            thread::sleep(Duration::from_millis(1));
            drop(guard);
            longest = longest.max(asked.elapsed());
        }
        drop(watcher);
        // A busy host may really stretch one.
        assert!(calls.iter().all(|held_for| held_for <= longest));
    }
}

#[test]
fn a_long_read_is_charged_and_not_the_short_ones_that_pass() {
    let lock = leak(ReaderFirstRwLock::new(()));
    let (long, line) = (lock.read(), line!());
    let writer = named("passed-writer", || drop(lock.write()));
    wait_of("passed-writer");
    for _ in 0..4 {
        thread::sleep(HOLD);
        drop(lock.read());
    }
    thread::sleep(4 * HOLD);
    // One that is still inside shares the last period.
    let done = leak(Event::new());
    named("late-reader", || (lock.read(), done.wait()));
    wait_of("late-reader");
    drop(long);
    done.set();
    writer.join().unwrap();
    assert!(holder_at(line).unwrap().delays().total() >= 4 * HOLD);
}

#[test]
fn the_wait_for_a_first_permit_is_not_charged_to_whoever_gets_it() {
    let permits = Semaphore::new(0);
    let (first, line) = (pending(permits.acquire_async()), line!());
    let second = pending(permits.acquire_async());
    thread::sleep(HOLD);
    let signalled = Instant::now();
    permits.signal();
    drop(block_on(first));
    drop(block_on(second));
    let after = signalled.elapsed();
    assert!(holder_at(line).unwrap().delays().total() <= after);
}

#[test]
fn adding_no_permits_does_not_end_a_stall() {
    let permits = proberen::task::Semaphore::new(1);
    let (held, line) = (permits.try_acquire(), line!());
    let _waiting = pending(permits.acquire());
    permits.add_permits(0);
    thread::sleep(HOLD);
    drop(held);
    assert!(holder_at(line).unwrap().delays().total() >= HOLD);
}
