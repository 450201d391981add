//! `PROBEREN_BACKTRACE`, which sees past an accessor.

use std::thread;

use proberen::{Mutex, MutexGuard, Semaphore, diagnostics};

use crate::profile::HOLD;
use crate::stage::*;

fn state(mutex: &Mutex<()>) -> MutexGuard<'_, ()> {
    mutex.lock()
}

fn impatient_caller(mutex: &Mutex<()>) {
    drop(state(mutex));
}

fn slow_caller(mutex: &'static Mutex<()>) -> thread::JoinHandle<()> {
    let _state = state(mutex);
    let waiter = named("behind-accessor", || impatient_caller(mutex));
    wait_of("behind-accessor");
    thread::sleep(HOLD);
    waiter
}

in_own_process! {
    fn a_report_has_the_calls_of_a_thread_and_of_a_task(PROBEREN_BACKTRACE = "1") {
        async fn asking_task(permits: &Semaphore) {
            drop(permits.acquire_async().await);
        }

        let (mutex, permits) = (leak(Mutex::new(())), Semaphore::new(0));
        let _guard = mutex.lock();
        named("with-stack", || impatient_caller(mutex));
        let stack = wait_of("with-stack").stack().unwrap().to_string();
        let calls = Vec::from_iter(stack.lines());
        assert!(calls[0].contains("state at tests/diagnostics/stacks.rs:"), "{stack}");
        assert!(calls[1].contains("impatient_caller at "), "{stack}");
        assert!(!stack.contains("/rustc/"), "{stack}");

        let _task = pending(asking_task(&permits));
        let line = format!("stacks.rs:{}", line!() - 13);
        assert_says(&diagnostics::report(), &["called from", "impatient_caller", &line]);
    }
}

in_own_process! {
    fn the_profile_has_the_holders_stack(PROBEREN_BACKTRACE = "1") {
        slow_caller(leak(Mutex::new(()))).join().unwrap();
        let profile = diagnostics::contention();
        let folded = profile.to_folded();
        let micros = |line: &str| line.rsplit_once(' ').unwrap().1.parse::<u128>().unwrap();
        let heaviest = folded.lines().max_by_key(|line| micros(line)).unwrap();
        let frames = Vec::from_iter(heaviest.rsplit(';'));
        assert!(frames[2].contains("slow_caller") && frames[3].contains("child"), "{folded}");
        let total = profile.holders()[0].delays().total().as_micros();
        assert!(folded.lines().map(micros).sum::<u128>().abs_diff(total) <= 2, "{folded}");
        assert_says(&profile, &["is due to holds released in", "slow_caller at "]);
    }
}

in_own_process! {
    fn nothing_is_captured_unless_it_is_asked_for(PROBEREN_BACKTRACE = "0") {
        let mutex = leak(Mutex::new(()));
        slow_caller(mutex).join().unwrap();
        assert!(diagnostics::contention().holders()[0].stacks().is_empty());
        let _guard = mutex.lock();
        named("without-stack", || impatient_caller(mutex));
        assert!(wait_of("without-stack").stack().is_none());
    }
}
