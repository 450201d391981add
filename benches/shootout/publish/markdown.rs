//! The programs' figures as Markdown tables.

use workloads::programs::Group;
use workloads::units::{self, or_dash};

use crate::overall::{Case, Overall};
use crate::results::Results;
use crate::table;

/// Each group's mean on each host, and its slowest case on the idle one, which comes first.
pub fn headline(hosts: &[Results]) -> String {
    let titles = ["Programs".into(), "Against the better of".into()].into_iter();
    let titles = titles.chain(hosts.iter().map(host));
    let mut text = row(titles.chain(["Slowest case, idle".into()]));
    text += &format!("|---|---|{}---|\n", "--:|".repeat(hosts.len()));
    for group in Group::ALL {
        let mean = |host: &Results| ratio(host.overall(group).map(|overall| overall.speed));
        let slowest = |(speed, place)| format!("{}: {place}", units::times(speed));
        let slowest = or_dash(hosts[0].overall(group).map(|it| it.lowest), slowest);
        let names = [table::title(group), table::peers(group)].map(String::from);
        let cells = names.into_iter().chain(hosts.iter().map(mean));
        text += &row(cells.chain([slowest]));
    }
    text
}

/// A table for each group, with a row for each case and a column for each host. The idle host comes
/// first, and all have run the same heats.
pub fn tables(hosts: &[Results]) -> String {
    let tables = Group::ALL.map(|group| of_group(group, hosts));
    let mut text = format!("Measured with {}.\n", hosts[0].conditions());
    for results in hosts {
        if let Some(theft) = units::theft(results.stolen()) {
            text += &format!("In the run \"{}\", {theft}.\n", host(results));
        }
    }
    format!("{text}\n{}", tables.join("\n"))
}

fn of_group(group: Group, hosts: &[Results]) -> String {
    let mut text = format!(
        "**{}**, against the better of {}:\n\n",
        table::title(group),
        table::peers(group)
    );
    let titles = hosts.iter().map(host).chain(["CPU time, idle".into()]);
    text += &row(["Program".into(), "Type".into()].into_iter().chain(titles));
    text += &format!("|---|---|{}\n", "--:|".repeat(hosts.len() + 1));

    let cases: Vec<Vec<Case>> = hosts.iter().map(|host| host.cases(group)).collect();
    for (index, case) in cases[0].iter().enumerate() {
        let speeds = cases.iter().map(|of_host| speed(&of_host[index]));
        let names = [format!("`{}`", case.program), case.entrant.clone()];
        text += &row(names.into_iter().chain(speeds).chain([ratio(case.cpu)]));
    }

    let means: Vec<Option<Overall>> = cases.iter().map(|cases| Overall::of(cases)).collect();
    let speeds = means.iter().map(|mean| Some(mean.as_ref()?.speed));
    let figures = speeds.chain([means[0].as_ref().and_then(|mean| mean.cpu)]);
    let bold = figures.map(|figure| format!("**{}**", ratio(figure)));
    text + &row(["**Geometric mean**".into(), String::new()]
        .into_iter()
        .chain(bold))
}

/// For example `1.25× (1.10–1.31)` or `level (0.95–1.10)`.
fn speed(case: &Case) -> String {
    or_dash(case.speed.filter(|_| !case.is_paced), |speed| {
        let verdict = units::verdict(speed, case.control);
        format!("{verdict} ({})", units::interval(speed))
    })
}

fn host(results: &Results) -> String {
    match results.provenance.busy_per_cpu {
        0 => "Idle".into(),
        count => format!("Busy, {count} for each CPU"),
    }
}

fn ratio(figure: Option<f64>) -> String {
    or_dash(figure, units::times)
}

fn row(cells: impl IntoIterator<Item = String>) -> String {
    support::table::markdown_row(cells, &[]) + "\n"
}
