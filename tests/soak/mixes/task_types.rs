//! The types of `proberen::task`. A player is a task, a task that is aborted, or a thread.

use std::pin::pin;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use futures_lite::future::{block_on, or, yield_now};
use proberen::task::{Barrier, Mutex, Notify, RwLock, Semaphore};

use super::Episode;
use super::locks::section;
use crate::plain::Plain;
use crate::player::{Form, Player};

/// Runs a task that is aborted after a few polls.
pub fn aborted<T>(player: &mut Player<'_>, task: impl Future<Output = T>) -> Option<T> {
    let abort = async {
        while player.rng.bool() {
            player.dawdle();
            yield_now().await;
        }
        player.dawdle();
        None
    };
    block_on(or(async { Some(task.await) }, abort))
}

/// Takes something in one of the four ways.
#[track_caller]
fn take<T>(
    player: &mut Player<'_>,
    future: impl Future<Output = T>,
    blocking: impl FnOnce() -> T,
    trying: impl FnOnce() -> Option<T>,
) -> Option<T> {
    match player.form() {
        Form::Block if player.rng.bool() => Some(blocking()),
        Form::Block => Some(block_on(future)),
        Form::Try => trying(),
        _ => aborted(player, future),
    }
}

#[derive(Debug)]
pub struct Locking(Mutex<Plain>, RwLock<Plain>);

impl Episode for Locking {
    fn new(_: usize, rng: &mut Rng) -> Self {
        let data = Plain::default;
        match rng.u8(..3) {
            0 => Self(Mutex::fair(data()), RwLock::fair(data())),
            1 => Self(Mutex::new(data()), RwLock::new(data())),
            _ => Self(
                Mutex::new(data()),
                RwLock::with_max_readers(data(), rng.u32(1..4)),
            ),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let Self(mutex, lock) = self;
        player.steps(|player| {
            let reading = match player.rng.u8(..3) {
                0 => {
                    let guard = take(
                        player,
                        mutex.lock(),
                        || mutex.blocking_lock(),
                        || mutex.try_lock().ok(),
                    );
                    return guard
                        .into_iter()
                        .for_each(|mut data| section(&mut data, player));
                }
                1 => take(
                    player,
                    lock.read(),
                    || lock.blocking_read(),
                    || lock.try_read().ok(),
                ),
                _ => take(
                    player,
                    lock.write(),
                    || lock.blocking_write(),
                    || lock.try_write().ok(),
                )
                .and_then(|mut data| {
                    section(&mut data, player);
                    player.rng.bool().then(|| data.downgrade())
                }),
            };
            if let Some(data) = reading {
                // SAFETY: a reader keeps writers out.
                unsafe { data.read(player) };
            }
        });
    }

    fn check(&mut self) {
        self.0.try_lock().expect("it is free").total();
        self.1.try_write().expect("it is free").total();
    }
}

/// Players borrow permits. In some episodes one ends by closing the semaphore, and the others by
/// asking for more than there are.
#[derive(Debug)]
pub struct Closing {
    semaphore: Semaphore,
    permits: u32,
    out: AtomicUsize,
    closes: bool,
}

impl Episode for Closing {
    fn new(_: usize, rng: &mut Rng) -> Self {
        let permits = rng.u32(1..5);
        let make = if rng.bool() {
            Semaphore::new
        } else {
            Semaphore::fair
        };
        Self {
            semaphore: make(permits as usize),
            permits,
            out: AtomicUsize::new(0),
            closes: rng.bool(),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let semaphore = &self.semaphore;
        if self.closes && player.id == 0 {
            (0..player.rng.u8(..16)).for_each(|_| player.dawdle());
            return semaphore.close();
        }
        player.steps(|player| {
            let count = player.rng.u32(..=self.permits);
            let outcome = take(
                player,
                semaphore.acquire_many(count),
                || semaphore.blocking_acquire_many(count),
                || semaphore.try_acquire_many(count).ok().map(Ok),
            );
            match outcome {
                Some(Ok(permit)) => {
                    let out = self.out.fetch_add(permit.num_permits(), Relaxed);
                    assert!(
                        out + count as usize <= self.permits as usize,
                        "too many are out"
                    );
                    player.dawdle();
                    self.out.fetch_sub(count as usize, Relaxed);
                    player.stumble();
                }
                Some(Err(_)) => assert!(self.closes && semaphore.is_closed()),
                None => {}
            }
        });
        if self.closes {
            player.note("waiting for the close");
            assert!(block_on(semaphore.acquire_many(self.permits + 1)).is_err());
        }
    }

    fn check(&mut self) {
        assert_eq!(self.semaphore.available_permits(), self.permits as usize);
    }
}

/// One notification goes from player to player as a lock would. Then they take turns by broadcast.
#[derive(Debug)]
pub struct Relay {
    baton: Notify,
    data: Plain,
    turn: AtomicUsize,
    turn_changed: Notify,
    end: Barrier,
}

impl Episode for Relay {
    fn new(threads: usize, _: &mut Rng) -> Self {
        let baton = Notify::new();
        baton.notify_one();
        Self {
            baton,
            data: Plain::default(),
            turn: AtomicUsize::new(0),
            turn_changed: Notify::new(),
            end: Barrier::new(threads),
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let notified = || self.baton.notified();
        player.steps(|player| {
            let enable = || pin!(notified()).enable().then_some(());
            if take(player, notified(), || block_on(notified()), enable).is_some() {
                // SAFETY: there is one notification, and we have it.
                unsafe { self.data.bump(player) };
                match player.rng.bool() {
                    true => self.baton.notify_one(),
                    false => self.baton.notify_last(),
                }
            }
        });
        player.note("waiting for its turn");
        loop {
            let changed = self.turn_changed.notified();
            if self.turn.load(Relaxed) == player.id {
                break;
            }
            aborted(player, self.turn_changed.notified());
            block_on(changed);
        }
        self.turn.fetch_add(1, Relaxed);
        self.turn_changed.notify_waiters();
        player.note("meeting");
        block_on(self.end.wait());
        assert_eq!(self.turn.load(Relaxed), player.threads);
    }

    fn check(&mut self) {
        assert!(
            pin!(self.baton.notified()).enable(),
            "the notification was lost"
        );
        self.data.total();
    }
}
