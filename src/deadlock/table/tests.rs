//! Random histories on the scheduler, each step checked against the full wait-for graph, which is
//! built here from its definition.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::ids::{KeyId, TxId};
use super::scheduler::Scheduler;
use super::{Aborted, Mode, Policy};
use crate::Event;
use crate::deadlock::wake::HasWaiters;

const TRANSACTIONS: TxId = 6;
const KEYS: u64 = 3;

#[derive(Debug, Clone, Copy)]
enum Step {
    Lock(u64, Mode),
    Unlock(u64),
    GiveUp,
    Restart,
}

struct Request {
    tx: TxId,
    key: u64,
    mode: Mode,
    decided: Arc<Event>,
}

struct History {
    policy: Policy,
    scheduler: Scheduler,
    holds: Vec<(TxId, u64, Mode)>,
    /// Upgrades first, then by arrival.
    queue: Vec<Request>,
    /// Those that wait for their turn to retry.
    asleep: Vec<(TxId, Arc<Event>)>,
}

fn id(key: u64) -> KeyId {
    KeyId {
        serial: key,
        birth: key,
        hash: 0,
    }
}

fn conflict(a: Mode, b: Mode) -> bool {
    a == Mode::Exclusive || b == Mode::Exclusive
}

impl History {
    fn held(&self, tx: TxId, key: u64) -> Option<Mode> {
        let mut holds = self.holds.iter();
        holds
            .find(|hold| (hold.0, hold.1) == (tx, key))
            .map(|hold| hold.2)
    }

    fn waits_for(&self, tx: TxId) -> Vec<TxId> {
        let Some(place) = self.queue.iter().position(|request| request.tx == tx) else {
            return Vec::new();
        };
        let Request { key, mode, .. } = self.queue[place];
        let ahead = self.queue[..place].iter().map(|r| (r.tx, r.key, r.mode));
        (self.holds.iter().copied().chain(ahead))
            .filter(|other| other.0 != tx && other.1 == key && conflict(other.2, mode))
            .map(|other| other.0)
            .collect()
    }

    /// Without a cycle, no path has as many edges as there are transactions.
    fn has_cycle(&self) -> bool {
        let mut ends: Vec<TxId> = (0..TRANSACTIONS).collect();
        for _ in 0..TRANSACTIONS {
            ends = ends.iter().flat_map(|&tx| self.waits_for(tx)).collect();
            ends.sort_unstable();
            ends.dedup();
        }
        !ends.is_empty()
    }

    fn grant(&mut self, tx: TxId, key: u64, mode: Mode) {
        if self.held(tx, key) != Some(Mode::Exclusive) {
            self.holds.retain(|hold| (hold.0, hold.1) != (tx, key));
            self.holds.push((tx, key, mode));
        }
    }

    fn lock(&mut self, tx: TxId, key: u64, mode: Mode) {
        let Some(decided) = self.scheduler.request(self.policy, tx, id(key), mode) else {
            let passed_queue = self.queue.iter().any(|request| request.key == key);
            assert!(
                !passed_queue || self.held(tx, key).is_some(),
                "T{tx} jumped the queue"
            );
            return self.grant(tx, key, mode);
        };
        self.queue.push(Request {
            tx,
            key,
            mode,
            decided,
        });
        let mut queue = std::mem::take(&mut self.queue);
        queue.sort_by_key(|request| self.held(request.tx, request.key).is_none());
        self.queue = queue;

        let verdicts = self
            .queue
            .iter()
            .map(|r| (r.tx, self.scheduler.verdict(r.tx)));
        let aborts: Vec<_> = verdicts
            .filter_map(|(tx, end)| Some((tx, end.err()?)))
            .collect();
        if self.policy == Policy::Detect {
            assert_eq!(!aborts.is_empty(), self.has_cycle(), "{aborts:?}");
        }
        for (victim, reason) in aborts {
            self.check_reason(victim, &reason);
        }
    }

    fn check_reason(&self, victim: TxId, reason: &Aborted) {
        let waits = |from: TxId, to: TxId| self.waits_for(from).contains(&to);
        let justified = match *reason {
            Aborted::Deadlock { ref cycle } => {
                let mut edges = cycle.iter().zip(cycle.iter().cycle().skip(1));
                cycle[0] == victim && edges.all(|(&from, &to)| from <= victim && waits(from, to))
            }
            Aborted::Died { older } => older < victim && waits(victim, older),
            Aborted::Wounded { by } => by < victim && waits(by, victim),
        };
        assert!(justified, "T{victim} was wrongly {reason}");
    }

