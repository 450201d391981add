//! Locks: a few entries each, by every means that the lock offers.

use std::fmt::Debug;
use std::time::{Duration, Instant};

use fastrand::Rng;
use proberen::ReentrantMutex;
use proberen::lock_api::{
    self, Mutex, MutexGuard, RawMutex, RawMutexFair, RawMutexTimed, RawRwLockDowngrade,
    RawRwLockTimed, RwLockWriteGuard,
};
use proberen::software::{self, Algorithm};

use super::Episode;
use crate::plain::Plain;
use crate::player::{Form, Player};

/// The most threads for a lock that never sleeps.
pub const SEATS: usize = 6;

/// A critical section. The `&mut` is the lock's claim that nobody else is inside.
pub fn section(data: &mut Plain, player: &mut Player<'_>) {
    // SAFETY: the reference is exclusive.
    unsafe { data.bump(player) };
    player.stumble();
}

pub struct Exclusive<R>(Mutex<R, Plain>);

impl<R: RawMutex> Debug for Exclusive<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl<R: RawMutexTimed<Duration = Duration> + RawMutexFair + Send + Sync> Episode for Exclusive<R> {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(Mutex::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let guard = match player.form() {
                Form::Block => Some(self.0.lock()),
                Form::Try => self.0.try_lock(),
                Form::Within(time, _) => self.0.try_lock_for(time),
            };
            let Some(mut guard) = guard else { return };
            section(&mut guard, player);
            match player.rng.u8(..8) {
                0 => MutexGuard::unlock_fair(guard),
                1 => {
                    MutexGuard::bump(&mut guard);
                    section(&mut guard, player);
                }
                _ => {}
            }
        });
    }

    fn check(&mut self) {
        self.0.try_lock().expect("it is free").total();
    }
}

#[derive(Debug)]
pub struct Reentrant(ReentrantMutex<Plain>);

impl Episode for Reentrant {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(ReentrantMutex::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        let mut held = Vec::new();
        player.steps(|player| {
            let guard = match player.form() {
                Form::Block => Some(self.0.lock()),
                Form::Try => self.0.try_lock(),
                Form::Within(time, _) => self.0.try_lock_for(time),
            };
            assert!(guard.is_some() || held.is_empty(), "its owner was refused");
            let Some(guard) = guard else { return };
            // SAFETY: only this thread holds the mutex.
            unsafe { guard.bump(player) };
            player.stumble();
            held.extend(player.rng.bool().then_some(guard));
        });
    }

    fn check(&mut self) {
        assert!(self.0.try_lock().is_some());
        self.0.get_mut().total();
    }
}

pub struct ReadersWriters<R> {
    lock: lock_api::RwLock<R, Plain>,
    eighths_writing: u8,
    /// Whether a reader never leaves. Then only a writer's giving up lets in the readers behind it.
    is_pinned: bool,
}

impl<R> Episode for ReadersWriters<R>
where
    R: RawRwLockTimed<Duration = Duration, Instant = Instant> + RawRwLockDowngrade + Send + Sync,
{
    fn new(_: usize, rng: &mut Rng) -> Self {
        let (lock, is_pinned) = (lock_api::RwLock::default(), rng.u8(..4) == 0);
        if is_pinned {
            std::mem::forget(lock.read());
        }
        Self {
            lock,
            eighths_writing: rng.u8(1..8),
            is_pinned,
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        let lock = &self.lock;
        player.steps(|player| {
            let reading = if player.rng.u8(..8) < self.eighths_writing {
                let writing = match player.form() {
                    Form::Block if self.is_pinned => lock.try_write_for(player.time()),
                    Form::Block => Some(lock.write()),
                    Form::Try => lock.try_write(),
                    Form::Within(time, _) => lock.try_write_for(time),
                };
                let Some(mut writing) = writing else { return };
                section(&mut writing, player);
                (player.rng.u8(..4) == 0).then(|| RwLockWriteGuard::downgrade(writing))
            } else {
                match player.form() {
                    Form::Block => Some(lock.read()),
                    Form::Try => lock.try_read(),
                    Form::Within(time, _) => lock.try_read_for(time),
                }
            };
            if let Some(reading) = reading {
                // SAFETY: a read guard keeps writers out.
                unsafe { reading.read(player) };
                player.stumble();
            }
        });
    }

    fn check(&mut self) {
        assert!(self.lock.try_read().is_some());
        assert_eq!(self.lock.try_write().is_none(), self.is_pinned);
        self.lock.get_mut().total();
    }
}

pub struct Spinning<R>(lock_api::Mutex<R, Plain>);

impl<R: RawMutex + Send + Sync> Episode for Spinning<R> {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(lock_api::Mutex::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let guard = match player.form() {
                Form::Try => self.0.try_lock(),
                _ => Some(self.0.lock()),
            };
            guard
                .into_iter()
                .for_each(|mut guard| section(&mut guard, player));
        });
    }

    fn check(&mut self) {
        self.0.try_lock().expect("it is free").total();
    }
}

pub struct Seated<A: Algorithm>(software::Lock<A, Plain>);

impl<A: Algorithm + Send + Sync> Episode for Seated<A> {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(software::Lock::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        let mut seat = self.0.seat().expect("there is a seat for each thread");
        player.note("spinning");
        player.steps(|player| section(&mut seat.lock(), player));
    }

    fn check(&mut self) {
        assert!(self.0.seat().is_some());
        self.0.get_mut().total();
    }
}

/// `derive` would ask for `Debug` of the raw lock too.
macro_rules! debug_as_the_lock {
    ($($episode:ident.$lock:tt: $bound:path),*) => {$(
        impl<R: $bound> Debug for $episode<R> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.$lock.fmt(f)
            }
        }
    )*};
}
debug_as_the_lock!(ReadersWriters.lock: lock_api::RawRwLock, Spinning.0: RawMutex, Seated.0: Algorithm);
