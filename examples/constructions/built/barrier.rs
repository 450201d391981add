//! A reusable barrier from semaphores.
//!
//! It takes two gates. With one, a fast thread could come round again and use a V that was meant
//! for a slow one: see `attempts one-gate`.

use proberen::Semaphore;

use crate::var::Var;

pub struct Barrier {
    parties: usize,
    mutex: Semaphore,
    arrived: Var,
    gates: [Semaphore; 2],
}

impl Barrier {
    pub fn new(parties: usize) -> Self {
        Self {
            parties,
            mutex: Semaphore::fair(1),
            arrived: Var::new(0),
            gates: [Semaphore::fair(0), Semaphore::fair(0)],
        }
    }

    pub fn wait(&self) {
        for gate in &self.gates {
            self.mutex.wait();
            if self.arrived.add(1) == self.parties {
                self.arrived.set(0);
                gate.signal_many(self.parties);
            }
            self.mutex.signal();
            gate.wait();
        }
    }
}
