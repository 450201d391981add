//! One heat as a panel of bars, each as long as a contender's rate.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use workloads::units;

use super::{ALARM, Area, BAR_PITCH, Drawn, FAINT, INK, MARGIN, OURS, bold, font, text};
use crate::results::{Outcome, Standings};

const PEER: RGBColor = RGBColor(0xb4, 0xb9, 0xbf);

// In pixels.
const TITLE_HEIGHT: i32 = 48;
const NAME_WIDTH: i32 = 236;
const LONGEST_BAR: i32 = 390;

pub fn height(standings: &Standings) -> i32 {
    TITLE_HEIGHT + BAR_PITCH * standings.places.len() as i32 + MARGIN
}

pub fn draw(panel: &Area, standings: &Standings) -> Drawn {
    text(panel, &standings.heat.title(), (0, 8), bold(17))?;
    let mut unit = format!("{} a second", standings.heat.kind.operations());
    if let Some((name, _)) = standings.reference() {
        unit += &format!(", and ratio to {name}");
    }
    unit += ". Blue is proberen. Lines span the rounds.";
    text(panel, &unit, (0, 26), font(14, &FAINT))?;

    let full_scale = standings
        .finishers()
        .map(|(_, summary)| summary.highest_rate)
        .fold(1.0, f64::max);
    let start = NAME_WIDTH + 6;
    let end = |rate: f64| start + (rate / full_scale * f64::from(LONGEST_BAR)).ceil() as i32;
    for (place, (contender, outcome)) in (0..).zip(&standings.places) {
        let y = TITLE_HEIGHT + place * BAR_PITCH;
        let right_aligned = font(15, &INK).pos(Pos::new(HPos::Right, VPos::Center));
        text(panel, contender.name, (NAME_WIDTH, y), right_aligned)?;
        match outcome {
            Outcome::Finished(summary) => {
                let colour = if contender.is_ours() { OURS } else { PEER };
                panel.draw(&Rectangle::new(
                    [(start, y - 7), (end(summary.rate), y + 6)],
                    colour.filled(),
                ))?;
                let (lowest, highest) = (end(summary.lowest_rate), end(summary.highest_rate));
                panel.draw(&PathElement::new([(lowest, y), (highest, y)], INK))?;
                let ratio = standings
                    .ratio(summary)
                    .map(|ratio| format!(", {}", units::times(ratio.median)));
                let label = units::rate(summary.rate) + &ratio.unwrap_or_default();
                text(panel, &label, (highest + 5, y), font(14, &INK))?;
            }
            Outcome::Absent(excuse) => text(panel, excuse, (start, y), font(14, &FAINT))?,
            Outcome::Broken(_) => text(panel, "failed its check", (start, y), font(14, &ALARM))?,
        }
    }
    Ok(())
}
