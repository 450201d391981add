//! The naive strategy, made safe by a semaphore that limits how many may try it at once.

use proberen::Semaphore;

use crate::forks::Forks;
use crate::one_by_one::naive;
use crate::{Eat, Meal, Strategy};

pub struct Admission<'a> {
    forks: &'a Forks,
    places: Semaphore,
}

impl<'a> Admission<'a> {
    /// Safe, but forks lie idle while philosophers go hungry.
    pub fn one_at_a_time(forks: &'a Forks) -> Self {
        Self {
            forks,
            places: Semaphore::fair(1),
        }
    }

    /// A cycle needs everyone, so the butler keeps one philosopher away from the table.
    pub fn butler(forks: &'a Forks, seats: usize) -> Self {
        Self {
            forks,
            places: Semaphore::fair(seats - 1),
        }
    }
}

impl Strategy for Admission<'_> {
    fn dine(&self, seat: usize, eat: Eat) -> Meal {
        let _place = self.places.acquire();
        naive(self.forks, seat, eat)
    }

    fn blocked(&self) -> usize {
        self.places.waiting() + self.forks.blocked()
    }
}
