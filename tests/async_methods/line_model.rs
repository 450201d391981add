//! Holds a semaphore's line of threads and futures to a plain sequential model.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use fixtures::by_hand::{Meanwhile, Task};
use proberen::{CancelToken, Semaphore};
use proptest::prelude::*;
use proptest::test_runner::{Config, TestRunner};
use support::{until, watchdog};

/// Less than an offer lasts. After longer, a thread may rightly have passed a future.
const PROMPT: Duration = Duration::from_millis(3);

#[derive(Clone, Debug)]
enum Step {
    Thread {
        units: usize,
        rank: i64,
    },
    /// More of them than are woken in one batch, at times.
    Futures {
        count: usize,
        units: usize,
        rank: i64,
    },
    /// The nth waiter, counting round, is dropped or cancelled.
    GiveUp(usize),
    /// The nth is no longer polled, if it is a future.
    SetAside(usize),
    Signal(usize),
    /// Just enough for the first in line.
    SignalForOne,
    /// Just enough for all, in two signals. The second, of so many, comes while the first is in a waker.
    Overlap(usize),
    /// Long enough passes for the first in line to be overdue.
    Age,
}

fn step() -> impl Strategy<Value = Step> {
    let future = |(count, units, rank)| Step::Futures { count, units, rank };
    prop_oneof![
        3 => (1..4_usize, -1..2_i64).prop_map(|(units, rank)| Step::Thread { units, rank }),
        5 => (Just(1), 1..6_usize, -1..2_i64).prop_map(future),
        2 => (32..35_usize, Just(1), -1..1_i64).prop_map(future),
        2 => (0..12_usize).prop_map(Step::GiveUp),
        1 => (0..3_usize).prop_map(Step::SetAside),
        2 => (1..4_usize).prop_map(Step::Signal),
        3 => Just(Step::SignalForOne),
        2 => (1..4_usize).prop_map(Step::Overlap),
        3 => Just(Step::Age),
    ]
}

