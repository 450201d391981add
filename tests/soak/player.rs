//! One thread's part in an episode: its random choices, and a note of where it is.

use std::panic::Location;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use proberen::{CancelToken, Limit};
use support::{crash, survive};

/// What the threads of one episode share besides the primitive. Each chance is out of 16.
pub struct Weather {
    tokens: [CancelToken; 3],
    tries: u8,
    limits: u8,
    pauses: u8,
    crashes: u8,
}

impl Weather {
    /// Leaves out whole kinds of event at random, since one kind can cover for a fault in another.
    pub fn new(rng: &mut Rng) -> Weather {
        let mut chance = |most| {
            if rng.u8(..3) == 0 {
                0
            } else {
                rng.u8(1..=most)
            }
        };
        Weather {
            tokens: Default::default(),
            tries: chance(5),
            limits: chance(12),
            pauses: chance(16),
            crashes: chance(4),
        }
    }
}

/// Which of its three forms a call is to take.
#[derive(Clone, Copy, Debug)]
pub enum Form<'a> {
    Block,
    Try,
    /// The types of `lock_api` take the duration, and the others the limit.
    Within(Duration, Limit<'a>),
}

/// The last line that a thread noted, and the form of call that it chose there.
pub type Whereabouts = Mutex<Option<(&'static Location<'static>, &'static str)>>;

pub struct Player<'a> {
    pub id: usize,
    pub threads: usize,
    pub rng: Rng,
    pub weather: &'a Weather,
    pub whereabouts: &'a Whereabouts,
}

impl<'a> Player<'a> {
    fn chance(&mut self, sixteenths: u8) -> bool {
        self.rng.u8(..16) < sixteenths
    }

    /// Tells the watchdog what this thread is about to do.
    #[track_caller]
    pub fn note(&self, what: &'static str) {
        *self.whereabouts.lock().unwrap() = Some((Location::caller(), what));
    }

    /// Takes a few steps, any of which may end in a panic.
    pub fn steps(&mut self, mut step: impl FnMut(&mut Self)) {
        for _ in 0..self.rng.u8(1..=3) {
            self.dawdle();
            survive(|| step(self));
        }
    }

    /// Chooses how to make the next call. Nothing promises that its token will be cancelled, so
    /// the call must be one that can end without.
    #[track_caller]
    pub fn form(&mut self) -> Form<'a> {
        if self.chance(self.weather.tries) {
            self.note("trying");
            Form::Try
        } else if self.chance(self.weather.limits) {
            self.note("waiting with a limit");
            let time = self.time();
            let limit = match self.rng.u8(..4) {
                0 => self.token().into(),
                _ => self.deadline(time),
            };
            Form::Within(time, limit)
        } else {
            self.note("blocking");
            Form::Block
        }
    }

    /// As [`form`](Self::form), for a wait that has no `try_` form: `None` means to block.
    #[track_caller]
    pub fn limit(&mut self) -> Option<Limit<'a>> {
        match self.form() {
            Form::Block => None,
            Form::Try => Some(Duration::ZERO.into()),
            Form::Within(_, limit) => Some(limit),
        }
    }

    /// A limit that is sure to end, for a wait that may never be satisfied.
    #[track_caller]
    pub fn timeout(&mut self) -> Limit<'a> {
        self.note("waiting with a deadline");
        let time = self.time();
        self.deadline(time)
    }

    /// From nothing to two milliseconds, so that some run out while spinning and some asleep.
    pub fn time(&mut self) -> Duration {
        let scale = self.rng.u32(8..=21);
        Duration::from_nanos(self.rng.u64(..1 << scale))
    }

    fn deadline(&mut self, time: Duration) -> Limit<'a> {
        match self.rng.u8(..3) {
            0 => time.into(),
            1 => (Instant::now() + time).into(),
            _ => Limit::from(time).or_cancel(self.token()),
        }
    }

    fn token(&mut self) -> &'a CancelToken {
        &self.weather.tokens[self.rng.usize(..self.weather.tokens.len())]
    }

    pub fn rank(&mut self) -> i64 {
        self.rng.i64(-1..=1)
    }

    /// Perhaps lets time pass, and perhaps cancels a token that others are waiting with.
    pub fn dawdle(&mut self) {
        if !self.chance(self.weather.pauses) {
            return;
        }
        // Pauses add up inside a lock, so a crowd takes fewer of the long ones.
        match self.rng.usize(..60 + 8 * self.threads) {
            // Long enough to make the first in line overdue.
            0 => thread::sleep(Duration::from_micros(1100)),
            1..4 => thread::sleep(Duration::from_micros(self.rng.u64(..100))),
            4..10 => thread::yield_now(),
            10..16 => self.token().cancel(),
            _ => {
                let scale = self.rng.u32(..10);
                (0..self.rng.u32(..1 << scale)).for_each(|_| std::hint::spin_loop());
            }
        }
    }

    pub fn will_crash(&mut self) -> bool {
        self.chance(self.weather.crashes)
    }

    /// Perhaps panics, with whatever guards the caller holds.
    pub fn stumble(&mut self) {
        if self.will_crash() {
            crash();
        }
    }
}
