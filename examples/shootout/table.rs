//! The results as text.

use std::io::{self, Write};

use crate::program::Heat;
use crate::results::{Outcome, Results, Standings};
use crate::workloads::units::{self, or_dash};

const LEGEND: &str = "\
work   units of about 1 ns, inside/outside the lock
share  the least-served thread's operations over the mean; 100% is even
wait   from asking to getting: the 99th percentile and the worst, from one extra round
CPU    time used; 100% is one CPU kept busy";

pub fn heading(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}\n\n{LEGEND}", results.conditions())
}

pub fn standings(standings: &Standings, out: &mut dyn Write) -> io::Result<()> {
    let Standings {
        heat,
        round_length,
        places,
    } = standings;
    write!(
        out,
        "\n{}: rounds of {}",
        heat.title(),
        units::time(*round_length)
    )?;
    if let Some((name, _)) = standings.reference() {
        write!(out, ", ratios to {name}")?;
    }
    writeln!(out)?;

    let width = places
        .iter()
        .map(|(contender, _)| contender.name.len())
        .fold(33, usize::max);
    let cells = |[rate, ratio, share, p99, worst, cpu]: [String; 6]| {
        format!("{rate:>11} {ratio:>7} {share:>6} {p99:>9} {worst:>8} {cpu:>5}")
    };
    let names = [
        heat.kind.operations(),
        "ratio",
        "share",
        "p99 wait",
        "worst",
        "CPU",
    ];
    writeln!(out, "  {:width$} {}", "", cells(names.map(String::from)))?;
    for (contender, outcome) in places {
        let rest = match outcome {
            Outcome::Finished(summary) => cells([
                units::rate(summary.rate),
                or_dash(standings.ratio(summary), units::times),
                or_dash(summary.least_share, units::percent),
                or_dash(summary.waits, |waits| units::time(waits.p99)),
                or_dash(summary.waits, |waits| units::time(waits.worst)),
                or_dash(summary.cpu, units::percent),
            ]),
            Outcome::Absent(excuse) => format!("sits out: it {excuse}"),
            Outcome::Broken(fault) => format!("BROKEN: it {fault}"),
        };
        writeln!(out, "  {:width$} {rest}", contender.name)?;
    }
    Ok(())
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
