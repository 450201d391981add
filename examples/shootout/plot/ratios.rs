//! The programs as bars that leave a line at 1×, to one side for a win and to the other for a loss.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{ALARM, Area, BAR_PITCH, Drawn, FAINT, INK, MARGIN, OURS, WIDTH, bold, font, text};
use crate::results::{Outcome, Results, Standings};
use crate::table;
use crate::workloads::units::{self, or_dash};

const LOSS: RGBColor = RGBColor(0xe0, 0x7b, 0x1a);
const RULE: RGBColor = RGBColor(0xdd, 0xe0, 0xe3);

/// The scale is logarithmic, and ends at this ratio and its inverse.
const FULL_SCALE: f64 = 8.0;

// In pixels.
const TITLE_HEIGHT: i32 = 92;
const GAP: i32 = 8;
const FOOT_HEIGHT: i32 = 28;
const TYPE_LEFT: i32 = 130;
const LONGEST_BAR: i32 = 105;

/// A column of bars.
struct Scale {
    title: &'static str,
    /// Where 1× is.
    middle: i32,
    more_is_better: bool,
}

const SPEED: Scale = Scale {
    title: "Speed (right is faster)",
    middle: 325,
    more_is_better: true,
};

const CPU_TIME: Scale = Scale {
    title: "CPU time (left is cheaper)",
    middle: 610,
    more_is_better: false,
};

/// Zero if no program ran.
pub fn height(results: &Results) -> i32 {
    match results.programs().map(group_height).sum() {
        0 => 0,
        groups => TITLE_HEIGHT + groups + FOOT_HEIGHT + MARGIN,
    }
}

/// A row for each of proberen's types, and at least two for the program's name and threads.
fn group_height(standings: &Standings) -> i32 {
    let ours = standings.heat.field.iter().filter(|c| c.is_ours());
    BAR_PITCH * ours.count().max(2) as i32 + GAP
}

pub fn draw(area: &Area, results: &Results) -> Drawn {
    let title = "Programs, against the better of std and parking_lot";
    text(area, title, (0, 8), bold(17))?;
    let key = "Blue is a win and orange a loss. Lines span the rounds.";
    text(area, key, (0, 26), font(14, &FAINT))?;
    let bottom = height(results) - FOOT_HEIGHT - MARGIN;
    SPEED.draw_axis(area, bottom)?;
    CPU_TIME.draw_axis(area, bottom)?;
    let mut top = TITLE_HEIGHT;
    for standings in results.programs() {
        draw_group(area, standings, top)?;
        top += group_height(standings);
    }
    let foot = results.overall().map(|overall| table::overall(&overall));
    let at = (0, bottom + FOOT_HEIGHT / 2);
    text(area, &foot.unwrap_or_default(), at, font(15, &INK))
}

fn draw_group(area: &Area, standings: &Standings, top: i32) -> Drawn {
    let heat = &standings.heat;
    let rule = [(0, top), (WIDTH - 2 * MARGIN, top)];
    area.draw(&PathElement::new(rule, RULE))?;
    let row = |index: i32| top + (GAP + BAR_PITCH) / 2 + index * BAR_PITCH;
    text(area, &heat.kind.name(), (0, row(0)), bold(16))?;
    let threads = format!("{} threads", heat.shape.threads);
    text(area, &threads, (0, row(1)), font(14, &FAINT))?;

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
        if !heat.kind.is_paced() {
            let span = standings.reference().map(|(_, peer)| {
                [summary.lowest_rate, summary.highest_rate].map(|rate| rate / peer.rate)
            });
            SPEED.draw_bar(area, y, standings.ratio(summary), span)?;
        }
        CPU_TIME.draw_bar(area, y, standings.cpu_ratio(summary), None)?;
    }
    Ok(())
}

impl Scale {
    fn x(&self, ratio: f64) -> i32 {
        let fraction = ratio.log(FULL_SCALE).clamp(-1.0, 1.0);
        self.middle + (fraction * f64::from(LONGEST_BAR)).round() as i32
    }

    fn draw_axis(&self, area: &Area, bottom: i32) -> Drawn {
        let centred = Pos::new(HPos::Center, VPos::Center);
        text(area, self.title, (self.middle, 58), bold(15).pos(centred))?;
        for (ratio, label) in [
            (0.25, "¼×"),
            (0.5, "½×"),
            (1.0, "1×"),
            (2.0, "2×"),
            (4.0, "4×"),
        ] {
            let (x, colour) = (self.x(ratio), if ratio == 1.0 { FAINT } else { RULE });
            text(area, label, (x, 80), font(14, &FAINT).pos(centred))?;
            area.draw(&PathElement::new([(x, TITLE_HEIGHT), (x, bottom)], colour))?;
        }
        Ok(())
    }

    /// The figure stands in a column of its own, where no bar can reach it.
    fn draw_bar(&self, area: &Area, y: i32, ratio: Option<f64>, span: Option<[f64; 2]>) -> Drawn {
        if let Some(ratio) = ratio {
            let won = (ratio >= 1.0) == self.more_is_better;
            let corners = [(self.middle, y - 7), (self.x(ratio), y + 6)];
            area.draw(&Rectangle::new(
                corners,
                if won { OURS } else { LOSS }.filled(),
            ))?;
        }
        if let Some(span) = span {
            area.draw(&PathElement::new(span.map(|ratio| (self.x(ratio), y)), INK))?;
        }
        let at = (self.middle + LONGEST_BAR + 6, y);
        text(area, &or_dash(ratio, units::times), at, font(15, &INK))
    }
}
