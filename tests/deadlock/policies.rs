//! Who aborts under each policy, when, and what it is told.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use proberen::deadlock::Mode::{Exclusive, Shared};
use proberen::deadlock::{Aborted, Policy};
use proberen::{CancelToken, Event, WaitError};
use support::watchdog;

use crate::BRIEFLY;
use crate::table::{Table, Tx, ask, by_age, granted, queue};

/// Transactions from oldest to youngest, each with the key of its own number.
fn owners<const N: usize>(table: &Table) -> [Tx<'_>; N] {
    by_age(table).map(|mut tx| {
        tx.lock(tx.id() as usize, Exclusive).unwrap();
        tx
    })
}

/// Runs `test` under the watchdog, with a table and a scope for threads.
fn scene(policy: Policy, test: for<'s> fn(&'s thread::Scope<'s, '_>, &'s Table)) {
    watchdog(move || {
        let table = Table::new(policy);
        thread::scope(|scope| test(scope, &table));
        assert!(table.is_empty());
    });
}

fn deadlock(cycle: &[u64]) -> Option<Aborted> {
    let cycle = cycle.to_vec();
    Some(Aborted::Deadlock { cycle })
}

#[test]
fn detection_aborts_the_youngest_and_names_the_cycle() {
    scene(Policy::Detect, |scope, table| {
        let [a, b, c] = owners(table);
        let c = queue(scope, table, c, 0, Shared);
        let b = queue(scope, table, b, 2, Shared);
        let a = ask(scope, a, 1, Shared);
        assert_eq!(c.join().unwrap().err(), deadlock(&[2, 0, 1]));
        drop(granted(b));
        drop(granted(a));
    });
}

#[test]
fn detection_finds_a_cycle_through_a_queued_request() {
    scene(Policy::Detect, |scope, table| {
        let [mut reader, mut late_reader, writer] = by_age(table);
        reader.lock(0, Shared).unwrap();
        late_reader.lock(1, Exclusive).unwrap();
        let writer = queue(scope, table, writer, 0, Exclusive);
        // It conflicts with no holder, only with the writer's request.
        let late_reader = queue(scope, table, late_reader, 0, Shared);
        let reader = ask(scope, reader, 1, Shared);
        assert_eq!(writer.join().unwrap().err(), deadlock(&[2, 0, 1]));
        drop(granted(late_reader));
        drop(granted(reader));
    });
}

#[test]
fn detection_breaks_every_cycle_that_one_request_closes() {
    scene(Policy::Detect, |scope, table| {
        let [writer, mut b, mut c] = owners(table);
        b.lock(9, Shared).unwrap();
        c.lock(9, Shared).unwrap();
        let [b, c] = [b, c].map(|tx| queue(scope, table, tx, 0, Shared));
        let writer = ask(scope, writer, 9, Exclusive);
        assert_eq!(b.join().unwrap().err(), deadlock(&[1, 0]));
        assert_eq!(c.join().unwrap().err(), deadlock(&[2, 0]));
        drop(granted(writer));
    });
}

#[test]
fn detection_spares_a_younger_bystander_in_the_queue() {
    scene(Policy::Detect, |scope, table| {
        let [a, mut b, bystander] = owners(table);
        let bystander = queue(scope, table, bystander, 0, Exclusive);
        let a = queue(scope, table, a, 1, Exclusive);
        assert_eq!(b.lock(0, Exclusive).err(), deadlock(&[1, 0]));
        drop(b);
        drop(granted(a));
        drop(granted(bystander));
    });
}

#[test]
fn detection_aborts_nobody_when_paths_meet_without_a_cycle() {
    scene(Policy::Detect, |scope, table| {
        let [bottom, mut left, mut right, top] = owners(table);
        left.lock(9, Shared).unwrap();
        right.lock(9, Shared).unwrap();
        let sides = [left, right].map(|tx| queue(scope, table, tx, 0, Shared));
        let top = queue(scope, table, top, 9, Exclusive);
        drop(bottom);
        drop(sides.map(granted));
        drop(granted(top));
    });
}

#[test]
fn detection_aborts_nobody_when_all_lock_in_one_order() {
    scene(Policy::Detect, |scope, table| {
        for worker in 0..8 {
            scope.spawn(move || {
                for round in 0..40 {
                    let mut tx = table.begin();
                    for key in (0..5).filter(|key| (round + worker) >> key & 1 == 1) {
                        tx.lock(key, [Shared, Exclusive][(key + worker) % 2])
                            .unwrap();
                        thread::yield_now();
                    }
                }
            });
        }
    });
}

