//! The sleeping barber as a Mesa monitor.
//!
//! A condition forgets a signal that nobody waits for. So all that the semaphores counted is kept
//! in the state, and a thread waits only for as long as the state tells it to.

use std::collections::VecDeque;

use proberen::{Condition, Monitor};

use crate::Shop;

struct State {
    /// Free chairs, the barbers' own included.
    seats: usize,
    line: VecDeque<usize>,
    /// For each customer, whether the haircut is over.
    done: Vec<bool>,
    open: bool,
}

pub struct Mesa {
    state: Monitor<State>,
    customer_came: Condition,
    haircut_over: Vec<Condition>,
}

impl Mesa {
    pub fn new(barbers: usize, chairs: usize, customers: usize) -> Self {
        Self {
            state: Monitor::new(State {
                seats: barbers + chairs,
                line: VecDeque::new(),
                done: vec![false; customers],
                open: true,
            }),
            customer_came: Condition::new(),
            haircut_over: (0..customers).map(|_| Condition::new()).collect(),
        }
    }

    fn next_customer(&self) -> Option<usize> {
        let mut state = self.state.enter();
        while state.open && state.line.is_empty() {
            self.customer_came.wait(&mut state);
        }
        state.line.pop_front()
    }
}

impl Shop for Mesa {
    fn customer(&self, me: usize) -> bool {
        let mut state = self.state.enter();
        if state.seats == 0 {
            return false;
        }
        state.seats -= 1;
        state.done[me] = false;
        state.line.push_back(me);
        self.customer_came.notify_one(&state);
        while !state.done[me] {
            self.haircut_over[me].wait(&mut state);
        }
        state.seats += 1;
        true
    }

    fn barber(&self, cut: &mut dyn FnMut(usize)) {
        while let Some(customer) = self.next_customer() {
            cut(customer); // outside the monitor, or nobody could come in meanwhile
            let mut state = self.state.enter();
            state.done[customer] = true;
            self.haircut_over[customer].notify_one(&state);
        }
    }

    fn close(&self) {
        let mut state = self.state.enter();
        state.open = false;
        self.customer_came.notify_all(&state);
    }

    fn blocked(&self) -> usize {
        let conditions = self.haircut_over.iter().chain([&self.customer_came]);
        conditions.map(Condition::waiting).sum()
    }
}
