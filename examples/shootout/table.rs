//! The results as text.

use std::io::{self, Write};

use crate::heats::Heat;
use crate::kind::Part;
use crate::results::{Outcome, Overall, Standings};
use crate::workloads::race::Summary;
use crate::workloads::units::{self, or_dash};

const PROGRAMS: &str = "
PROGRAMS

work       units of about 1 ns: a job, or inside/outside the lock; in `paced`, the gap between items
ratio      speed over that of the better of std and parking_lot; above 1 is faster
CPU each   CPU time for one operation, on all threads; in `paced`, on the consumers
CPU ratio  the same over that peer's; below 1 is cheaper";

const LOOPS: &str = "
LOCKS AND HAND-OFFS, IN TIGHT LOOPS

work   units of about 1 ns, inside/outside the lock
share  the least-served thread's operations over the mean; 100% is even
wait   from asking to getting: the 99th percentile and the worst, from one extra round
CPU    time used; 100% is one CPU kept busy";

const ASYNC: &str = "
TASKS, ON TOKIO

ratio  speed over that of the better of tokio and async-lock
share  the least-served task's operations over the mean; 100% is even";

/// A column's title and width, and what it shows of a contender.
type Column = (&'static str, usize, fn(&Standings, &Summary) -> String);

const RATIO: Column = ("ratio", 7, |all, one| or_dash(all.ratio(one), units::times));
const SHARE: Column = ("share", 6, |_, one| {
    or_dash(one.least_share, units::percent)
});
const P99: Column = ("p99 wait", 9, |_, one| {
    or_dash(one.waits, |waits| units::time(waits.p99))
});
const WORST: Column = ("worst", 8, |_, one| {
    or_dash(one.waits, |waits| units::time(waits.worst))
});
const CPU: Column = ("CPU", 5, |_, one| or_dash(one.cpu, units::percent));
const CPU_EACH: Column = ("CPU each", 9, |_, one| {
    or_dash(one.cpu_per_operation, units::seconds)
});
const CPU_RATIO: Column = ("CPU ratio", 10, |all, one| {
    or_dash(all.cpu_ratio(one), units::times)
});

/// The columns that follow the rate.
fn columns(part: Part) -> &'static [Column] {
    match part {
        Part::Programs => &[RATIO, CPU_EACH, CPU_RATIO],
        Part::Loops => &[RATIO, SHARE, P99, WORST, CPU],
        Part::Async => &[RATIO, SHARE],
    }
}

pub fn heading(part: Part) -> String {
    match part {
        Part::Programs => PROGRAMS.into(),
        Part::Loops => LOOPS.into(),
        Part::Async => ASYNC.into(),
    }
}

pub fn standings(standings: &Standings) -> String {
    let Standings {
        heat,
        round_length,
        places,
    } = standings;
    let mut text = format!(
        "\n{}: rounds of {}",
        heat.title(),
        units::time(*round_length)
    );
    if let Some((name, _)) = standings.reference() {
        text += &format!(", ratios to {name}");
    }

    let width = places
        .iter()
        .map(|(contender, _)| contender.name.len())
        .fold(33, usize::max);
    let cells = |rate: &str, cell: &dyn Fn(&Column) -> String| {
        let columns = columns(heat.kind.part()).iter();
        columns.fold(format!("{rate:>11}"), |row, column| {
            format!("{row} {:>1$}", cell(column), column.1)
        })
    };
    let titles = cells(heat.kind.operations(), &|column| column.0.into());
    text += &format!("\n  {:width$} {titles}", "");
    for (contender, outcome) in places {
        let rest = match outcome {
            Outcome::Finished(summary) => cells(&units::rate(summary.rate), &|column| {
                column.2(standings, summary)
            }),
            Outcome::Absent(excuse) => format!("sits out: it {excuse}"),
            Outcome::Broken(fault) => format!("BROKEN: it {fault}"),
        };
        text += &format!("\n  {:width$} {rest}", contender.name);
    }
    text
}

pub fn overall(overall: &Overall) -> String {
    let (lowest, place) = &overall.lowest;
    format!(
        "proberen's geometric mean: {} the speed, {} the CPU time. Slowest: {place}, {}.",
        units::times(overall.speed),
        or_dash(overall.cpu, units::times),
        units::times(*lowest),
    )
}

/// Names each workload's contenders.
pub fn list(heats: &[Heat], out: &mut dyn Write) -> io::Result<()> {
    for heats in heats.chunk_by(|a, b| a.kind == b.kind) {
        writeln!(out, "{}", heats[0].kind.name())?;
        heats[0]
            .field
            .iter()
            .try_for_each(|contender| writeln!(out, "  {}", contender.name))?;
    }
    Ok(())
}
