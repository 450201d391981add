//! Holds `Semaphore` to a plain sequential model, with real threads as its waiters.

use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use proberen::{CancelToken, Permit, Semaphore, WaitError};
use proptest::prelude::*;
use proptest::test_runner::{Config, TestRunner};
use support::{until, watchdog};

#[derive(Clone, Debug)]
enum Step {
    /// Acquire without waiting, by `try_acquire` or by a limit of zero.
    Try {
        count: usize,
        by_limit: bool,
    },
    /// Start a thread that waits.
    Wait {
        count: usize,
        rank: i64,
    },
    /// Cancel a waiter, drop a permit or forget one: the nth, counting round.
    Cancel(usize),
    Release(usize),
    Forget(usize),
    Signal(usize),
    Drain,
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        3 => (0..4_usize, any::<bool>()).prop_map(|(count, by_limit)| Step::Try { count, by_limit }),
        5 => (0..5_usize, -1..2_i64).prop_map(|(count, rank)| Step::Wait { count, rank }),
        2 => (0..8_usize).prop_map(Step::Cancel),
        3 => (0..8_usize).prop_map(Step::Release),
        1 => (0..8_usize).prop_map(Step::Forget),
        3 => (0..4_usize).prop_map(Step::Signal),
        1 => Just(Step::Drain),
    ]
}

struct Waiter<'s> {
    count: usize,
    rank: i64,
    token: &'s CancelToken,
    thread: ScopedJoinHandle<'s, Result<Permit<&'s Semaphore>, WaitError>>,
}

/// A count and a sorted list, beside the semaphore that must agree with them.
struct Model<'s> {
    semaphore: &'s Semaphore,
    is_fair: bool,
    free: usize,
    line: Vec<Waiter<'s>>,
    held: Vec<Permit<&'s Semaphore>>,
}

impl<'s> Model<'s> {
    /// Whether the default order leaves it to timing if this request overtakes the line.
    fn is_open_question(&self, count: usize) -> bool {
        !self.is_fair && !self.line.is_empty() && (1..=self.free).contains(&count)
    }

    fn apply(&mut self, step: &Step, scope: &'s Scope<'s, '_>, token: &'s CancelToken) {
        let semaphore = self.semaphore;
        match *step {
            Step::Try { count, by_limit } => {
                let permit = match by_limit {
                    true => semaphore.request(count).acquire_within(Duration::ZERO).ok(),
                    false => semaphore.request(count).try_acquire(),
                };
                if !self.is_open_question(count) {
                    // A request of rank 0 is first in line if every waiter has a worse rank.
                    let is_first = self.line.first().is_none_or(|first| first.rank > 0);
                    let fits = count == 0 || (count <= self.free && is_first);
                    assert_eq!(permit.is_some(), fits);
                }
                if let Some(permit) = permit {
                    self.take(count, permit);
                }
            }
            Step::Wait { count, .. } if self.is_open_question(count) => {}
            Step::Wait { count, rank } => {
                let request = move || semaphore.request(count).rank(rank).acquire_within(token);
                let thread = scope.spawn(request);
                let place = match count {
                    0 => 0,
                    _ => self.line.partition_point(|waiter| waiter.rank <= rank),
                };
                self.line.insert(
                    place,
                    Waiter {
                        count,
                        rank,
                        token,
                        thread,
                    },
                );
            }
            Step::Cancel(nth) => {
                if let Some(waiter) = remove(&mut self.line, nth) {
                    waiter.token.cancel();
                    until(|| waiter.thread.is_finished());
                    assert_eq!(
                        waiter.thread.join().unwrap().err(),
                        Some(WaitError::Cancelled)
                    );
                }
            }
            Step::Release(nth) => {
                self.free += remove(&mut self.held, nth).map_or(0, |permit| permit.count());
            }
            Step::Forget(nth) => remove(&mut self.held, nth).map_or((), Permit::forget),
            Step::Signal(count) => {
                semaphore.signal_many(count);
                self.free += count;
            }
            Step::Drain => assert_eq!(semaphore.drain(), std::mem::take(&mut self.free)),
        }
        self.settle();
    }

    fn take(&mut self, count: usize, permit: Permit<&'s Semaphore>) {
        assert_eq!(permit.count(), count);
        self.free = self.free.checked_sub(count).expect("the permits were free");
        self.held.push(permit);
    }

    /// Serves the line from its front for as long as the permits last, and compares the rest.
    fn settle(&mut self) {
        while self
            .line
            .first()
            .is_some_and(|first| first.count <= self.free)
        {
            let first = self.line.remove(0);
            until(|| first.thread.is_finished());
            self.take(first.count, first.thread.join().unwrap().unwrap());
        }
        let is_early = || self.line.iter().any(|waiter| waiter.thread.is_finished());
        until(|| self.semaphore.waiting() == self.line.len() || is_early());
        assert!(!is_early(), "a waiter was served out of turn");
        assert_eq!(self.semaphore.available(), self.free);
    }
}

impl Drop for Model<'_> {
    fn drop(&mut self) {
        self.line.iter().for_each(|waiter| waiter.token.cancel());
    }
}

fn remove<T>(items: &mut Vec<T>, nth: usize) -> Option<T> {
    nth.checked_rem(items.len())
        .map(|index| items.remove(index))
}

fn check(is_fair: bool) {
    let mut runner = TestRunner::new(Config {
        max_shrink_time: 5000,
        ..fixtures::seeded(128)
    });
    let scripts = (0..4_usize, prop::collection::vec(step(), 0..30));
    let outcome = runner.run(&scripts, |(free, steps)| {
        let semaphore = &if is_fair {
            Semaphore::fair(free)
        } else {
            Semaphore::new(free)
        };
        let tokens: Vec<_> = steps.iter().map(|_| CancelToken::new()).collect();
        thread::scope(|scope| {
            let (line, held) = (Vec::new(), Vec::new());
            let mut model = Model {
                semaphore,
                is_fair,
                free,
                line,
                held,
            };
            for (step, token) in steps.iter().zip(&tokens) {
                model.apply(step, scope, token);
            }
        });
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn a_fair_semaphore_follows_the_model() {
    watchdog(|| check(true));
}

#[test]
fn a_default_semaphore_follows_the_model_wherever_timing_does_not_decide() {
    watchdog(|| check(false));
}
