//! The types that are built from others: those of `sync`, `WaitGroup`, and the pieces for tasks.

use std::sync::PoisonError;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use futures_lite::future::{block_on, yield_now};
use proberen::{WaitGroup, sync, task};
use support::survive;

use super::Episode;
use super::events::persist;
use super::task_types::aborted;
use crate::plain::Plain;
use crate::player::Player;

/// Threads update data under both of std's kinds of lock, and panic there. Then they take turns.
#[derive(Debug)]
pub struct LikeStd {
    counts: (sync::Mutex<Plain>, sync::RwLock<Plain>),
    first: sync::OnceLock<usize>,
    turn: (sync::Mutex<usize>, sync::Condvar),
    threads: usize,
}

impl Episode for LikeStd {
    fn new(threads: usize, _: &mut Rng) -> Self {
        Self {
            counts: Default::default(),
            first: sync::OnceLock::new(),
            turn: Default::default(),
            threads,
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let (mutex, lock) = &self.counts;
        player.steps(|player| {
            let id = player.id;
            let first = self.first.get_or_init(|| {
                player.stumble();
                id
            });
            assert_eq!(self.first.wait(), first);
            let bump = |data: &Plain, player: &mut Player<'_>| {
                // SAFETY: the caller holds the data's lock alone.
                unsafe { data.bump(player) };
                player.stumble();
            };
            match player.rng.u8(..3) {
                0 => bump(
                    &mutex.lock().unwrap_or_else(PoisonError::into_inner),
                    player,
                ),
                1 => bump(
                    &lock.write().unwrap_or_else(PoisonError::into_inner),
                    player,
                ),
                _ => drop((lock.read(), player.dawdle())),
            }
        });
        player.note("waiting for its turn");
        let (turn, changed) = &self.turn;
        let (id, time) = (player.id, player.time());
        let is_early = |turn: &mut usize| *turn != id;
        let (turn, _) = (changed.wait_timeout_while(turn.lock().unwrap(), time, is_early)).unwrap();
        *changed.wait_while(turn, is_early).unwrap() += 1;
        changed.notify_all();
    }

    fn check(&mut self) {
        let (mutex, lock) = &mut self.counts;
        mutex.clear_poison();
        lock.clear_poison();
        assert!(mutex.try_lock().is_ok() && lock.try_write().is_ok());
        mutex.get_mut().unwrap().total();
        lock.get_mut().unwrap().total();
        assert_eq!(*self.turn.0.get_mut().unwrap(), self.threads);
    }
}

/// Each thread is a member now and then, and waits for the group while it is not.
#[derive(Debug, Default)]
pub struct Grouping {
    group: WaitGroup,
    /// How many members have begun their work, and how many have ended it.
    begun: proberen::Mutex<usize>,
    ended: AtomicUsize,
}

impl Episode for Grouping {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self::default()
    }

    fn play(&self, player: &mut Player<'_>) {
        let group = &self.group;
        player.steps(|player| {
            if player.rng.bool() {
                let _member = group.enter();
                *self.begun.lock() += 1;
                player.dawdle();
                self.ended.fetch_add(1, Relaxed);
                return player.stumble();
            }
            let begun = *self.begun.lock();
            match player.rng.u8(..3) {
                0 => persist(player, |_| group.wait(), |limit| group.wait_within(limit)),
                1 => block_on(group.wait_async()),
                _ if aborted(player, group.wait_async()).is_some() => {}
                _ => return,
            }
            assert!(self.ended.load(Relaxed) >= begun, "it woke early");
        });
    }

    fn check(&mut self) {
        assert_eq!((self.group.members(), self.group.waiting()), (0, 0));
    }
}

/// Tasks share one seat through a condition variable, and race to fill a cell. Many are aborted.
#[derive(Debug, Default)]
pub struct Seating {
    is_taken: task::Mutex<bool>,
    freed: task::Condvar,
    data: Plain,
    cell: task::OnceCell<usize>,
}

impl Episode for Seating {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self::default()
    }

    fn play(&self, player: &mut Player<'_>) {
        let (id, will_fail) = (player.id, player.rng.bool());
        let init = || async move {
            yield_now().await;
            if will_fail { support::crash() } else { id }
        };
        let first = survive(|| aborted(player, self.cell.get_or_init(init))).flatten();
        let value = block_on(self.cell.get_or_init(|| async { id }));
        assert!(first.is_none_or(|first| first == value), "the cell changed");

        player.steps(|player| {
            let sit = async {
                let is_taken = self.is_taken.lock().await;
                *self.freed.wait_while(is_taken, |is_taken| *is_taken).await = true;
            };
            if player.rng.bool() {
                block_on(sit);
            } else if aborted(player, sit).is_none() {
                return;
            }
            // SAFETY: we have the one seat.
            unsafe { self.data.bump(player) };
            *self.is_taken.blocking_lock() = false;
            match player.rng.u8(..8) {
                0 => self.freed.notify_all(),
                _ => self.freed.notify_one(),
            }
        });
    }

    fn check(&mut self) {
        self.data.total();
        assert_eq!((*self.is_taken.get_mut(), self.freed.waiting()), (false, 0));
    }
}
