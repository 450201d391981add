//! The three groups on an idle and a busy host, with one bar for each program.

use workloads::programs::Group;

use super::scale::{Scale, TOP};
use super::{Area, BAR_PITCH, Drawn, FAINT, INK, MARGIN, RULE, WIDTH, bold, font, line, text};
use crate::overall::Overall;
use crate::results::Results;
use crate::table;

/// The pixels between two groups.
const GAP: i32 = 14;

const IDLE: Scale = Scale {
    title: "Idle host",
    middle: 275,
    end: 4.0,
    longest_bar: 115,
    more_is_better: true,
};

const BUSY: Scale = Scale {
    title: "Beside a busy process for each CPU",
    middle: 595,
    ..IDLE
};

/// The group's programs that have a speed to show.
fn programs(results: &Results, group: Group) -> Vec<&'static str> {
    let cases = results.cases(group).into_iter();
    let mut names = Vec::from_iter(cases.filter(|case| !case.is_paced).map(|case| case.program));
    names.dedup();
    names
}

fn group_height(results: &Results, group: Group) -> i32 {
    BAR_PITCH * (1 + programs(results, group).len() as i32) + GAP
}

pub fn height(idle: &Results) -> i32 {
    let groups = Group::ALL.map(|group| group_height(idle, group));
    TOP + groups.iter().sum::<i32>()
}

pub fn draw(area: &Area, idle: &Results, busy: &Results) -> Drawn {
    let title = "Speed over the better of std and parking_lot, or of tokio and async-lock";
    text(area, title, (0, 8), bold(19))?;
    let key = "Blue is faster and orange slower. A bar is a geometric mean, and a line spans a program's types and runtimes.";
    text(area, key, (0, 29), font(15, &FAINT))?;
    let hosts = [(IDLE, idle), (BUSY, busy)];
    for (scale, _) in &hosts {
        scale.draw_axis(area, height(idle))?;
    }
    let mut top = TOP;
    for group in Group::ALL {
        line(area, (0, top), (WIDTH - 2 * MARGIN, top), RULE)?;
        let row = |index: i32| top + (GAP + BAR_PITCH) / 2 + index * BAR_PITCH;
        text(
            area,
            &format!("{}: mean", table::title(group)),
            (0, row(0)),
            bold(17),
        )?;
        for (scale, results) in &hosts {
            let mean = results.overall(group).map(|overall| overall.speed);
            scale.draw_bar(area, row(0), mean, None, bold(17))?;
        }
        for (y, program) in (1..).map(row).zip(programs(idle, group)) {
            text(area, program, (12, y), font(16, &INK))?;
            for (scale, results) in &hosts {
                let mut cases = results.cases(group);
                cases.retain(|case| case.program == program);
                let overall = Overall::of(&cases);
                let span = overall.as_ref().filter(|_| cases.len() > 1);
                let span = span.map(|overall| [overall.lowest.0, overall.highest]);
                let mean = overall.map(|overall| overall.speed);
                scale.draw_bar(area, y, mean, span, font(16, &INK))?;
            }
        }
        top += group_height(idle, group);
    }
    Ok(())
}
