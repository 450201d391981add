//! Checks of what only one construction promises.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use support::{Outcome, Trace};

use crate::built::barrier::Barrier;
use crate::built::block_wakeup::Process;
use crate::built::java_monitor::JavaMonitor;
use crate::built::monitor::{Condition, Monitor};
use crate::built::region::Region;
use crate::built::ticket_lock::TicketLock;
use crate::built::wait_post::{AlreadyAwaited, Event};
use crate::common::{Load, is_shut, linger, on_threads, show};
use crate::var::Var;

pub fn monitor(_: Load) -> Outcome {
    let (monitor, condition, trace) = (Monitor::new(), Condition::new(), Trace::new());
    let entrant = || {
        trace.note("entrant", "asks to enter");
        monitor.enter();
        trace.note("entrant", "enters");
        monitor.leave();
    };
    thread::scope(|scope| {
        monitor.enter();
        scope.spawn(|| {
            monitor.enter();
            trace.note("signaller", "enters");
            scope.spawn(entrant);
            support::wait_until(|| trace.steps().len() >= 3);
            linger();
            trace.note("signaller", "signals");
            monitor.signal(&condition);
            trace.note("signaller", "goes on, leaves");
            monitor.leave();
        });
        trace.note("waiter", "enters, waits");
        monitor.wait(&condition);
        trace.note("waiter", "goes on, leaves");
        monitor.leave();
    });
    say!();
    let order = "waiter signaller entrant signaller waiter signaller entrant";
    check!(
        show(&trace, order),
        "after a signal the waiter runs, then the signaller, then entrants"
    );
    Ok(())
}

pub fn region(Load { threads, rounds }: Load) -> Outcome {
    let (region, turn, wrong) = (Region::new(), Var::new(0), Var::new(0));
    on_threads(threads, &|me| {
        for mine in (me..).step_by(threads).take(rounds) {
            let body = || wrong.add((turn.add(1) != mine + 1).into());
            region.when(|| turn.get() == mine, body);
            support::progress();
        }
    });
    check!(
        wrong.get() == 0,
        "{threads} threads, each with its own condition, take turns in a ring"
    );
    Ok(())
}

pub fn ticket_lock(Load { threads, rounds }: Load) -> Outcome {
    let (lock, served, wrong) = (TicketLock::default(), Var::new(0), Var::new(0));
    on_threads(threads, &|_| {
        for _ in 0..rounds {
            let ticket = lock.lock();
            wrong.add((served.add(1) as u64 != ticket + 1).into());
            lock.unlock();
            support::progress();
        }
    });
    check!(
        wrong.get() == 0,
        "all {} tickets are served in the order drawn",
        served.get()
    );
    Ok(())
}

pub fn barrier(Load { threads, rounds }: Load) -> Outcome {
    let (barrier, early) = (Barrier::new(threads), AtomicUsize::new(0));
    let reached: Vec<_> = (0..threads).map(|_| Var::new(0)).collect();
    on_threads(threads, &|me| {
        for round in 1..=rounds {
            reached[me].set(round);
            barrier.wait();
            let behind = reached.iter().filter(|other| other.get() < round);
            early.fetch_add(behind.count(), Relaxed);
            support::progress();
        }
    });
    let together = early.into_inner() == 0;
    check!(
        together,
        "in {rounds} rounds, none of {threads} threads leaves before all have arrived"
    );
    Ok(())
}

pub fn java_monitor(_: Load) -> Outcome {
    let (monitor, trace) = (JavaMonitor::default(), Trace::new());
    let note = |actor, action| trace.note(actor, format!("{action} at depth {}", monitor.depth()));
    let notifier = || {
        note("B", "enters and notifies");
        monitor.notify_all();
        linger();
        note("B", "is still inside");
    };
    let depth = thread::scope(|scope| {
        let innermost = || {
            scope.spawn(|| monitor.synchronized(notifier));
            note("A", "waits");
            monitor.wait();
            note("A", "goes on");
            scope.spawn(|| monitor.synchronized(|| note("C", "enters")));
            monitor.depth()
        };
        monitor.synchronized(|| {
            let depth = monitor.synchronized(|| monitor.synchronized(innermost));
            linger();
            note("A", "is still inside");
            depth
        })
    });
    say!();
    let restored = show(&trace, "A B B A A C") && depth == 3;
    check!(
        restored,
        "wait gives up all three levels, and takes all three back"
    );
    Ok(())
}

pub fn block_wakeup(_: Load) -> Outcome {
    let process = Process::default();
    process.wakeup();
    process.wakeup();
    process.block();
    check!(is_shut(&process), "two early wakeups count as one");
    Ok(())
}

pub fn wait_post(_: Load) -> Outcome {
    let event = Event::default();
    event.post(1);
    event.post(2);
    let first = event.wait() == Ok(1) && is_shut(&event);
    check!(
        first,
        "of two early posts the first is kept, and a wait consumes it"
    );

    // Nothing is posted until one of the two has been turned away.
    let wait = || event.wait().inspect_err(|_| event.post(7));
    let results = thread::scope(|scope| {
        let other = scope.spawn(wait);
        [wait(), other.join().unwrap()]
    });
    let one = results.contains(&Ok(7)) && results.contains(&Err(AlreadyAwaited));
    check!(
        one,
        "a second waiter is turned away, and the first gets the completion code"
    );
    Ok(())
}
