//! The butler as a Hoare monitor: it counts the free places, which are one fewer than the seats.

use proberen::{Condition, Monitor};

use crate::forks::Forks;
use crate::one_by_one::naive;
use crate::{Eat, Meal, Strategy};

pub struct Butler<'a> {
    forks: &'a Forks,
    places: Monitor<usize>,
    place_free: Condition,
}

impl<'a> Butler<'a> {
    pub fn new(forks: &'a Forks, seats: usize) -> Self {
        Self {
            forks,
            places: Monitor::new(seats - 1),
            place_free: Condition::new(),
        }
    }

    fn sit_down(&self) {
        let mut places = self.places.enter();
        while *places == 0 {
            self.place_free.wait(&mut places);
        }
        *places -= 1;
    }

    fn get_up(&self) {
        let mut places = self.places.enter();
        *places += 1;
        self.place_free.signal_and_leave(places);
    }
}

impl Strategy for Butler<'_> {
    fn dine(&self, seat: usize, eat: Eat) -> Meal {
        self.sit_down();
        let meal = naive(self.forks, seat, eat);
        self.get_up();
        meal
    }

    fn blocked(&self) -> usize {
        self.place_free.waiting() + self.forks.blocked()
    }
}
