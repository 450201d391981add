//! Runs a solution's statements, and notes when each began and ended.

use std::ops::Range;
use std::thread;
use std::time::{Duration, Instant};

use proberen::{Barrier, Event, Mutex};
use support::Outcome;

use crate::graph::Graph;

pub struct Record {
    pub name: String,
    pub time: Range<Duration>,
}

pub struct Stage<'a> {
    /// Called in the middle of each statement, with its name.
    meanwhile: &'a (dyn Fn(&str) + Sync),
    start: Instant,
    records: Mutex<Vec<Record>>,
}

/// A solution, with the check of whatever it computes.
pub type Solution<'a> = &'a dyn Fn(&Stage) -> Outcome;

impl Stage<'_> {
    /// Runs one statement.
    pub fn run<T>(&self, name: &str, statement: impl FnOnce() -> T) -> T {
        let began = self.start.elapsed();
        (self.meanwhile)(name);
        let result = statement();
        let (name, time) = (name.to_owned(), began..self.start.elapsed());
        self.records.lock().push(Record { name, time });
        support::progress();
        result
    }

    /// Runs a statement that computes nothing.
    pub fn step(&self, name: &str) {
        self.run(name, || ());
    }
}

/// Runs a solution once and holds it to the graph. The records come in the graph's order.
pub fn perform(
    graph: &Graph,
    solution: Solution,
    meanwhile: &(dyn Fn(&str) + Sync),
) -> Outcome<Vec<Record>> {
    let stage = Stage {
        meanwhile,
        start: Instant::now(),
        records: Mutex::default(),
    };
    solution(&stage)?;
    let mut records = stage.records.into_inner();
    records.sort_by_key(|record| graph.names().position(|name| name == record.name));
    let names = records.iter().map(|record| record.name.as_str());
    ensure!(names.eq(graph.names()), "every statement runs once");
    for (record, (name, before)) in records.iter().zip(&graph.statements) {
        for earlier in records.iter().filter(|other| before.contains(&other.name)) {
            let in_order = earlier.time.end <= record.time.start;
            ensure!(in_order, "{} ends before {name} begins", earlier.name);
        }
    }
    Ok(records)
}

/// Too little order: makes each statement slow in turn, so that whatever fails to wait overtakes it.
pub fn check_edges(graph: &Graph, solution: Solution) -> Outcome {
    for slow in graph.names() {
        perform(graph, solution, &|name| {
            if name == slow {
                thread::sleep(Duration::from_millis(5));
            }
        })?;
    }
    Ok(())
}

/// Too much order: makes each two independent statements meet, which they can only do side by side.
pub fn check_overlaps(graph: &Graph, solution: Solution, patience: Duration) -> Outcome {
    for pair @ [a, b] in graph.independent_pairs() {
        let (meeting, met) = (Barrier::new(2), Event::new());
        perform(graph, solution, &|name| {
            if pair.contains(&name) && meeting.wait_within(patience).is_ok() {
                met.set();
            }
        })?;
        ensure!(met.is_set(), "{a} and {b} can run at the same time");
    }
    Ok(())
}
