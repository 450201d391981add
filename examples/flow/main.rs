//! Precedence graphs: which statements must wait for which, and three ways to say so.
//!
//! The solutions are in `parbegin.rs`, `fork_join.rs` and `semaphores.rs`.

#[macro_use]
extern crate support;

mod fork_join;
mod graph;
mod parbegin;
mod semaphores;
mod stage;

use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use clap::{Parser, ValueEnum};

use graph::Graph;
use stage::{Solution, Stage};
use support::{Choice, Failure, Outcome, Timeline};

/// How long a statement waits to meet one that should be able to run beside it.
const PATIENCE: Duration = Duration::from_secs(10);
const MAX_ITEMS: usize = 16;

/// Runs precedence graphs by parbegin/parend, by fork/join and by semaphores
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    parts: Choice<Part>,
    /// The six numbers in the expression
    #[arg(
        long,
        value_name = "A,B,C,D,E,F",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    #[arg(default_value = "1,2,3,4,7,5")]
    values: Vec<i32>,
    /// The numbers to sort
    #[arg(
        long,
        value_name = "N,N,...",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    #[arg(default_value = "38,27,43,3,9,82,10,15")]
    items: Vec<i32>,
    /// About how long a statement takes in the timeline, in milliseconds
    #[arg(long, default_value_t = 40, value_parser = support::between(1u64, 5000))]
    millis: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// (a+b)^2 - (c+d)(e-f) by parbegin/parend
    Expression,
    /// Merge sort by parbegin/parend
    MergeSort,
    /// A graph that is not properly nested, by fork and join counters
    ForkJoin,
    /// The same graph, by semaphores
    Semaphores,
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let Ok(values) = <[i32; 6]>::try_from(&args.values[..]) else {
        let given = args.values.len();
        return Err(Failure::Usage(format!(
            "--values takes six numbers, not {given}"
        )));
    };
    if !(2..=MAX_ITEMS).contains(&args.items.len()) {
        return Err(Failure::Usage(format!(
            "--items takes from 2 to {MAX_ITEMS} numbers"
        )));
    }
    let pace = Duration::from_millis(args.millis);
    for part in args.parts.or_all() {
        support::heading(support::title_of("flow", &part));
        match part {
            Part::Expression => expression(values.map(i128::from), pace)?,
            Part::MergeSort => merge_sort(&args.items, pace)?,
            Part::ForkJoin => crossed(fork_join::crossed, pace)?,
            Part::Semaphores => crossed(semaphores::crossed, pace)?,
        }
    }
    Ok(())
}

fn expression(values @ [a, b, c, d, e, f]: [i128; 6], pace: Duration) -> Outcome {
    let expected = (a + b).pow(2) - (c + d) * (e - f);
    let solution = |stage: &Stage| {
        let result = parbegin::expression(stage, values);
        ensure!(result == expected, "the result, {result}, is {expected}");
        Ok(())
    };
    show(&Graph::expression(), &solution, pace)?;
    say!("ok: every run found ({a} + {b})^2 - ({c} + {d})({e} - {f}) = {expected}");
    Ok(())
}

fn merge_sort(items: &[i32], pace: Duration) -> Outcome {
    let mut expected = items.to_vec();
    expected.sort();
    let solution = |stage: &Stage| {
        let result = parbegin::merge_sort(stage, items, 0);
        ensure!(result == expected, "{result:?} is {items:?} in order");
        Ok(())
    };
    show(&Graph::merge_sort(items.len()), &solution, pace)?;
    say!("ok: every run turned {items:?} into {expected:?}");
    Ok(())
}

fn crossed(solution: fn(&Stage), pace: Duration) -> Outcome {
    let solution = |stage: &Stage| {
        solution(stage);
        Ok(())
    };
    show(&Graph::crossed(), &solution, pace)
}

fn show(graph: &Graph, solution: Solution, pace: Duration) -> Outcome {
    // A slow S3 shows that S6 waits for it and S5 does not.
    let work = |name: &str| thread::sleep(if name == "S3" { pace * 5 / 2 } else { pace });
    let records = stage::perform(graph, solution, &work)?;
    let mut timeline = Timeline::new("ms");
    for (record, (name, before)) in records.iter().zip(&graph.statements) {
        let [start, end] = [record.time.start, record.time.end].map(|at| at.as_millis() as u64);
        timeline.span(name, start..end, '#');
        if !before.is_empty() {
            timeline.remark(name, format!("after {}", before.join(", ")));
        }
    }
    say!("{timeline}\n");
    if let Some([a, b, c, d]) = graph.find_n() {
        say!(
            "parbegin/parend cannot say this: {c} waits for both {a} and {b}, but {d} only for {b}."
        );
        say!("Any nesting of the four either loses one of those waits or adds another.\n");
    }

    stage::check_edges(graph, solution)?;
    say!("ok: whichever statement is slow, each runs once, after all that it depends on");
    stage::check_overlaps(graph, solution, PATIENCE)?;
    match graph.independent_pairs().len() {
        0 => say!("ok: no two statements are independent"),
        pairs => say!("ok: any two independent statements can run at once (pairs tried: {pairs})"),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs the statements one after another.
    fn in_order(names: &str) -> impl Fn(&Stage) -> Outcome {
        move |stage| {
            names.split(' ').for_each(|name| stage.step(name));
            Ok(())
        }
    }

    #[test]
    fn every_solution_follows_its_graph() {
        support::test(run, "--millis 1");
        support::test(run, "merge-sort --millis 1 --items -1,5,5,-7,0");
        support::test(run, "merge-sort --millis 1 --items 2,1");
        let [low, high] = [i32::MIN, i32::MAX];
        let extremes = format!("{low},{low},{low},{low},{high},{low}");
        support::test(run, &format!("expression --millis 1 --values {extremes}"));
    }

    #[test]
    fn only_the_crossed_graph_is_not_properly_nested() {
        assert_eq!(Graph::expression().find_n(), None);
        assert_eq!(Graph::merge_sort(11).find_n(), None);
        assert_eq!(Graph::crossed().find_n(), Some(["S3", "S4", "S6", "S5"]));
    }

    #[test]
    fn too_little_order_and_too_much_are_both_caught() {
        let (graph, broken) = (Graph::crossed(), |claim: &str| {
            Err(Failure::Broken(claim.into()))
        });
        let early = stage::check_edges(&graph, &in_order("S1 S2 S3 S6 S4 S5 S7"));
        assert_eq!(early, broken("S4 ends before S6 begins"));
        let twice = stage::check_edges(&graph, &in_order("S1 S2 S3 S4 S5 S6 S7 S7"));
        assert_eq!(twice, broken("every statement runs once"));
        let serial = in_order("S1 S2 S3 S4 S5 S6 S7");
        let serial = stage::check_overlaps(&graph, &serial, Duration::from_millis(1));
        assert_eq!(serial, broken("S2 and S3 can run at the same time"));
    }

    #[test]
    fn lists_of_the_wrong_length_are_refused() {
        support::test_refusal(run, "--values 1,2,3");
        support::test_refusal(run, "--items 1");
    }
}
