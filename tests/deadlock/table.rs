//! What a lock table does under every policy.

use std::sync::Barrier;
use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use proberen::deadlock::Mode::{self, Exclusive, Shared};
use proberen::deadlock::{Aborted, LockTable, Policy, Transaction};
use proberen::{CancelToken, WaitError};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use support::{panic_message, until};

use crate::{BRIEFLY, each_policy};

pub type Table = LockTable<usize>;
pub type Tx<'a> = Transaction<'a, usize>;

static_assertions::assert_impl_all!(LockTable<std::cell::Cell<u8>>: Send, Sync);
static_assertions::assert_impl_all!(Tx<'static>: Send);

/// Transactions from oldest to youngest.
pub fn by_age<const N: usize>(table: &Table) -> [Tx<'_>; N] {
    std::array::from_fn(|_| table.begin())
}

/// Transactions of which each may wait for those before it, whatever the policy.
fn in_line<const N: usize>(table: &Table) -> [Tx<'_>; N] {
    let mut transactions = by_age(table);
    if table.policy() == Policy::WaitDie {
        transactions.reverse();
    }
    transactions
}

/// Makes a lock call on another thread, which hands the transaction back unless it is aborted.
pub fn ask<'s>(
    scope: &'s Scope<'s, '_>,
    mut tx: Tx<'s>,
    key: usize,
    mode: Mode,
) -> ScopedJoinHandle<'s, Result<Tx<'s>, Aborted>> {
    scope.spawn(move || tx.lock(key, mode).map(|()| tx))
}

/// Like [`ask`], and returns once the request is queued.
pub fn queue<'s>(
    scope: &'s Scope<'s, '_>,
    table: &Table,
    tx: Tx<'s>,
    key: usize,
    mode: Mode,
) -> ScopedJoinHandle<'s, Result<Tx<'s>, Aborted>> {
    let before = table.waiting();
    let thread = ask(scope, tx, key, mode);
    until(|| table.waiting() == before + 1);
    thread
}

pub fn granted<'s>(thread: ScopedJoinHandle<'s, Result<Tx<'s>, Aborted>>) -> Tx<'s> {
    thread.join().unwrap().unwrap()
}

/// Runs a transaction for each pair of requests. All hold their first key before any asks for its
/// second, so the conflict is certain.
fn collide(policy: Policy, requests: &[[(usize, Mode); 2]]) {
    let table = Table::new(policy);
    let (all_hold_one, aborts) = (Barrier::new(requests.len()), AtomicUsize::new(0));
    let transact = |&[first, second]: &[(usize, Mode); 2]| {
        let mut age = None;
        table.run(|tx| {
            tx.lock(first.0, first.1)?;
            match age.replace(tx.id()) {
                None => drop(all_hold_one.wait()),
                Some(age) => assert_eq!(tx.id(), age, "a retry changed the age"),
            }
            tx.lock(second.0, second.1).inspect_err(|why| {
                assert_ne!(tx.id(), 0, "the oldest was {why}");
                aborts.fetch_add(1, Relaxed);
            })
        });
    };
    thread::scope(|scope| {
        for pair in requests {
            scope.spawn(|| transact(pair));
        }
    });
    assert!(aborts.into_inner() > 0);
    assert!(table.is_empty());
}

#[test]
fn two_keys_taken_in_opposite_orders_and_rings_up_to_16_all_finish() {
    each_policy(|policy| {
        for size in 2..=16 {
            let link = |key| [(key, Exclusive), ((key + 1) % size, Exclusive)];
            collide(policy, &Vec::from_iter((0..size).map(link)));
        }
    });
}

#[test]
fn sharers_that_all_upgrade_all_finish() {
    each_policy(|policy| {
        for sharers in 2..=5 {
            collide(policy, &vec![[(0, Shared), (0, Exclusive)]; sharers]);
        }
    });
}

