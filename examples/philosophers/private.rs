//! Private semaphores (Dijkstra). Each philosopher waits on a semaphore of their own, and whoever
//! finds that they can eat signals it, perhaps they themselves.
//!
//! Nobody holds one fork while waiting for another, so there is no deadlock. But two neighbours
//! whose meals overlap starve the philosopher between them.

use proberen::Semaphore;
use support::Shared;

use crate::states::{State, States, neighbours};
use crate::{Eat, Meal, Strategy};

pub struct Private {
    states: Shared<States>,
    mutex: Semaphore,
    may_eat: Vec<Semaphore>,
}

impl Private {
    pub fn new(seats: usize) -> Self {
        Self {
            states: Shared::new(States::new(seats)),
            mutex: Semaphore::fair(1),
            may_eat: (0..seats).map(|_| Semaphore::fair(0)).collect(),
        }
    }

    fn test(&self, seat: usize) {
        if self.states.get().can_start(seat) {
            self.states.get().set(seat, State::Eating);
            self.may_eat[seat].signal();
        }
    }
}

impl Strategy for Private {
    fn dine(&self, seat: usize, eat: Eat) -> Meal {
        self.mutex.wait();
        self.states.get().set(seat, State::Hungry);
        self.test(seat);
        self.mutex.signal();
        self.may_eat[seat].wait();

        eat();

        self.mutex.wait();
        self.states.get().set(seat, State::Thinking);
        for neighbour in neighbours(seat, self.may_eat.len()) {
            self.test(neighbour);
        }
        self.mutex.signal();
        Ok(())
    }

    fn blocked(&self) -> usize {
        self.may_eat.iter().map(Semaphore::waiting).sum()
    }
}
