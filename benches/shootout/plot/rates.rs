//! One heat as a panel of bars, each as long as a contender's rate, and beside them its waits.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use workloads::race::Contender;
use workloads::units;

use super::axis::{Axis, Span};
use super::{ALARM, Area, BAR_PITCH, Drawn, FAINT, GUEST, INK, MARGIN, OURS, RULE};
use super::{aligned, bold, font, line, text, waits};
use crate::results::{Outcome, Standings};

const PEER: RGBColor = RGBColor(0x9a, 0xa0, 0xa7);

// In pixels.
const NAME_WIDTH: i32 = 216;
const WAITS: Span = [536, 756];

fn has_waits(standings: &Standings) -> bool {
    standings.finishers().any(|(_, it)| it.waits.is_some())
}

/// The middle of the first bar.
fn top(standings: &Standings) -> i32 {
    if has_waits(standings) { 80 } else { 48 }
}

pub fn height(standings: &Standings) -> i32 {
    top(standings) + BAR_PITCH * standings.places.len() as i32 + MARGIN
}

fn colour(contender: &Contender) -> RGBColor {
    match (contender.is_guest, contender.is_ours()) {
        (true, _) => GUEST,
        (false, true) => OURS,
        (false, false) => PEER,
    }
}

/// Returns the axis of the waits.
fn draw_heading(panel: &Area, standings: &Standings) -> Drawn<Axis> {
    text(panel, &standings.heat.title(), (0, 8), bold(17))?;
    let mut unit = format!("{} a second", standings.heat.kind.operations());
    if let Some((name, _)) = standings.reference() {
        unit += &format!(", and ratio to {name}");
    }
    let has_guest = standings.heat.field.iter().any(|it| it.is_guest);
    unit += if has_guest {
        ". Yours is orange, proberen blue."
    } else {
        ". Blue is proberen."
    };
    unit += " Lines span the rounds.";
    text(panel, &unit, (0, 26), font(14, &FAINT))?;
    let axis = waits::axis(standings.finishers().map(|(_, summary)| summary), WAITS);
    if has_waits(standings) {
        text(panel, waits::KEY, (0, 42), font(14, &FAINT))?;
        let (first, last) = (top(standings) - 9, height(standings) - MARGIN - 9);
        for tick in axis.ticks(48) {
            let (x, style) = (axis.at(tick), aligned(font(12, &FAINT), HPos::Center));
            line(panel, (x, first), (x, last), RULE)?;
            text(panel, &waits::label(tick), (x, first - 9), style)?;
        }
    }
    Ok(axis)
}

pub fn draw(panel: &Area, standings: &Standings) -> Drawn {
    let axis = draw_heading(panel, standings)?;
    let longest_bar = if has_waits(standings) { 200.0 } else { 410.0 };
    let rates = standings.finishers().map(|(_, it)| it.highest_rate);
    let (start, full_scale) = (NAME_WIDTH + 6, rates.fold(1.0, f64::max));
    let end = |rate: f64| start + (rate / full_scale * longest_bar).ceil() as i32;
    for (place, (contender, outcome)) in (0..).zip(&standings.places) {
        let y = top(standings) + place * BAR_PITCH;
        text(
            panel,
            contender.name,
            (NAME_WIDTH, y),
            aligned(font(15, &INK), HPos::Right),
        )?;
        match outcome {
            Outcome::Finished(summary) => {
                let corners = [(start, y - 7), (end(summary.rate), y + 6)];
                panel.draw(&Rectangle::new(corners, colour(contender).filled()))?;
                let (lowest, highest) = (end(summary.lowest_rate), end(summary.highest_rate));
                line(panel, (lowest, y), (highest, y), INK)?;
                let ratio = standings
                    .ratio(summary)
                    .filter(|_| !standings.is_reference(summary));
                let ratio =
                    ratio.map(|it| format!(", {}", units::verdict(it, standings.control())));
                let label = units::rate(summary.rate) + &ratio.unwrap_or_default();
                text(panel, &label, (highest + 5, y), font(14, &INK))?;
                waits::draw(panel, &axis, summary, y, colour(contender))?;
            }
            Outcome::Absent(excuse) => text(panel, excuse, (start, y), font(14, &FAINT))?,
            Outcome::Broken(_) => text(panel, "failed its check", (start, y), font(14, &ALARM))?,
        }
    }
    Ok(())
}
