//! Java's monitor from a plain one. Its owner may enter again, and `wait` gives up every level
//! and takes them all back. A notified thread competes for the monitor like any other.

use std::thread::{self, ThreadId};

use proberen::{Condition, Monitor, MonitorGuard};

#[derive(Default)]
struct Hold {
    owner: Option<ThreadId>,
    depth: usize,
}

#[derive(Default)]
pub struct JavaMonitor {
    hold: Monitor<Hold>,
    entry_set: Condition,
    wait_set: Condition,
}

/// Gives up one level when the block ends, even by a panic.
struct Level<'a>(&'a JavaMonitor);

impl Drop for Level<'_> {
    fn drop(&mut self) {
        self.0.give_up(&mut self.0.owned(), 1);
    }
}

impl JavaMonitor {
    pub fn synchronized<R>(&self, body: impl FnOnce() -> R) -> R {
        self.take(self.hold.enter(), 1);
        let _level = Level(self);
        body()
    }

    pub fn wait(&self) {
        let mut hold = self.owned();
        let levels = hold.depth;
        self.give_up(&mut hold, levels);
        self.wait_set.wait(&mut hold);
        self.take(hold, levels);
    }

    pub fn notify(&self) {
        self.wait_set.notify_one(&self.owned());
    }

    pub fn notify_all(&self) {
        self.wait_set.notify_all(&self.owned());
    }

    pub fn depth(&self) -> usize {
        self.owned().depth
    }

    fn take(&self, mut hold: MonitorGuard<Hold>, levels: usize) {
        let me = Some(thread::current().id());
        self.entry_set
            .wait_while(&mut hold, |hold| hold.depth > 0 && hold.owner != me);
        hold.owner = me;
        hold.depth += levels;
    }

    fn give_up(&self, hold: &mut MonitorGuard<Hold>, levels: usize) {
        hold.depth -= levels;
        if hold.depth == 0 {
            hold.owner = None;
            self.entry_set.notify_one(hold);
        }
    }

    /// Panics where Java throws `IllegalMonitorStateException`.
    fn owned(&self) -> MonitorGuard<'_, Hold> {
        let hold = self.hold.enter();
        let mine = hold.owner == Some(thread::current().id());
        assert!(mine, "this thread does not own the monitor");
        hold
    }
}
