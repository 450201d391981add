//! The results as text.

use std::io::{self, Write};

use support::table::Align::{Left, Right};
use support::table::row;
use workloads::programs::Group;
use workloads::summary::Summary;
use workloads::units::{self, or_dash};

use crate::heats::Heat;
use crate::kind::Part;
use crate::overall::Overall;
use crate::results::{Outcome, Results, Standings};

pub const METHOD: &str = "
A ratio is the median over paired rounds, with a 90% interval. The control is one contender's interval
against itself. A ratio that is within the control's distance of 1 is shown as level,
or as noisy if that takes in a factor of two.";

const PROGRAMS: &str = "
PROGRAMS

work       units of about 1 ns: a job, or inside/outside the lock; in `paced`, the gap between items
ratio      speed over that of the better peer; above 1 is faster
CPU each   CPU time for one operation, on all threads; in `paced`, on the consumers
CPU ratio  the same over that peer's; below 1 is cheaper
low share  operations of the task a tenth from the bottom, over the mean; 100% is even
share      the same for the least-served thread; it comes with the waits where locks are picked";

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

const SUMMARY: &str = "
SUMMARY

proberen's geometric means, against the better peer. Each program counts once.";

/// A column's title and width, and what it shows of a contender.
type Column = (&'static str, usize, fn(&Standings, &Summary) -> String);

const RATIO: Column = ("ratio", 7, |all, one| match all.is_reference(one) {
    true => units::times(1.0),
    false => or_dash(all.ratio(one), |ratio| units::verdict(ratio, all.control())),
});
const INTERVAL: Column = ("interval", 11, |all, one| {
    let ratio = all.ratio(one).filter(|_| !all.is_reference(one));
    or_dash(ratio, units::interval)
});
const SHARE: Column = ("share", 6, |_, one| {
    or_dash(one.least_share, units::percent)
});
const LOW_SHARE: Column = ("low share", 10, |_, one| {
    or_dash(one.low_share, units::percent)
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
    or_dash(all.cpu_ratio(one), |ratio| units::times(ratio.median))
});

/// The columns that follow the rate.
fn columns(heat: &Heat) -> &'static [Column] {
    let kind = heat.kind;
    match kind.part() {
        _ if heat.has_picked_locks() => &[RATIO, INTERVAL, SHARE, P99, WORST, CPU_RATIO],
        Part::Programs if kind.runs_tasks() => &[RATIO, INTERVAL, CPU_EACH, CPU_RATIO, LOW_SHARE],
        Part::Programs => &[RATIO, INTERVAL, CPU_EACH, CPU_RATIO],
        Part::Loops => &[RATIO, INTERVAL, SHARE, P99, WORST, CPU],
        Part::Async => &[RATIO, INTERVAL, SHARE],
    }
}

pub fn heading(part: Part) -> String {
    match part {
        Part::Programs => PROGRAMS.into(),
        Part::Loops => LOOPS.into(),
        Part::Async => ASYNC.into(),
    }
}

pub fn title(group: Group) -> &'static str {
    match group {
        Group::Waiting => "Waiting",
        Group::Locking => "Locking",
        Group::Services => "Services",
    }
}

pub fn subject(group: Group) -> &'static str {
    match group {
        Group::Waiting => "Programs whose threads wait for each other",
        Group::Locking => "Programs whose threads only take locks",
        Group::Services => "Programs whose tasks run on tokio",
    }
}

/// The crates whose better figure the group's ratios refer to.
pub fn peers(group: Group) -> &'static str {
    match group {
        Group::Waiting | Group::Locking => "std and parking_lot",
        Group::Services => "tokio and async-lock",
    }
}

pub fn group_heading(group: Group) -> String {
    let (name, subject) = (group.name().to_uppercase(), subject(group));
    format!(
        "\n{name}\n\n{subject}, against the better of {}.",
        peers(group)
    )
}

pub fn standings(standings: &Standings) -> String {
    let Standings {
        heat,
        round_length,
        places,
        ..
    } = standings;
    let mut text = format!(
        "\n{}: rounds of {}",
        heat.title(),
        units::time(*round_length)
    );
    if let Some((name, _)) = standings.reference() {
        text += &format!(", ratios to {name}");
    }
    if let Some(control) = standings.control() {
        text += &format!(", control {}", units::interval(control));
    }
    if let Some(theft) = units::theft(standings.stolen()) {
        text += &format!("; {theft}");
    }

    let width = places
        .iter()
        .map(|(contender, _)| contender.name.len())
        .fold(33, usize::max);
    let columns = columns(heat);
    let figures = columns.iter().map(|column| Right(column.1));
    let layout = Vec::from_iter([Left(width), Right(11)].into_iter().chain(figures));
    let mut add = |name: &str, first: String, rest: Vec<String>| {
        let cells = [name.into(), first].into_iter().chain(rest);
        text += &format!("\n  {}", row(cells, &layout, " "));
    };
    let titles = columns.iter().map(|column| column.0.into());
    add("", heat.kind.operations().into(), titles.collect());
    for (contender, outcome) in places {
        let (first, rest) = match outcome {
            Outcome::Finished(summary) => {
                let figures = columns.iter().map(|column| column.2(standings, summary));
                (units::rate(summary.rate), figures.collect())
            }
            Outcome::Absent(excuse) => (format!("sits out: it {excuse}"), vec![]),
            Outcome::Broken(fault) => (format!("BROKEN: it {fault}"), vec![]),
        };
        add(contender.name, first, rest);
    }
    text
}

/// The lines that end a group, if it has a mean.
pub fn means(results: &Results, group: Group) -> Option<String> {
    let ours = results.overall(group).map(|overall| ("proberen", overall));
    let all = ours.into_iter().chain(results.overall_of_extras(group));
    let lines = all.map(|(name, it)| format!("{name}'s geometric mean: {}", figures(&it)));
    Some(Vec::from_iter(lines).join("\n")).filter(|text| !text.is_empty())
}

/// proberen's mean under the group's name.
pub fn group_line(group: Group, overall: &Overall) -> String {
    format!("{:9} {}", format!("{}:", title(group)), figures(overall))
}

fn figures(overall: &Overall) -> String {
    let (lowest, place) = &overall.lowest;
    format!(
        "{} the speed, {} the CPU time. Slowest: {place}, {}.",
        units::times(overall.speed),
        or_dash(overall.cpu, units::times),
        units::times(*lowest),
    )
}

/// The groups' lines again, to end a run that had several.
pub fn summary(results: &Results) -> Option<String> {
    let lines = results
        .groups()
        .map(|(group, overall)| group_line(group, &overall));
    let lines = Some(Vec::from_iter(lines)).filter(|lines| lines.len() > 1)?;
    Some(format!("{SUMMARY}\n\n{}", lines.join("\n")))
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
