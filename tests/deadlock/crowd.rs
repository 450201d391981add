//! How `run` retries when many transactions lose at one key.

use std::sync::Barrier;
use std::thread::{self, Scope, ScopedJoinHandle};

use fixtures::crowds::{Arrival, hot_key};
use proberen::deadlock::Mode::{self, Exclusive, Shared};
use proberen::deadlock::{Aborted, Policy};
use proberen::{CancelToken, Event, Limit, WaitError};
use support::{panic_message, until, watchdog};

use crate::each_policy;
use crate::table::{Table, Tx};

const MOST_ATTEMPTS: usize = 10;

fn assert_few_attempts(policy: Policy, count: usize, modes: &[Mode]) {
    use Arrival::{OldestFirst, Scattered, YoungestFirst};
    for arrival in [Scattered, YoungestFirst, OldestFirst] {
        let mean = hot_key(policy, count, arrival, modes, MOST_ATTEMPTS);
        assert!(mean < MOST_ATTEMPTS as f64, "{arrival:?}: {mean} attempts");
    }
}

#[test]
fn a_crowd_at_one_key_needs_few_attempts_each() {
    each_policy(|policy| assert_few_attempts(policy, 2_000, &[Exclusive]));
}

#[test]
fn a_crowd_that_upgrades_one_key_needs_few_attempts_each() {
    each_policy(|policy| assert_few_attempts(policy, 300, &[Shared, Exclusive]));
}

/// Runs `test` with a transaction that holds key 0, for which any other dies.
fn behind_a_holder(test: for<'s> fn(&'s Scope<'s, '_>, &'s Table, Tx<'s>)) {
    watchdog(move || {
        let table = Table::new(Policy::WaitDie);
        let mut holder = table.begin();
        holder.lock(0, Exclusive).unwrap();
        thread::scope(|scope| test(scope, &table, holder));
        assert!(table.is_empty());
    });
}

/// Starts a transaction that dies at key 0 and is retried as `retry`. Returns once it sleeps.
fn loser<'s>(
    scope: &'s Scope<'s, '_>,
    table: &'s Table,
    mode: Mode,
    token: Option<&'static CancelToken>,
    mut retry: impl FnMut(&mut Tx<'_>) -> Result<(), Aborted> + Send + 's,
) -> ScopedJoinHandle<'s, Result<(), WaitError>> {
    let (before, (died, has_died)) = (table.len(), std::sync::mpsc::channel());
    let mut died = Some(died);
    let body = move |tx: &mut Tx<'_>| match died.take() {
        Some(died) => {
            tx.lock(usize::MAX, Exclusive)?;
            tx.lock(0, mode).inspect_err(|_| died.send(()).unwrap())
        }
        None => retry(tx),
    };
    let limit = token.map_or(Limit::NONE, Limit::from);
    let thread = scope.spawn(move || table.run_within(limit, body));
    has_died.recv().unwrap();
    until(|| table.len() == before);
    thread
}

#[test]
fn readers_that_lost_to_one_writer_are_retried_together() {
    static ALL_INSIDE: Barrier = Barrier::new(3);
    behind_a_holder(|scope, table, holder| {
        for _ in 0..3 {
            loser(scope, table, Shared, None, |tx| {
                tx.lock(0, Shared).map(|()| _ = ALL_INSIDE.wait())
            });
        }
        drop(holder);
    });
}

#[test]
fn a_retry_that_ends_without_the_key_passes_its_turn_on() {
    static TOKEN: CancelToken = CancelToken::new();
    behind_a_holder(|scope, table, holder| {
        let gives_up = loser(scope, table, Exclusive, Some(&TOKEN), |_| Ok(()));
        loser(scope, table, Exclusive, None, |_| Ok(()));
        let panics = loser(scope, table, Exclusive, None, |_| panic!("it fails"));
        loser(scope, table, Exclusive, None, |tx| tx.lock(0, Exclusive));
        TOKEN.cancel();
        assert_eq!(gives_up.join().unwrap(), Err(WaitError::Cancelled));
        drop(holder);
        panic_message(|| panics.join().unwrap());
    });
}

#[test]
fn a_retry_that_unlocks_the_key_passes_its_turn_on() {
    static NEXT_RAN: Event = Event::new();
    behind_a_holder(|scope, table, holder| {
        loser(scope, table, Exclusive, None, |tx| {
            tx.lock(0, Exclusive)?;
            tx.unlock(&0);
            assert!(tx.holds(&0).is_none());
            NEXT_RAN.wait();
            Ok(())
        });
        loser(scope, table, Exclusive, None, |tx| {
            tx.lock(0, Exclusive).map(|()| NEXT_RAN.set())
        });
        drop(holder);
    });
}

#[test]
fn a_retry_that_waits_for_another_key_passes_its_turn_on() {
    behind_a_holder(|scope, table, holder| {
        loser(scope, table, Exclusive, None, |tx| tx.lock(1, Exclusive));
        let next = loser(scope, table, Exclusive, None, |tx| tx.lock(0, Exclusive));
        let mut youngest = table.begin();
        youngest.lock(1, Exclusive).unwrap();
        drop(holder);
        next.join().unwrap().unwrap();
        assert_eq!((table.len(), table.waiting()), (1, 1));
    });
}
