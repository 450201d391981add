//! Every case of the programs, with a bar for its speed and one for its CPU time.

use workloads::stats::Ratio;

use super::scale::{Scale, TOP};
use super::{
    ALARM, Area, BAR_PITCH, Drawn, FAINT, INK, MARGIN, RULE, WIDTH, bold, font, line, text,
};
use crate::results::{Outcome, Results, Standings};
use crate::table;

// In pixels.
const GAP: i32 = 8;
const TYPE_LEFT: i32 = 140;

const SPEED: Scale = Scale {
    title: "Speed (right is faster)",
    middle: 345,
    end: 8.0,
    longest_bar: 100,
    more_is_better: true,
};

const CPU_TIME: Scale = Scale {
    title: "CPU time (left is cheaper)",
    middle: 615,
    more_is_better: false,
    ..SPEED
};

/// The heats of the programs that have one of proberen's types, and only the usual contenders.
fn heats(results: &Results) -> impl Iterator<Item = &Standings> {
    results.heats.iter().filter(|Standings { heat, .. }| {
        let has_ours = heat.field.iter().any(|it| it.is_ours());
        heat.kind.program().is_some() && !heat.has_picked_locks() && has_ours
    })
}

/// Zero if there is no such heat.
pub fn height(results: &Results) -> i32 {
    match heats(results).map(heat_height).sum() {
        0 => 0,
        heats => TOP + heats + BAR_PITCH * (results.groups().count() as i32 + 1) + MARGIN,
    }
}

/// A row for each of proberen's types, and at least two for the program's name and threads.
fn heat_height(standings: &Standings) -> i32 {
    let ours = standings.heat.field.iter().filter(|c| c.is_ours());
    BAR_PITCH * ours.count().max(2) as i32 + GAP
}

pub fn draw(area: &Area, results: &Results) -> Drawn {
    let title = "Programs, against the better of std and parking_lot, or of tokio and async-lock";
    text(area, title, (0, 8), bold(17))?;
    let key = "Blue is a win and orange a loss. Lines are 90% intervals.";
    text(area, key, (0, 26), font(14, &FAINT))?;
    let bottom = TOP + heats(results).map(heat_height).sum::<i32>();
    SPEED.draw_axis(area, bottom)?;
    CPU_TIME.draw_axis(area, bottom)?;
    let mut top = TOP;
    for standings in heats(results) {
        draw_heat(area, standings, top)?;
        top += heat_height(standings);
    }
    for (line, (group, overall)) in (1..).zip(results.groups()) {
        let foot = table::group_line(group, &overall);
        text(area, &foot, (0, bottom + line * BAR_PITCH), font(15, &INK))?;
    }
    Ok(())
}

fn draw_heat(area: &Area, standings: &Standings, top: i32) -> Drawn {
    let heat = &standings.heat;
    line(area, (0, top), (WIDTH - 2 * MARGIN, top), RULE)?;
    let row = |index: i32| top + (GAP + BAR_PITCH) / 2 + index * BAR_PITCH;
    text(area, &heat.kind.name(), (0, row(0)), bold(16))?;
    let runtime = heat.runtime().map(|runtime| format!(", {runtime}"));
    let size = heat.runners() + &runtime.unwrap_or_default();
    text(area, &size, (0, row(1)), font(14, &FAINT))?;

    let names = heat.field.iter().filter_map(|c| c.own_name());
    for (y, name) in (0..).map(row).zip(names) {
        text(area, name, (TYPE_LEFT, y), font(15, &INK))?;
        let place = (standings.places.iter()).find(|(c, _)| c.own_name() == Some(name));
        let Some((_, Outcome::Finished(summary))) = place else {
            text(
                area,
                "failed its check",
                (SPEED.middle + 5, y),
                font(14, &ALARM),
            )?;
            continue;
        };
        let bar = |scale: &Scale, ratio: Option<Ratio>| {
            let span = ratio.map(|ratio| [ratio.low, ratio.high]);
            scale.draw_bar(area, y, ratio.map(|it| it.median), span, font(15, &INK))
        };
        if !heat.kind.is_paced() {
            bar(&SPEED, standings.ratio(summary))?;
        }
        bar(&CPU_TIME, standings.cpu_ratio(summary))?;
    }
    Ok(())
}
