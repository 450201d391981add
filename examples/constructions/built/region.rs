//! A conditional critical region from semaphores: `region when condition do body`.
//!
//! After every body, all who wait move from `tested` to `untested`, and from there try their
//! conditions one by one. With a single queue, a thread could take back its own V and be tested
//! twice while another is not tested at all.

use proberen::Semaphore;

use crate::var::Var;

pub struct Region {
    entry: Semaphore,
    tested: Semaphore,
    tested_count: Var,
    untested: Semaphore,
    untested_count: Var,
}

impl Region {
    pub fn new() -> Self {
        Self {
            entry: Semaphore::fair(1),
            tested: Semaphore::fair(0),
            tested_count: Var::new(0),
            untested: Semaphore::fair(0),
            untested_count: Var::new(0),
        }
    }

    pub fn when<R>(&self, condition: impl Fn() -> bool, body: impl FnOnce() -> R) -> R {
        self.entry.wait();
        while !condition() {
            self.tested_count.add(1);
            self.admit_next();
            self.tested.wait();
            self.tested_count.add(-1);

            self.untested_count.add(1);
            self.move_next();
            self.untested.wait();
            self.untested_count.add(-1);
        }
        let result = body();
        self.move_next();
        result
    }

    fn move_next(&self) {
        match self.tested_count.get() {
            0 => self.admit_next(),
            _ => self.tested.signal(),
        }
    }

    fn admit_next(&self) {
        match self.untested_count.get() {
            0 => self.entry.signal(),
            _ => self.untested.signal(),
        }
    }
}
