//! P and V in terms of each construction that is not a semaphore, so that the same checks fit.

use crate::built::Pv;
use crate::built::barrier::Barrier;
use crate::built::block_wakeup::Process;
use crate::built::java_monitor::JavaMonitor;
use crate::built::monitor::{Condition, Monitor};
use crate::built::region::Region;
use crate::built::ticket_lock::TicketLock;
use crate::built::wait_post::Event;
use crate::var::Var;

/// The control: whatever is asked of a construction, the library's own semaphore must pass.
impl Pv for proberen::Semaphore {
    fn p(&self) {
        self.wait();
    }

    fn v(&self) {
        self.signal();
    }
}

impl Pv for (Monitor, Condition, Var) {
    fn p(&self) {
        let (monitor, positive, value) = self;
        monitor.enter();
        if value.get() == 0 {
            monitor.wait(positive);
        }
        value.add(-1);
        monitor.leave();
    }

    fn v(&self) {
        let (monitor, positive, value) = self;
        monitor.enter();
        value.add(1);
        monitor.signal(positive);
        monitor.leave();
    }
}

impl Pv for (Region, Var) {
    fn p(&self) {
        let (region, value) = self;
        region.when(|| value.get() > 0, || value.add(-1));
    }

    fn v(&self) {
        let (region, value) = self;
        region.when(|| true, || value.add(1));
    }
}

impl Pv for (JavaMonitor, Var) {
    fn p(&self) {
        let (monitor, value) = self;
        monitor.synchronized(|| {
            while value.get() == 0 {
                monitor.synchronized(|| monitor.wait());
            }
            value.add(-1);
        });
    }

    fn v(&self) {
        let (monitor, value) = self;
        monitor.synchronized(|| {
            value.add(1);
            monitor.notify();
        });
    }
}

impl Pv for TicketLock {
    fn p(&self) {
        self.lock();
    }

    fn v(&self) {
        self.unlock();
    }
}

/// At a barrier for two, each thread's arrival is the other's V.
impl Pv for Barrier {
    fn p(&self) {
        self.wait();
    }

    fn v(&self) {
        self.wait();
    }
}

impl Pv for Process {
    fn p(&self) {
        self.block();
    }

    fn v(&self) {
        self.wakeup();
    }
}

impl Pv for Event {
    fn p(&self) {
        self.wait().expect("the checks have one waiter");
    }

    fn v(&self) {
        self.post(0);
    }
}