#[test]
fn under_wait_die_the_older_waits_and_the_younger_dies_holding_its_keys() {
    scene(Policy::WaitDie, |scope, table| {
        let [old, mut young] = owners(table);
        let old = queue(scope, table, old, 1, Exclusive);
        let died = Aborted::Died { older: 0 };
        assert_eq!(young.lock(0, Shared), Err(died.clone()));
        assert_eq!(young.try_lock(9, Shared), Err(died), "an abort is final");
        assert_eq!((young.holds(&1), table.waiting()), (Some(Exclusive), 1));
        young.unlock(&1);
        drop(granted(old));
    });
}

#[test]
fn under_wait_die_an_older_request_in_the_queue_is_fatal_too() {
    scene(Policy::WaitDie, |scope, table| {
        let [old, mut middle, young] = owners(table);
        let old = queue(scope, table, old, 2, Exclusive);
        assert_eq!(middle.lock(2, Shared), Err(Aborted::Died { older: 0 }));
        drop(young);
        drop(granted(old));
    });
}

#[test]
fn a_running_transaction_learns_of_its_wound_at_its_next_lock_call() {
    scene(Policy::WoundWait, |scope, table| {
        let [old, mut young] = owners(table);
        let old = queue(scope, table, old, 1, Exclusive);
        assert_eq!(young.holds(&1), Some(Exclusive));
        assert_eq!(young.lock(9, Shared), Err(Aborted::Wounded { by: 0 }));
        assert_eq!(
            table.waiting(),
            1,
            "the key was taken from under its holder"
        );
        drop(young);
        drop(granted(old));
    });
}

#[test]
fn a_waiting_transaction_learns_of_its_wound_at_once() {
    scene(Policy::WoundWait, |scope, table| {
        let [_oldest, mut old, young] = owners(table);
        let young = queue(scope, table, young, 0, Shared);
        old.lock(2, Exclusive).unwrap();
        assert_eq!(
            young.join().unwrap().err(),
            Some(Aborted::Wounded { by: 1 })
        );
    });
}

#[test]
fn a_wound_stands_while_any_who_dealt_it_still_waits() {
    scene(Policy::WoundWait, |scope, table| {
        let [a, mut b, mut young] = owners(table);
        let a = queue(scope, table, a, 2, Shared);
        assert_eq!(
            b.lock_within(2, Shared, BRIEFLY),
            Ok(Err(WaitError::TimedOut))
        );
        assert_eq!(young.try_lock(9, Shared), Err(Aborted::Wounded { by: 0 }));
        drop(young);
        drop(granted(a));
    });
}

#[test]
fn run_sleeps_until_the_conflict_clears() {
    crate::each_policy(|policy| {
        let (table, attempts) = (Table::new(policy), AtomicUsize::new(0));
        let ([mut old], holds_its_key) = (owners(&table), Event::new());
        thread::scope(|scope| {
            scope.spawn(|| {
                table.run(|tx| {
                    attempts.fetch_add(1, SeqCst);
                    tx.lock(1, Exclusive)?;
                    holds_its_key.set();
                    tx.lock(0, Exclusive)
                });
            });
            holds_its_key.wait();
            // Granted only once the other has been aborted.
            old.lock(1, Exclusive).unwrap();
            // Time for a retry to show itself, should there be one.
            thread::sleep(Duration::from_millis(10));
            assert_eq!(attempts.load(SeqCst), 1);
            // The transaction goes on; it is the keys that matter.
            old.unlock(&1);
            old.unlock(&0);
        });
        assert!(attempts.into_inner() > 1);
    });
}

#[test]
fn run_within_gives_up_after_one_attempt_while_the_conflict_lasts() {
    scene(Policy::WaitDie, |_, table| {
        let [_old] = owners(table);
        let (token, mut attempts) = (CancelToken::new(), 0);
        let timed_out = table.run_within(10 * BRIEFLY, |tx| {
            attempts += 1;
            tx.lock(1, Shared)?;
            tx.lock(0, Shared)
        });
        assert_eq!(
            (timed_out, attempts, table.len()),
            (Err(WaitError::TimedOut), 1, 1)
        );
        let cancelled = table.run_within(&token, |tx| {
            tx.lock(0, Shared).inspect_err(|_| token.cancel())
        });
        assert_eq!(cancelled, Err(WaitError::Cancelled));
    });
}
