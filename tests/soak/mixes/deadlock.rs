//! The `deadlock` module: threads take things in orders that would deadlock without it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use proberen::Mutex;
use proberen::deadlock::{
    self, Aborted, Banker, BankerError, LockTable, Mode, OrderedMutex, Policy, Transaction,
};

use super::Episode;
use super::locks::section;
use crate::plain::Plain;
use crate::player::{Form, Player};

/// Clients borrow up to their claims bit by bit. Whoever has all of a resource writes to it.
#[derive(Debug)]
pub struct Banking {
    banker: Banker,
    lent: [AtomicU64; 2],
    data: [Plain; 2],
}

impl Banking {
    fn use_holdings(&self, held: [u64; 2], player: &mut Player<'_>) {
        for (resource, &total) in self.banker.total().iter().enumerate() {
            let (own, lent, data) = (held[resource], &self.lent[resource], &self.data[resource]);
            assert!(
                lent.fetch_add(own, Relaxed) + own <= total,
                "too much is lent"
            );
            if own == total {
                // SAFETY: nobody else has a unit of it.
                unsafe { data.bump(player) };
            } else if own > 0 {
                // SAFETY: nobody has all of it.
                unsafe { data.read(player) };
            }
            lent.fetch_sub(own, Relaxed);
        }
    }
}

impl Episode for Banking {
    fn new(_: usize, rng: &mut Rng) -> Self {
        Self {
            banker: Banker::new(&[rng.u64(1..=4), rng.u64(1..=4)]),
            lent: Default::default(),
            data: Default::default(),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let claim = [0, 1].map(|resource| player.rng.u64(1..=self.banker.total()[resource]));
            let mut client = self.banker.admit(&claim).expect("the claim fits");
            let mut held = [0; 2];
            for _ in 0..player.rng.u8(1..=3) {
                let more = [0, 1].map(|at| player.rng.u64(..=claim[at] - held[at]));
                let granted = match player.form() {
                    Form::Block => client.request(&more).map(|()| true),
                    Form::Try => client.try_request(&more),
                    Form::Within(_, limit) => match client.request_within(&more, limit) {
                        Err(BankerError::Wait(_)) => Ok(false),
                        outcome => outcome.map(|()| true),
                    },
                };
                if granted.expect("the request is within the claim") {
                    held = [0, 1].map(|at| held[at] + more[at]);
                }
                assert_eq!(client.held(), held);
                self.use_holdings(held, player);
                player.stumble();
                if player.rng.u8(..4) == 0 {
                    client.release(&[std::mem::take(&mut held[0]), 0]).unwrap();
                }
            }
        });
    }

    fn check(&mut self) {
        assert_eq!(self.banker.available(), self.banker.total());
        assert_eq!(self.banker.waiting(), 0);
        self.data.iter_mut().for_each(|data| _ = data.total());
    }
}

/// Transactions lock a few rows in any order and mode, upgrades included.
#[derive(Debug)]
pub struct Transacting {
    table: LockTable<usize>,
    rows: Vec<Plain>,
}

impl Transacting {
    fn touch_a_row(
        &self,
        tx: &mut Transaction<'_, usize>,
        player: &mut Player<'_>,
    ) -> Result<(), Aborted> {
        let row = player.rng.usize(..self.rows.len());
        let mode = if player.rng.bool() {
            Mode::Shared
        } else {
            Mode::Exclusive
        };
        let before = tx.holds(&row);
        let locked = match player.form() {
            Form::Block => tx.lock(row, mode).map(|()| true),
            Form::Try => tx.try_lock(row, mode),
            Form::Within(_, limit) => tx.lock_within(row, mode, limit).map(|wait| wait.is_ok()),
        };
        let granted = if before == Some(Mode::Exclusive) {
            before
        } else {
            Some(mode)
        };
        let held = if locked == Ok(true) { granted } else { before };
        assert_eq!(tx.holds(&row), held, "after {locked:?}");
        // Even an aborted transaction may use what it holds, to undo its work.
        match held {
            // SAFETY: nobody else holds the row.
            Some(Mode::Exclusive) => unsafe { self.rows[row].bump(player) },
            // SAFETY: nobody holds the row exclusively.
            Some(Mode::Shared) => _ = unsafe { self.rows[row].read(player) },
            None => {}
        }
        if held.is_some() && player.rng.u8(..8) == 0 {
            tx.unlock(&row);
        }
        player.stumble();
        locked.map(drop)
    }
}

impl Episode for Transacting {
    fn new(threads: usize, rng: &mut Rng) -> Self {
        let policy = rng.choice([Policy::Detect, Policy::WaitDie, Policy::WoundWait]);
        let rows = rng.usize(1..=3 + threads / 8);
        Self {
            table: LockTable::new(policy.unwrap()),
            rows: (0..rows).map(|_| Plain::default()).collect(),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let (retries, limit) = (player.rng.bool(), player.limit());
            let mut body = |tx: &mut Transaction<'_, usize>| {
                let touches = player.rng.u8(1..=3);
                let outcome = (0..touches).try_for_each(|_| self.touch_a_row(tx, player));
                player.note("ending or waiting to retry");
                outcome
            };
            match (retries, limit) {
                (false, _) => _ = body(&mut self.table.begin()),
                (true, None) => self.table.run(body),
                (true, Some(limit)) => _ = self.table.run_within(limit, body),
            }
        });
    }

    fn check(&mut self) {
        assert_eq!((self.table.len(), self.table.waiting()), (0, 0));
        self.rows.iter_mut().for_each(|row| _ = row.total());
    }
}

/// Threads climb a hierarchy of locks, skipping levels.
#[derive(Debug)]
pub struct Climbing([OrderedMutex<Plain>; 3]);

impl Episode for Climbing {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self([1, 2, 3].map(|level| OrderedMutex::new(level, Plain::default())))
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let mut held = Vec::new();
            for lock in &self.0[player.rng.usize(..3)..] {
                held.extend(match player.form() {
                    Form::Block => Some(lock.lock()),
                    Form::Try => lock.try_lock(),
                    Form::Within(_, limit) => lock.lock_within(limit).ok(),
                });
            }
            player.rng.shuffle(&mut held);
            held.into_iter()
                .for_each(|mut guard| section(&mut guard, player));
        });
    }

    fn check(&mut self) {
        self.0
            .iter()
            .for_each(|lock| _ = lock.try_lock().expect("it is free").total());
    }
}

/// Threads lock sets of mutexes, each naming them in its own order.
#[derive(Debug, Default)]
pub struct Grabbing([Mutex<Plain>; 4]);

impl Episode for Grabbing {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self::default()
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let mut all = self.0.each_ref();
            player.rng.shuffle(&mut all);
            let some = &all[..player.rng.usize(1..=4)];
            let guards = match player.form() {
                Form::Block => Some(deadlock::lock_all(some)),
                Form::Try => deadlock::try_lock_all(some),
                Form::Within(time, _) => deadlock::try_lock_all_for(some, time),
            };
            guards
                .into_iter()
                .flatten()
                .for_each(|mut guard| section(&mut guard, player));
        });
    }

    fn check(&mut self) {
        let guards = deadlock::try_lock_all(&self.0).expect("they are free");
        guards.into_iter().for_each(|mut guard| _ = guard.total());
    }
}
