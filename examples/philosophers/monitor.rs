//! A Hoare monitor with one condition for each seat. Like private semaphores, it can starve one.

use proberen::{Condition, Monitor};

use crate::states::{State, States, neighbours};
use crate::{Eat, Meal, Strategy};

pub struct Hoare {
    states: Monitor<States>,
    may_eat: Vec<Condition>,
}

impl Hoare {
    pub fn new(seats: usize) -> Self {
        Self {
            states: Monitor::new(States::new(seats)),
            may_eat: (0..seats).map(|_| Condition::new()).collect(),
        }
    }
}

impl Strategy for Hoare {
    fn dine(&self, seat: usize, eat: Eat) -> Meal {
        let mut states = self.states.enter();
        states.set(seat, State::Hungry);
        if !states.can_start(seat) {
            self.may_eat[seat].wait(&mut states);
        }
        states.set(seat, State::Eating);
        drop(states);

        eat();

        let mut states = self.states.enter();
        states.set(seat, State::Thinking);
        for neighbour in neighbours(seat, self.may_eat.len()) {
            if states.can_start(neighbour) {
                self.may_eat[neighbour].signal(&mut states);
            }
        }
        Ok(())
    }

    fn blocked(&self) -> usize {
        self.may_eat.iter().map(Condition::waiting).sum()
    }
}
