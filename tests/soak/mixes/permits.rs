//! Semaphores and the pool.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use proberen::{BinarySemaphore, Permit, Pool, Semaphore};

use super::Episode;
use crate::plain::Plain;
use crate::player::{Form, Player};

fn semaphore(permits: usize, rng: &mut Rng) -> Semaphore {
    match rng.u8(..3) {
        0 => Semaphore::fair(permits),
        _ => Semaphore::new(permits),
    }
}

#[track_caller]
fn acquire<'s>(
    from: &'s Semaphore,
    count: usize,
    player: &mut Player<'_>,
) -> Option<Permit<&'s Semaphore>> {
    let rank = if player.rng.u8(..4) == 0 {
        player.rank()
    } else {
        0
    };
    let request = from.request(count).rank(rank);
    match player.form() {
        Form::Block => Some(request.acquire()),
        Form::Try => request.try_acquire(),
        Form::Within(_, limit) => request.acquire_within(limit).ok(),
    }
}

/// Permits are taken and given back. Whoever takes all of them writes, and the others read.
#[derive(Debug)]
pub struct Borrowing {
    semaphore: Semaphore,
    permits: usize,
    out: AtomicUsize,
    data: Plain,
}

impl Episode for Borrowing {
    fn new(_: usize, rng: &mut Rng) -> Self {
        let permits = rng.usize(1..=4);
        let (out, data) = Default::default();
        Self {
            semaphore: semaphore(permits, rng),
            permits,
            out,
            data,
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        player.steps(|player| {
            let count = player.rng.usize(1..=self.permits);
            let Some(_permit) = acquire(&self.semaphore, count, player) else {
                return;
            };
            assert!(
                self.out.fetch_add(count, Relaxed) + count <= self.permits,
                "too many are out"
            );
            if count == self.permits {
                // SAFETY: nobody else has a permit.
                unsafe { self.data.bump(player) };
            } else {
                // SAFETY: nobody has all of the permits.
                unsafe { self.data.read(player) };
            }
            self.out.fetch_sub(count, Relaxed);
            player.stumble();
        });
    }

    fn check(&mut self) {
        assert_eq!(
            (self.semaphore.available(), self.semaphore.waiting()),
            (self.permits, 0)
        );
        assert!(self.semaphore.request(self.permits).try_acquire().is_some());
        self.data.total();
    }
}

/// Each even thread signals exactly what its odd neighbour needs, so no signal is to spare.
#[derive(Debug)]
pub struct Signalling {
    semaphore: Semaphore,
    needs: Vec<usize>,
}

impl Episode for Signalling {
    fn new(threads: usize, rng: &mut Rng) -> Self {
        let needs = (0..threads / 2).map(|_| rng.usize(1..=3)).collect();
        Self {
            semaphore: semaphore(0, rng),
            needs,
        }
    }

    fn play(&self, player: &mut Player<'_>) {
        if player.id + 1 == player.threads || player.rng.u8(..4) == 0 {
            // A visit, which may hold up the line by asking for more than will ever be free.
            let request = self.semaphore.request(player.rng.usize(1..=4));
            let _borrowed = request.rank(player.rank()).acquire_within(player.timeout());
            player.dawdle();
        }
        let mut left = self.needs.get(player.id / 2).copied().unwrap_or(0);
        while left > 0 {
            player.dawdle();
            let count = player.rng.usize(1..=left);
            if player.id.is_multiple_of(2) {
                self.semaphore.signal_many(count);
                left -= count;
            } else if let Some(permit) = acquire(&self.semaphore, count, player) {
                permit.forget();
                left -= count;
            }
        }
    }

    fn check(&mut self) {
        assert_eq!(
            (self.semaphore.available(), self.semaphore.waiting()),
            (0, 0)
        );
        self.semaphore.signal();
        assert!(self.semaphore.try_wait());
    }
}

/// A binary semaphore as a lock, which thread 0 holds at the start.
#[derive(Debug)]
pub struct Binary(BinarySemaphore, Plain);

impl Episode for Binary {
    fn new(_: usize, _: &mut Rng) -> Self {
        Self(BinarySemaphore::new(false), Plain::default())
    }

    fn play(&self, player: &mut Player<'_>) {
        let Self(semaphore, data) = self;
        let mut holds_from_the_start = player.id == 0;
        player.steps(|player| {
            let passed = std::mem::take(&mut holds_from_the_start)
                || match player.form() {
                    Form::Block => {
                        semaphore.wait();
                        true
                    }
                    Form::Try => semaphore.try_wait(),
                    Form::Within(_, limit) => semaphore.wait_within(limit).is_ok(),
                };
            if passed {
                // SAFETY: this thread has the one signal.
                unsafe { data.bump(player) };
                assert!(semaphore.signal(), "it was open while held");
            }
        });
    }

    fn check(&mut self) {
        assert!(self.0.try_wait() && !self.0.try_wait());
        self.1.total();
    }
}

#[derive(Debug)]
pub struct Leasing(Pool<Box<Plain>>);

impl Episode for Leasing {
    fn new(_: usize, rng: &mut Rng) -> Self {
        let items = (0..rng.usize(1..=4)).map(|_| Box::default());
        Self(if rng.bool() {
            Pool::new(items)
        } else {
            Pool::fair(items)
        })
    }

    fn play(&self, player: &mut Player<'_>) {
        let pool = &self.0;
        player.steps(|player| {
            let leases = match (player.form(), player.rng.u8(..3)) {
                (Form::Block, 0) => pool.take_many(player.rng.usize(..=pool.capacity())),
                (Form::Block, 1) => vec![pool.take_ranked(player.rank())],
                (Form::Block, _) => vec![pool.take()],
                (Form::Try, _) => Vec::from_iter(pool.try_take()),
                (Form::Within(_, limit), _) => Vec::from_iter(pool.take_within(limit)),
            };
            for mut lease in leases {
                super::locks::section(&mut lease, player);
            }
        });
    }

    fn check(&mut self) {
        let all = std::iter::from_fn(|| self.0.try_take()).collect::<Vec<_>>();
        assert_eq!((all.len(), self.0.waiting()), (self.0.capacity(), 0));
        all.into_iter().for_each(|mut item| _ = item.total());
    }
}