    fn apply(&mut self, tx: TxId, step: Step) {
        let waiting = self.queue.iter().any(|request| request.tx == tx);
        match step {
            Step::GiveUp => {
                assert_eq!(self.scheduler.give_up(tx), waiting);
                self.queue.retain(|request| request.tx != tx);
            }
            _ if waiting || self.asleep.iter().any(|sleeper| sleeper.0 == tx) => {}
            Step::Lock(key, mode) if self.scheduler.check(tx).is_ok() => self.lock(tx, key, mode),
            Step::Unlock(key) if self.held(tx, key).is_some() => {
                self.scheduler.release(tx, id(key));
                self.holds.retain(|hold| (hold.0, hold.1) != (tx, key));
            }
            Step::Unlock(_) => {}
            Step::Lock(..) | Step::Restart => {
                let (_, turn) = self.scheduler.restart(tx);
                self.asleep.extend(turn.map(|turn| (tx, turn)));
                self.holds.retain(|hold| hold.0 != tx);
            }
        }
        self.settle();
    }

    /// Takes note of the waits that have ended.
    fn settle(&mut self) {
        for event in self.scheduler.wakes().drain(..) {
            event.set();
        }
        self.asleep.retain(|(_, turn)| !turn.is_set());
        let decided = Vec::from_iter(
            self.queue
                .extract_if(.., |request| request.decided.is_set()),
        );
        for Request { tx, key, mode, .. } in decided {
            if self.scheduler.verdict(tx).is_ok() {
                self.grant(tx, key, mode);
            }
        }
    }

    fn check(&self) {
        assert!(!self.has_cycle(), "a deadlock was left standing");
        assert_eq!(self.scheduler.verdict(0), Ok(()), "the oldest aborted");
        assert_eq!(self.scheduler.waiting(), self.queue.len());
        for &Request { tx, .. } in &self.queue {
            assert!(!self.waits_for(tx).is_empty(), "T{tx} waits for nobody");
        }
        for &(tx, key, mode) in &self.holds {
            assert_eq!(self.scheduler.held_by(tx, id(key)), Some(mode));
            let mut others = self
                .holds
                .iter()
                .filter(|hold| hold.0 != tx && hold.1 == key);
            assert!(
                others.all(|hold| !conflict(hold.2, mode)),
                "key {key} is held in conflict"
            );
        }
        let in_use = (0..KEYS).filter(|&key| self.holds.iter().any(|hold| hold.1 == key));
        assert_eq!(self.scheduler.keys(), in_use.count());
    }
}

#[test]
fn sharers_that_are_wounded_twice_at_a_key_are_retried_one_at_a_time() {
    let mut scheduler = Scheduler::new();
    let all: Vec<TxId> = (0..4).map(|_| scheduler.begin()).collect();
    let retried = [0, 1].map(|round| {
        let oldest = all[round];
        let others = &all[round + 1..];
        for &tx in &all[round..] {
            assert!(scheduler.try_grant(tx, id(0), Mode::Shared));
        }
        scheduler.request(Policy::WoundWait, oldest, id(0), Mode::Exclusive);
        for &tx in others {
            assert_eq!(scheduler.check(tx), Err(Aborted::Wounded { by: oldest }));
            scheduler.restart(tx);
        }
        scheduler.wakes().clear();
        scheduler.end(oldest);
        scheduler.wakes().len()
    });
    assert_eq!(retried, [3, 1]);
}

fn step() -> impl Strategy<Value = Step> {
    (0..12, 0..KEYS).prop_map(|(kind, key)| match kind {
        0 => Step::Unlock(key),
        1 => Step::GiveUp,
        2 => Step::Restart,
        3..7 => Step::Lock(key, Mode::Exclusive),
        _ => Step::Lock(key, Mode::Shared),
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1978),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_history_leaves_a_cycle_or_aborts_without_cause(
        steps in prop::collection::vec((0..TRANSACTIONS, step()), 0..120),
    ) {
        for policy in [Policy::Detect, Policy::WaitDie, Policy::WoundWait] {
            let mut history = History {
                policy,
                scheduler: Scheduler::new(),
                holds: Vec::new(),
                queue: Vec::new(),
                asleep: Vec::new(),
            };
            for tx in 0..TRANSACTIONS {
                assert_eq!(history.scheduler.begin(), tx);
            }
            for &(tx, step) in &steps {
                history.apply(tx, step);
                history.check();
            }
            // Nobody sleeps on once all who are older have gone.
            for tx in 0..TRANSACTIONS {
                assert!(history.asleep.iter().all(|sleeper| sleeper.0 != tx), "T{tx} sleeps on");
                history.apply(tx, Step::GiveUp);
                history.scheduler.end(tx);
                history.holds.retain(|hold| hold.0 != tx);
                history.settle();
            }
            assert_eq!(history.scheduler.keys(), 0);
        }
    }
}
