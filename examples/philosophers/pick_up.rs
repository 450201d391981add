//! One philosopher at a time picks up forks, and gives up the turn before eating.
//!
//! Only the one with the turn can hold one fork and want another, so waits form no cycle. But while
//! that one waits, so does everyone who is hungry, even with both forks free.

use proberen::Semaphore;

use crate::forks::{Fork, Forks};
use crate::{Eat, Meal, Strategy};

pub struct OnePicksUp<'a> {
    forks: &'a Forks,
    turn: Semaphore,
}

impl<'a> OnePicksUp<'a> {
    pub fn new(forks: &'a Forks) -> Self {
        let turn = Semaphore::fair(1);
        Self { forks, turn }
    }
}

impl Strategy for OnePicksUp<'_> {
    fn dine(&self, seat: usize, eat: Eat) -> Meal {
        let (left, right) = self.forks.beside(seat);
        let _both: [Fork; 2] = {
            let _turn = self.turn.acquire();
            [self.forks.take(seat, left)?, self.forks.take(seat, right)?]
        };
        eat();
        Ok(())
    }

    fn blocked(&self) -> usize {
        self.turn.waiting() + self.forks.blocked()
    }
}
