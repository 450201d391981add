//! The deadlock toolbox. loom fails a model in which every thread is blocked, so each model that
//! ends shows that no schedule deadlocks. `Data` catches a missing exclusion or ordering.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use proberen::deadlock::Mode::{self, Exclusive, Shared};
use proberen::deadlock::{
    Banker, Client, LockTable, OrderedMutex, Policy, lock_all, try_lock_all_for,
};
use proberen::{CancelToken, Limit, Mutex};

use crate::support::{Data, SOON, model, set_scene, spawn, together};

const POLICIES: [Policy; 3] = [Policy::Detect, Policy::WaitDie, Policy::WoundWait];

/// Runs `side` on two threads, as 0 and as 1, and returns what they shared.
fn both_sides<S: 'static>(shared: S, side: impl Fn(&S, usize) + Copy + 'static) -> Arc<S> {
    let shared = Arc::new(shared);
    together(&shared, 2, side);
    shared
}

/// Two transactions each hold their first key, race for their second, and write to it. The older
/// must get through, and the younger must abort and then get through.
///
/// A retry makes these runs long, and the table's mutex branches at every call. So they allow one
/// preemption unless `LOOM_MAX_PREEMPTIONS` says otherwise; a second costs about eight times as much.
fn conflict([old, young]: [[(usize, Mode); 2]; 2]) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(1);
    builder.max_branches = 10_000;
    for policy in POLICIES {
        proberen::model_with(&builder, move || {
            let rows = [Data::default(), Data::default()];
            let shared = Arc::new((LockTable::new(policy), rows, AtomicUsize::new(0)));
            let (table, rows, attempts) = &*shared;
            let mut tx = table.begin();
            tx.lock(old[0].0, old[0].1).unwrap();
            rows[old[0].0].get();

            let other = spawn(&shared, move |(table, rows, attempts)| {
                table.run(|tx| {
                    tx.lock(young[0].0, young[0].1)?;
                    rows[young[0].0].get();
                    if attempts.fetch_add(1, Relaxed) == 0 {
                        // Ends the scene here, so that either may be first to ask.
                        loom::thread::yield_now();
                    }
                    tx.lock(young[1].0, young[1].1)?;
                    Ok(rows[young[1].0].bump())
                })
            });
            set_scene(|| attempts.load(Relaxed) > 0);
            tx.lock(old[1].0, old[1].1)
                .expect("the oldest never aborts");
            rows[old[1].0].bump();
            drop(tx);
            other.join().unwrap();
            assert!(attempts.load(Relaxed) >= 2);
            assert_eq!((rows[0].get() + rows[1].get(), table.len()), (2, 0));
        });
    }
}

#[test]
fn transactions_that_take_two_keys_in_opposite_orders_both_finish() {
    conflict([
        [(0, Exclusive), (1, Exclusive)],
        [(1, Exclusive), (0, Exclusive)],
    ]);
}

#[test]
fn sharers_that_both_upgrade_both_finish() {
    conflict([[(0, Shared), (0, Exclusive)]; 2]);
}

#[test]
fn a_retry_that_races_with_giving_up_does_not_strand_the_next() {
    model(|| {
        let shared = Arc::new((
            LockTable::new(Policy::WaitDie),
            CancelToken::new(),
            AtomicUsize::new(0),
        ));
        let (table, token, deaths) = &*shared;
        let mut holder = table.begin();
        holder.lock(0, Exclusive).unwrap();
        let [first, second] = [0, 1].map(|place| {
            let loser = spawn(&shared, move |(table, token, deaths)| {
                let limit = [Limit::from(token), Limit::NONE][place];
                table.run_within(limit, |tx| {
                    tx.lock(0, Exclusive)
                        .inspect_err(|_| _ = deaths.fetch_add(1, Relaxed))
                })
            });
            set_scene(|| deaths.load(Relaxed) > place);
            loser
        });
        drop(holder);
        token.cancel();
        _ = first.join().unwrap();
        assert_eq!((second.join().unwrap(), table.len()), (Ok(()), 0));
    });
}

