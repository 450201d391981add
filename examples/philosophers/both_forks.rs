//! Each fork is a mutex, and `lock_all` takes both without deadlock, in whatever order they are named.

use proberen::Mutex;
use proberen::deadlock::lock_all;

use crate::{Eat, Meal, Strategy};

pub struct BothForks(Vec<Mutex<()>>);

impl BothForks {
    pub fn new(seats: usize) -> Self {
        Self((0..seats).map(|_| Mutex::new(())).collect())
    }
}

impl Strategy for BothForks {
    fn dine(&self, seat: usize, eat: Eat) -> Meal {
        let (left, right) = (&self.0[seat], &self.0[(seat + 1) % self.0.len()]);
        let _both = lock_all((left, right));
        eat();
        Ok(())
    }

    fn blocked(&self) -> usize {
        // SAFETY: the raw lock is only asked for a count. Nothing is unlocked through it.
        self.0
            .iter()
            .map(|fork| unsafe { fork.raw() }.waiting())
            .sum()
    }
}
