//! The sleeping barber (Dijkstra), with several barbers.
//!
//! A barber sleeps on `customers`. A semaphore remembers a signal that comes before the wait, so a
//! customer who arrives just as the barber dozes off is not missed. Each customer waits on a private
//! semaphore, so that a quick barber cannot send away another barber's customer.

use std::collections::VecDeque;

use proberen::Semaphore;
use support::Shared;

use crate::Shop;

pub struct Semaphores {
    barbers: usize,
    /// Free chairs, the barbers' own included.
    seats: Semaphore,
    line: Shared<VecDeque<usize>>,
    mutex: Semaphore,
    customers: Semaphore,
    done: Vec<Semaphore>,
}

impl Semaphores {
    pub fn new(barbers: usize, chairs: usize, customers: usize) -> Self {
        Self {
            barbers,
            seats: Semaphore::fair(barbers + chairs),
            line: Shared::default(),
            mutex: Semaphore::fair(1),
            customers: Semaphore::fair(0),
            done: (0..customers).map(|_| Semaphore::fair(0)).collect(),
        }
    }
}

impl Shop for Semaphores {
    fn customer(&self, me: usize) -> bool {
        if !self.seats.try_wait() {
            return false;
        }
        self.mutex.wait();
        self.line.get().push_back(me);
        self.mutex.signal();
        self.customers.signal();
        self.done[me].wait();
        self.seats.signal();
        true
    }

    fn barber(&self, cut: &mut dyn FnMut(usize)) {
        loop {
            self.customers.wait();
            self.mutex.wait();
            let next = self.line.get().pop_front();
            self.mutex.signal();
            let Some(customer) = next else { return };
            cut(customer);
            self.done[customer].signal();
        }
    }

    /// Wakes each barber once more, to an empty line.
    fn close(&self) {
        self.customers.signal_many(self.barbers);
    }

    fn blocked(&self) -> usize {
        self.customers.waiting() + self.done.iter().map(Semaphore::waiting).sum::<usize>()
    }
}