#[test]
fn random_transfers_from_8_threads_keep_the_total() {
    each_policy(|policy| {
        let table = Table::new(policy);
        let accounts = [const { AtomicI64::new(100) }; 5];
        let transfer = |tx: &mut Tx<'_>, from: usize, to: usize, amount: i64| {
            tx.lock(from, Shared)?;
            let balance = accounts[from].load(Relaxed);
            tx.lock(to, Exclusive)?;
            thread::yield_now();
            tx.lock(from, Exclusive)?;
            accounts[from].store(balance - amount, Relaxed);
            accounts[to].store(accounts[to].load(Relaxed) + amount, Relaxed);
            Ok(())
        };
        let audit = |tx: &mut Tx<'_>| {
            let read = |account| {
                tx.lock(account, Shared)
                    .map(|()| accounts[account].load(Relaxed))
            };
            (0..accounts.len()).map(read).sum::<Result<i64, _>>()
        };
        let teller = |seed: u8| {
            let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
            for round in 0..100 {
                let (from, to) = (rng.random_range(0..5), rng.random_range(0..5));
                let amount = rng.random_range(1..50);
                table.run(|tx| transfer(tx, from, to, amount));
                if round % 10 == 0 {
                    assert_eq!(table.run(audit), 500);
                }
            }
        };
        thread::scope(|scope| {
            for seed in 0..8 {
                scope.spawn(move || teller(seed));
            }
        });
        assert_eq!(table.run(audit), 500);
        assert!(table.is_empty());
    });
}

#[test]
fn a_key_is_served_in_order_with_neighbouring_sharers_together() {
    each_policy(|policy| {
        let table = Table::new(policy);
        thread::scope(|scope| {
            let [mut holder, a, b, c, d, mut late] = in_line(&table);
            holder.lock(0, Exclusive).unwrap();
            let [a, b, c, d] = [(a, Shared), (b, Shared), (c, Exclusive), (d, Shared)]
                .map(|(tx, mode)| queue(scope, &table, tx, 0, mode));
            holder.unlock(&0);
            let sharers = [a, b].map(granted);
            assert_eq!(table.waiting(), 2);
            assert_eq!(
                late.try_lock(0, Shared),
                Ok(false),
                "a sharer passed the queue"
            );
            drop(sharers);
            let writer = granted(c);
            assert_eq!(table.waiting(), 1);
            drop(writer);
            assert_eq!(granted(d).holds(&0), Some(Shared));
        });
    });
}

#[test]
fn an_upgrade_goes_ahead_of_queued_requests() {
    each_policy(|policy| {
        for must_wait in [false, true] {
            let table = Table::new(policy);
            thread::scope(|scope| {
                let [mut sharer, mut upgrader, writer] = in_line(&table);
                upgrader.lock(0, Shared).unwrap();
                sharer.lock(usize::from(!must_wait), Shared).unwrap();
                let writer = queue(scope, &table, writer, 0, Exclusive);
                let upgrade = ask(scope, upgrader, 0, Exclusive);
                until(|| !must_wait || table.waiting() == 2);
                drop(sharer);
                let upgrader = granted(upgrade);
                assert_eq!((upgrader.holds(&0), table.waiting()), (Some(Exclusive), 1));
                drop(upgrader);
                drop(granted(writer));
            });
        }
    });
}

#[test]
fn locking_again_neither_counts_nor_downgrades() {
    let table = Table::default();
    let mut tx = table.begin();
    for mode in [Exclusive, Exclusive, Shared] {
        tx.lock(0, mode).unwrap();
    }
    assert_eq!(tx.holds(&0), Some(Exclusive));
    tx.unlock(&0);
    assert_eq!((tx.holds(&0), table.len()), (None, 0));
}

#[test]
fn unlocking_a_key_that_is_not_held_panics_and_changes_nothing() {
    let table = Table::default();
    let [mut holder, mut other] = by_age(&table);
    holder.lock(0, Shared).unwrap();
    for key in [0, 1] {
        let message = panic_message(|| other.unlock(&key));
        assert_eq!(
            message,
            "transaction 1 unlocked a key that it does not hold"
        );
    }
    assert_eq!(holder.holds(&0), Some(Shared));
}

#[test]
fn a_refused_try_aborts_and_wounds_nobody() {
    each_policy(|policy| {
        let table = Table::new(policy);
        let mut pair = by_age::<2>(&table);
        for (keys, outcome) in [([0, 1], true), ([1, 0], false), ([2, 3], true)] {
            for (tx, key) in pair.iter_mut().zip(keys) {
                assert_eq!(tx.try_lock(key, Exclusive), Ok(outcome));
            }
        }
    });
}

