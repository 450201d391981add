//! A conditional critical region: the rule, and nothing else. It too can starve one.

use proberen::Region;

use crate::states::{State, States};
use crate::{Eat, Meal, Strategy};

pub struct Conditional(Region<States>);

impl Conditional {
    pub fn new(seats: usize) -> Self {
        Self(Region::new(States::new(seats)))
    }
}

impl Strategy for Conditional {
    fn dine(&self, seat: usize, eat: Eat) -> Meal {
        let mut states = self.0.enter_when(|states| !states.neighbour_eats(seat));
        states.set(seat, State::Eating);
        drop(states);

        eat();

        self.0.enter().set(seat, State::Thinking);
        Ok(())
    }

    fn blocked(&self) -> usize {
        self.0.waiting()
    }
}
