//! An alarm clock (Hoare): threads ask to be woken some ticks from now, and a timer calls `tick`.

use proberen::{Condition, EventCount, Monitor};

pub trait AlarmClock: Sync {
    fn wake_me(&self, ticks: u64);
    fn tick(&self);
    /// How many threads are blocked. Only the simulated clock asks.
    fn blocked(&self) -> usize;
}

/// Each sleeper's rank is its alarm time, so a tick wakes only those who are due.
#[derive(Default)]
pub struct Ranked {
    now: Monitor<i64>,
    due: Condition,
}

impl AlarmClock for Ranked {
    fn wake_me(&self, ticks: u64) {
        let mut now = self.now.enter();
        let alarm = *now + ticks as i64;
        if *now < alarm {
            self.due.wait_ranked(&mut now, alarm);
        }
    }

    fn tick(&self) {
        let mut now = self.now.enter();
        *now += 1;
        while self.due.min_rank().is_some_and(|alarm| alarm <= *now) {
            self.due.signal(&mut now);
        }
    }

    fn blocked(&self) -> usize {
        self.due.waiting()
    }
}

/// An event count is an alarm clock already.
impl AlarmClock for EventCount {
    fn wake_me(&self, ticks: u64) {
        self.wait(self.read() + ticks);
    }

    fn tick(&self) {
        self.advance();
    }

    fn blocked(&self) -> usize {
        self.waiting()
    }
}
