//! The checks that all constructions share. One that loses a wake-up hangs, and the watchdog says so.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use support::{Outcome, Trace};

use crate::built::Pv;
use crate::var::Var;

/// A construction under test.
pub struct Subject {
    /// Makes one on which a P would have to wait.
    pub make: fn() -> Box<dyn Pv>,
    /// What it calls P and V.
    pub words: [&'static str; 2],
}

#[derive(Clone, Copy)]
pub struct Load {
    pub threads: usize,
    pub rounds: usize,
}

pub type Check = fn(&Subject, Load) -> Outcome;

/// From the weakest demand to the strongest. A construction takes as many as its kind can meet.
pub const CHECKS: [(&str, Check); 5] = [
    ("waits", waits),
    ("hands over", hands_over),
    ("remembers", remembers),
    ("excludes", excludes),
    ("counts", counts),
];

/// Gives a thread that ought to be waiting the time to show that it is not. No check needs this
/// in order to pass.
pub fn linger() {
    thread::sleep(Duration::from_millis(10));
}

/// Runs `work` on so many threads, telling each its number.
pub fn on_threads(threads: usize, work: &(dyn Fn(usize) + Sync)) {
    thread::scope(|scope| {
        for me in 0..threads {
            scope.spawn(move || work(me));
        }
    });
}

/// Prints a trace, and tells whether its steps were taken by these actors in this order.
pub fn show(trace: &Trace, actors: &str) -> bool {
    say!("{trace}\n");
    let steps = trace.steps().into_iter();
    steps.map(|(actor, _)| actor).eq(actors.split(' '))
}

fn waits(subject: &Subject, _: Load) -> Outcome {
    let (it, [p, v], trace) = ((subject.make)(), subject.words, Trace::new());
    thread::scope(|scope| {
        trace.note("A", format!("calls {p}"));
        scope.spawn(|| {
            linger();
            trace.note("B", format!("calls {v}"));
            it.v();
        });
        it.p();
        trace.note("A", format!("returns from {p}"));
    });
    check!(show(&trace, "A B A"), "waits: A goes on only after B's {v}");
    Ok(())
}

fn hands_over(subject: &Subject, Load { rounds, .. }: Load) -> Outcome {
    let (ping, pong) = ((subject.make)(), (subject.make)());
    let (ball, stale) = (Var::new(0), AtomicUsize::new(0));
    let hit = |expected| stale.fetch_add((ball.add(1) != expected).into(), Relaxed);
    on_threads(2, &|me| {
        for round in 0..rounds {
            if me == 0 {
                hit(2 * round + 1);
                ping.v();
                pong.p();
            } else {
                ping.p();
                hit(2 * round + 2);
                pong.v();
            }
            support::progress();
        }
    });
    let in_turn = stale.into_inner() == 0;
    check!(
        in_turn,
        "hands over: two threads take {rounds} turns each, and see each other's writes"
    );
    Ok(())
}

fn remembers(subject: &Subject, _: Load) -> Outcome {
    let (it, [p, v]) = ((subject.make)(), subject.words);
    it.v();
    it.p();
    check!(
        is_shut(&*it),
        "remembers: an early {v} lets one {p} through, and only one"
    );
    Ok(())
}

/// Whether a P now has to wait for a V.
pub fn is_shut(it: &dyn Pv) -> bool {
    let signalled = Var::new(0);
    thread::scope(|scope| {
        scope.spawn(|| {
            linger();
            signalled.set(1);
            it.v();
        });
        it.p();
        signalled.get() == 1
    })
}

fn excludes(subject: &Subject, load: Load) -> Outcome {
    let (it, Load { threads, rounds }) = ((subject.make)(), load);
    it.v();
    let alone = most_inside(&*it, load) == 1;
    check!(
        alone,
        "excludes: {threads} threads go in {rounds} times each, never two at once"
    );
    Ok(())
}

/// Uses `it` as a lock, and returns the most threads that were inside together.
fn most_inside(it: &dyn Pv, load: Load) -> usize {
    // Relaxed, so that the construction alone orders the threads.
    let (inside, most) = (AtomicUsize::new(0), AtomicUsize::new(0));
    on_threads(load.threads, &|_| {
        for round in 0..load.rounds {
            it.p();
            most.fetch_max(inside.fetch_add(1, Relaxed) + 1, Relaxed);
            if round == 0 {
                linger(); // so that the threads meet even on one processor
            }
            inside.fetch_sub(1, Relaxed);
            it.v();
            support::progress();
        }
    });
    most.into_inner()
}

fn counts(subject: &Subject, load: Load) -> Outcome {
    let (it, passed) = ((subject.make)(), AtomicUsize::new(0));
    let signal = |times| (0..times).for_each(|_| it.v());
    signal(3);
    let through = thread::scope(|scope| {
        for _ in 0..5 {
            scope.spawn(|| {
                it.p();
                passed.fetch_add(1, Relaxed);
            });
        }
        support::wait_until(|| passed.load(Relaxed) >= 3);
        linger();
        let through = passed.load(Relaxed);
        signal(2);
        through
    });
    signal(2);
    let crowd = Load {
        threads: load.threads + 1,
        ..load
    };
    let exact = through == 3 && most_inside(&*it, crowd) <= 2;
    check!(
        exact,
        "counts: three Vs let three of five through, and two permits admit two at most"
    );
    Ok(())
}