#[test]
fn a_transaction_that_panics_releases_everything() {
    each_policy(|policy| {
        let table = Table::new(policy);
        let message = panic_message(|| {
            table.run::<()>(|tx| {
                tx.lock(0, Shared)?;
                tx.lock(1, Exclusive)?;
                panic!("out of cheese");
            })
        });
        assert_eq!(message, "out of cheese");
        assert!(table.is_empty());
        assert_eq!(table.begin().try_lock(1, Exclusive), Ok(true));
    });
}

#[test]
fn a_forgotten_transaction_keeps_its_keys_and_no_others() {
    let table = Table::default();
    let [mut forgotten, mut other] = by_age(&table);
    forgotten.lock(0, Exclusive).unwrap();
    std::mem::forget(forgotten);
    assert_eq!(
        [0, 1].map(|key| other.try_lock(key, Shared)),
        [Ok(false), Ok(true)]
    );
    assert_eq!(
        format!("{table:?}"),
        "LockTable { policy: Detect, keys: 2, waiting: 0, .. }"
    );
}

#[test]
fn a_timeout_keeps_what_is_held_and_is_not_retried() {
    each_policy(|policy| {
        let (table, mut attempts) = (Table::new(policy), 0);
        let outcome = table.run(|tx| {
            attempts += 1;
            let mut younger = table.begin();
            younger.lock(1, Exclusive)?;
            tx.lock(0, Exclusive)?;
            let outcome = tx.lock_within(1, Shared, BRIEFLY)?;
            assert_eq!(
                (tx.holds(&0), tx.holds(&1), table.waiting()),
                (Some(Exclusive), None, 0)
            );
            assert_eq!(
                younger.lock(2, Shared),
                Ok(()),
                "a wound outlived its request"
            );
            Ok(outcome)
        });
        assert_eq!((outcome, attempts), (Err(WaitError::TimedOut), 1));
    });
}

#[test]
fn a_cancelled_upgrade_keeps_its_share_and_lets_in_those_behind() {
    each_policy(|policy| {
        let (table, token) = (Table::new(policy), CancelToken::new());
        let [mut sharer, mut upgrader, behind] = in_line(&table);
        sharer.lock(0, Shared).unwrap();
        upgrader.lock(0, Shared).unwrap();
        thread::scope(|scope| {
            let upgrade = scope.spawn(|| upgrader.lock_within(0, Exclusive, &token));
            until(|| table.waiting() == 1);
            let behind = queue(scope, &table, behind, 0, Shared);
            token.cancel();
            assert_eq!(upgrade.join().unwrap(), Ok(Err(WaitError::Cancelled)));
            drop(granted(behind));
        });
        assert_eq!(upgrader.holds(&0), Some(Shared));
    });
}

#[test]
fn a_cancelled_token_takes_nothing_and_a_past_deadline_gets_one_try() {
    let (table, token) = (Table::default(), CancelToken::new());
    token.cancel();
    let mut attempts = 0;
    let outcome = table.run(|tx| {
        attempts += 1;
        tx.lock_within(0, Shared, &token)
            .inspect(|_| assert!(table.is_empty()))
    });
    assert_eq!((outcome, attempts), (Err(WaitError::Cancelled), 1));
    assert_eq!(
        table.run_within(&token, |_| Ok(())),
        Err(WaitError::Cancelled)
    );
    assert_eq!(
        table.begin().lock_within(0, Shared, Duration::ZERO),
        Ok(Ok(()))
    );
}

#[test]
fn a_destructor_that_panics_after_the_body_does_not_leak_its_result() {
    struct Bomb;

    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("the body's destructor");
        }
    }

    let (table, mutex) = (Table::new(Policy::Detect), &proberen::Mutex::new(()));
    let bomb = Bomb;
    let body = move |_: &mut Tx<'_>| {
        let _captured = &bomb;
        Ok(mutex.lock())
    };
    assert_eq!(panic_message(|| table.run(body)), "the body's destructor");
    assert!(!mutex.is_locked());
}

#[test]
fn retries_that_need_no_wait_still_end_at_the_deadline() {
    support::watchdog(|| {
        let (table, other) = (Table::new(Policy::Detect), Table::new(Policy::WaitDie));
        let mut older = other.begin();
        older.lock(0, Exclusive).unwrap();
        let outcome = table.run_within(BRIEFLY, |_| other.begin().lock(0, Exclusive));
        assert_eq!(outcome, Err(WaitError::TimedOut));
    });
}