enum Party {
    Thread(JoinHandle<bool>, Arc<CancelToken>),
    Future(Task<'static, ()>),
    SetAside(Task<'static, ()>),
}

struct Waiter {
    units: usize,
    rank: i64,
    party: Party,
}

/// A count and a sorted list, beside the semaphore that must agree with them.
struct Model {
    semaphore: Arc<Semaphore>,
    is_fair: bool,
    meanwhile: Meanwhile,
    free: usize,
    line: Vec<Waiter>,
}

/// The test was held up for so long that the order is an open question.
struct TooSlow;

impl Model {
    fn join(&mut self, units: usize, rank: i64, party: Party) {
        let place = self.line.partition_point(|waiter| waiter.rank <= rank);
        self.line.insert(place, Waiter { units, rank, party });
    }

    /// Whether a newcomer takes its permits at once.
    fn passes(&mut self, units: usize, rank: i64) -> bool {
        let passes = units <= self.free && self.line.first().is_none_or(|it| rank < it.rank);
        self.free -= if passes { units } else { 0 };
        passes
    }

    fn apply(&mut self, step: &Step) -> Result<(), TooSlow> {
        let (semaphore, began) = (Arc::clone(&self.semaphore), Instant::now());
        match *step {
            Step::Thread { units, rank } => {
                let token: Arc<CancelToken> = Arc::default();
                let (request, limit) = (semaphore.request_owned(units).rank(rank), token.clone());
                let wait = move || request.acquire_within(&limit).map(|it| it.forget()).is_ok();
                let thread = thread::spawn(wait);
                if self.passes(units, rank) {
                    until(|| thread.is_finished());
                } else {
                    self.join(units, rank, Party::Thread(thread, token));
                    until(|| semaphore.waiting() == self.line.len());
                }
            }
            Step::Futures { count, units, rank } => {
                for _ in 0..count {
                    let future = semaphore.request_owned(units).rank(rank).acquire_async();
                    let mut task =
                        Task::new(async { future.await.forget() }).slowed_by(&self.meanwhile);
                    let passes = self.passes(units, rank);
                    assert_eq!(task.poll().is_some(), passes);
                    if !passes {
                        self.join(units, rank, Party::Future(task));
                    }
                }
            }
            Step::GiveUp(nth) if !self.line.is_empty() => {
                if let Party::Thread(thread, token) = self.line.remove(nth % self.line.len()).party
                {
                    token.cancel();
                    assert!(!thread.join().unwrap());
                }
            }
            Step::SetAside(nth) if nth < self.line.len() => {
                let mut waiter = self.line.remove(nth);
                if let Party::Future(task) = waiter.party {
                    waiter.party = Party::SetAside(task);
                }
                self.line.insert(nth, waiter);
            }
            Step::GiveUp(_) | Step::SetAside(_) => {}
            Step::Signal(units) => {
                semaphore.signal_many(units);
                self.free += units;
            }
            Step::SignalForOne => {
                let wanted = self.line.first().map_or(0, |it| it.units - self.free);
                return self.apply(&Step::Signal(wanted));
            }
            Step::Overlap(second) => {
                let wanted: usize = self.line.iter().map(|it| it.units).sum();
                let first = wanted.saturating_sub(self.free + second);
                let again = move || semaphore.signal_many(second);
                *self.meanwhile.lock().unwrap() = Some(Box::new(again));
                self.semaphore.signal_many(first);
                let unused = self.meanwhile.lock().unwrap().take();
                unused.into_iter().for_each(|again| again());
                self.free += first + second;
            }
            Step::Age => thread::sleep(Duration::from_micros(1200)),
        }
        self.settle(began)
    }

    /// Serves the line from its front for as long as the permits last, and compares the rest.
    fn settle(&mut self, began: Instant) -> Result<(), TooSlow> {
        let mut set_aside: Vec<Task<'static, ()>> = Vec::new();
        let has_thread = self
            .line
            .iter()
            .any(|it| matches!(it.party, Party::Thread(..)));
        let is_open = |is_fair: bool| !is_fair && has_thread && began.elapsed() > PROMPT;
        while self.line.first().is_some_and(|it| it.units <= self.free) {
            let Waiter { units, party, .. } = self.line.remove(0);
            match party {
                Party::Thread(thread, _) => {
                    let is_passed = || {
                        let is_done = |it: &Waiter| it.has_finished();
                        is_open(self.is_fair) && self.line.iter().any(is_done)
                    };
                    until(|| thread.is_finished() || is_passed());
                    thread.is_finished().then_some(()).ok_or(TooSlow)?;
                }
                // The futures behind one that is set aside are served only when they are polled.
                Party::Future(mut task) => {
                    // A thread in line may have served it, and be about to call the waker.
                    let is_behind = !set_aside.is_empty();
                    until(|| task.is_woken() || is_behind || !has_thread || is_open(self.is_fair));
                    let mut is_served = (task.is_woken() || is_behind) && task.poll().is_some();
                    // It yields for as long as the permits are kept for one that is set aside.
                    while is_behind && !is_served && task.is_woken() {
                        is_served = task.poll().is_some();
                    }
                    assert!(
                        is_served || is_open(self.is_fair),
                        "a future was not served in its turn"
                    );
                    is_served.then_some(()).ok_or(TooSlow)?;
                }
                // A fair semaphore hands it the permits, which go on to the next when it is dropped.
                Party::SetAside(task) => {
                    set_aside.extend((!self.is_fair).then_some(task));
                    continue;
                }
            }
            self.free -= units;
        }
        drop(set_aside);
        // Those that were woken beside the ones in turn must find nothing.
        for waiter in &mut self.line {
            if let Party::Future(task) = &mut waiter.party {
                assert!(task.poll().is_none(), "a future was served out of turn");
            }
        }
        let is_agreed = || {
            (self.semaphore.available(), self.semaphore.waiting()) == (self.free, self.line.len())
        };
        let is_early = || self.line.iter().any(Waiter::has_finished);
        let has_stray = || self.line.iter().any(Waiter::is_stray);
        until(|| is_agreed() || is_early() || has_stray());
        assert!(
            !is_early() || is_open(self.is_fair),
            "a thread was served out of turn"
        );
        (!is_early() && !has_stray()).then_some(()).ok_or(TooSlow)
    }
}

impl Waiter {
    fn has_finished(&self) -> bool {
        matches!(&self.party, Party::Thread(thread, _) if thread.is_finished())
    }

    /// Whether it has an offer out of turn, which expires at a time that the model does not know.
    fn is_stray(&self) -> bool {
        matches!(&self.party, Party::SetAside(task) if task.is_woken())
    }
}

impl Drop for Model {
    fn drop(&mut self) {
        for waiter in &self.line {
            if let Party::Thread(_, token) = &waiter.party {
                token.cancel();
            }
        }
    }
}

fn check(is_fair: bool) {
    const CASES: u32 = 400;
    let mut runner = TestRunner::new(Config {
        max_shrink_time: 3000,
        ..fixtures::seeded(CASES)
    });
    let steps_checked = std::cell::Cell::new(0);
    let outcome = runner.run(&prop::collection::vec(step(), 1..16), |steps| {
        let make: fn(usize) -> Semaphore = if is_fair {
            Semaphore::fair
        } else {
            Semaphore::new
        };
        let (semaphore, meanwhile) = (Arc::new(make(0)), Meanwhile::default());
        let (free, line) = (0, Vec::new());
        let mut model = Model {
            semaphore,
            is_fair,
            meanwhile,
            free,
            line,
        };
        let checked = steps
            .iter()
            .map_while(|step| model.apply(step).ok())
            .count();
        steps_checked.update(|total: usize| total + checked);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(
        steps_checked.get() > 2 * CASES as usize,
        "most scripts ended early"
    );
}

#[test]
fn threads_and_futures_at_a_fair_semaphore_follow_the_model() {
    watchdog(|| check(true));
}

#[test]
fn threads_and_futures_at_a_default_semaphore_follow_the_model() {
    watchdog(|| check(false));
}