#[test]
fn a_lock_call_that_races_with_its_deadline_holds_the_key_exactly_if_it_says_so() {
    model(|| {
        let shared = Arc::new((LockTable::new(Policy::Detect), Data::default()));
        let mut holder = shared.0.begin();
        holder.lock(0, Exclusive).unwrap();
        let other = spawn(&shared, |(table, row)| {
            let mut tx = table.begin();
            let granted = tx.lock_within(0, Exclusive, SOON).unwrap().is_ok();
            if granted {
                row.bump();
            }
            std::mem::forget(tx);
            granted
        });
        shared.1.bump();
        drop(holder);
        let granted = other.join().unwrap();
        assert_eq!((shared.0.len(), shared.0.waiting()), (granted.into(), 0));
    });
}

#[test]
fn clients_that_each_need_both_units_both_finish() {
    model(|| {
        let shared = Arc::new((Banker::new(&[2]), Data::default()));
        let finish = |mut client: Client<'_>, work: &Data| {
            client.request(&[1]).unwrap();
            // Even one unit excludes the other client, as two such loans would be unsafe.
            work.bump();
            client.request(&[1]).unwrap();
        };
        let client = shared.0.admit(&[2]).unwrap();
        let other = spawn(&shared, move |(banker, work)| {
            finish(banker.admit(&[2]).unwrap(), work)
        });
        finish(client, &shared.1);
        other.join().unwrap();
        assert_eq!((shared.0.available(), shared.1.get()), (vec![2], 2));
    });
}

#[test]
fn a_request_that_races_with_giving_up_holds_the_unit_exactly_if_it_says_so() {
    for cancel in [false, true] {
        model(move || {
            let shared = Arc::new((Banker::new(&[1]), CancelToken::new()));
            let mut holder = shared.0.admit(&[1]).unwrap();
            holder.request(&[1]).unwrap();
            let other = spawn(&shared, move |(banker, token)| {
                let mut client = banker.admit(&[1]).unwrap();
                let limit = if cancel {
                    Limit::from(token)
                } else {
                    SOON.into()
                };
                let granted = client.request_within(&[1], limit).is_ok();
                std::mem::forget(client);
                granted
            });
            if cancel {
                shared.1.cancel();
            }
            drop(holder);
            let granted = other.join().unwrap();
            assert_eq!(
                (shared.0.available()[0], shared.0.waiting()),
                ((!granted).into(), 0)
            );
        });
    }
}

#[test]
fn ordered_mutexes_exclude_and_each_thread_keeps_its_own_level() {
    model(|| {
        let pair = [1, 2].map(|level| OrderedMutex::new(level, Data::default()));
        let end = both_sides(pair, |[low, high], _| {
            let (outer, inner) = (low.lock(), high.lock());
            outer.bump();
            // The other thread may now take the low level while this one is at the high.
            drop(outer);
            inner.bump();
        });
        assert_eq!(end.each_ref().map(|mutex| mutex.lock().get()), [2, 2]);
    });
}

fn two_mutexes() -> [Mutex<Data>; 2] {
    [Mutex::new(Data::default()), Mutex::new(Data::default())]
}

#[test]
fn lock_all_in_opposite_orders_does_not_deadlock() {
    model(|| {
        let end = both_sides(two_mutexes(), |pair, side| {
            let (first, second) = lock_all((&pair[side], &pair[1 - side]));
            first.bump();
            second.bump();
        });
        assert_eq!(
            lock_all(&*end).iter().map(|cell| cell.get()).sum::<usize>(),
            4
        );
    });
}

#[test]
fn a_lock_all_that_times_out_leaves_nothing_locked() {
    model(|| {
        let end = both_sides(two_mutexes(), |[low, high], side| match side {
            0 => _ = high.lock().bump(),
            _ => drop(try_lock_all_for([high, low], SOON).inspect(|[high, _]| _ = high.bump())),
        });
        assert!(end.iter().all(|mutex| !mutex.is_locked()));
    });
}
