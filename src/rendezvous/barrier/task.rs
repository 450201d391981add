//! A task's wait at a barrier.
//!
//! A task may never be polled again, so it must never be a leader that has yet to release its
//! round. It fills a round only once the round before is released, and releases it in that poll.

use std::cell::Cell;
use std::task::Waker;

use super::{Barrier, BarrierWaitResult};
use crate::sys::Ordering::{AcqRel, Relaxed};
use crate::trace::Access;
use crate::wait::{self, Next, Reach, Wait, Waiter};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// It has not arrived, and tries to once this many rounds are released.
    Outside(u64),
    InRound(u64),
    Led,
}

struct Arrival<'a> {
    barrier: &'a Barrier,
    stage: Cell<Stage>,
}

#[track_caller]
pub(super) fn arrive(barrier: &Barrier) -> impl Future<Output = BarrierWaitResult> {
    let stage = Cell::new(Stage::Outside(0));
    let call = barrier.tag().task_call(Access::Signal, barrier.parties);
    wait::future(call, Arrival { barrier, stage }, |arrival| {
        BarrierWaitResult {
            leader: arrival.stage.get() == Stage::Led,
        }
    })
}

impl Arrival<'_> {
    /// The release that it waits for at this stage.
    fn release(&self) -> Reach<'_> {
        self.barrier.released.reach(match self.stage.get() {
            Stage::Outside(rounds) => rounds,
            Stage::InRound(round) => round + 1,
            Stage::Led => 0,
        })
    }

    /// Takes the step that follows the release, and returns whether the wait is over.
    fn go_on(&self) -> bool {
        if let Stage::Outside(_) = self.stage.get() {
            self.stage.set(self.try_to_arrive());
            return self.stage.get() == Stage::Led;
        }
        true
    }

    fn try_to_arrive(&self) -> Stage {
        let barrier = self.barrier;
        let mut arrival = barrier.arrivals.load(Relaxed);
        loop {
            let round = arrival / barrier.parties;
            let fills = arrival % barrier.parties == barrier.parties - 1;
            if fills && barrier.released.read() < round {
                return Stage::Outside(round);
            }
            // The orderings are those of a thread's arrival.
            match (barrier.arrivals).compare_exchange(arrival, arrival + 1, AcqRel, Relaxed) {
                Ok(_) if fills => {
                    barrier.lead(round, || {});
                    return Stage::Led;
                }
                Ok(_) => return Stage::InRound(round),
                Err(now) => arrival = now,
            }
        }
    }
}

impl Wait for Arrival<'_> {
    type Data = ();

    fn waiter(&self) -> Waiter {
        self.release().waiter()
    }

    fn try_now(&self, waiter: Option<&Waiter>) -> bool {
        self.release().try_now(waiter) && self.go_on()
    }

    unsafe fn join(&self, waiter: &Waiter, waker: &mut Option<Waker>) -> Next {
        loop {
            // SAFETY: the caller keeps the waiter in place. The stage changes only while the waiter
            // is in no queue.
            let next = unsafe { self.release().join(waiter, waker) };
            if next != Next::Done || self.go_on() {
                return next;
            }
        }
    }

    fn give_up(&self, waiter: Option<&Waiter>) {
        self.release().give_up(waiter);
        if let Stage::InRound(round) = self.stage.get() {
            self.barrier.withdraw(round);
        }
    }
}
