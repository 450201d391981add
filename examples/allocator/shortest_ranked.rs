//! Shortest job next, by a ranked wait (Hoare). A signal goes to the waiter with the lowest rank.

use proberen::{Condition, Monitor};

use crate::jobs::{Allocator, Job, PRINTER, Work};

#[derive(Default)]
pub struct Ranked {
    busy: Monitor<bool>,
    free: Condition,
}

impl Allocator for Ranked {
    fn serve(&self, job: Job, work: Work) {
        let mut busy = self.busy.enter();
        if *busy {
            self.free.wait_ranked(&mut busy, job.ticks as i64);
        }
        *busy = true;
        drop(busy);

        work(&[PRINTER]);

        let mut busy = self.busy.enter();
        *busy = false;
        self.free.signal_and_leave(busy);
    }

    fn blocked(&self) -> usize {
        self.free.waiting()
    }
}
