//! A sweep of many contenders, whose lines would be a tangle: a row for each, and in it a mark for each
//! of the swept values.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use workloads::summary::Summary;
use workloads::units;

use super::axis::{self, Axis, Span};
use super::series::Series;
use super::{
    ALARM, Area, Drawn, FAINT, INK, MARGIN, PALETTE, RULE, aligned, bold, font, line, text, waits,
};
use crate::results::Outcome;

// In pixels.
const TOP: i32 = 108;
const NAMES_END: i32 = 180;
const THROUGHPUT: Span = [196, 416];
const FAIRNESS: Span = [456, 536];
const WAITS: Span = [576, 756];
const MARK_PITCH: i32 = 6;

fn row_height(series: &Series) -> i32 {
    MARK_PITCH * series.heats.len() as i32 + 6
}

pub fn height(series: &Series) -> i32 {
    TOP + row_height(series) * series.contenders().len() as i32 + 2 * MARGIN
}

struct Axes {
    throughput: Axis,
    fairness: Axis,
    waits: Axis,
}

pub fn draw(area: &Area, series: &Series) -> Drawn {
    draw_key(area, series)?;
    let axes = Axes {
        throughput: Axis::logarithmic(series.summaries().map(|it| it.rate), THROUGHPUT),
        fairness: Axis::of_shares(FAIRNESS),
        waits: waits::axis(series.summaries(), WAITS),
    };
    let bottom = height(series) - 2 * MARGIN;
    let label = |rate| axis::label(units::rate(rate));
    draw_column(area, "Throughput", &axes.throughput, label, bottom)?;
    draw_column(area, "Fairness", &axes.fairness, units::percent, bottom)?;
    draw_column(area, "Waits", &axes.waits, waits::label, bottom)?;

    for (row, contender) in (0..).zip(series.contenders()) {
        let top = TOP + row * row_height(series);
        line(area, (0, top), (WAITS[1], top), RULE)?;
        let mut places = series.heats.iter().flat_map(|it| &it.places);
        let is_broken = places.any(|(it, outcome)| {
            it.name == contender.name && matches!(outcome, Outcome::Broken(_))
        });
        let style = aligned(font(14, if is_broken { &ALARM } else { &INK }), HPos::Right);
        text(
            area,
            contender.name,
            (NAMES_END, top + row_height(series) / 2),
            style,
        )?;
        for ((place, summary), &colour) in
            (1..).zip(series.of(contender)).zip(PALETTE.iter().cycle())
        {
            if let Some(summary) = summary {
                draw_marks(area, &axes, summary, top + place * MARK_PITCH, colour)?;
            }
        }
    }
    Ok(())
}

fn draw_key(area: &Area, series: &Series) -> Drawn {
    text(area, &series.title(), (0, 8), bold(17))?;
    let fairness = "Fairness is the least-served thread's operations over the mean. A lock that sat out has no mark.";
    text(area, fairness, (0, 26), font(14, &FAINT))?;
    text(area, waits::KEY, (0, 42), font(14, &FAINT))?;
    let at = (NAMES_END, 60);
    text(
        area,
        series.dimension(),
        at,
        aligned(font(14, &INK), HPos::Right),
    )?;
    let pitch = 70.min((WAITS[1] - THROUGHPUT[0]) / series.heats.len() as i32);
    for ((place, value), colour) in (0..).zip(series.values()).zip(PALETTE.iter().cycle()) {
        let x = THROUGHPUT[0] + place * pitch;
        area.draw(&Circle::new((x, 60), 4, colour.filled()))?;
        text(area, &value.to_string(), (x + 8, 60), font(14, &INK))?;
    }
    Ok(())
}

fn draw_column(
    area: &Area,
    title: &str,
    axis: &Axis,
    label: fn(f64) -> String,
    bottom: i32,
) -> Drawn {
    let middle = (axis.at(0.0) + axis.at(f64::MAX)) / 2;
    text(
        area,
        title,
        (middle, TOP - 26),
        aligned(bold(15), HPos::Center),
    )?;
    for tick in axis.ticks(48) {
        let x = axis.at(tick);
        line(area, (x, TOP), (x, bottom), RULE)?;
        for y in [TOP - 9, bottom + 10] {
            text(
                area,
                &label(tick),
                (x, y),
                aligned(font(12, &FAINT), HPos::Center),
            )?;
        }
    }
    Ok(())
}

fn draw_marks(area: &Area, axes: &Axes, summary: &Summary, y: i32, colour: RGBColor) -> Drawn {
    let [low, median, high] =
        [summary.lowest_rate, summary.rate, summary.highest_rate].map(|it| axes.throughput.at(it));
    line(area, (low, y), (high, y), colour)?;
    area.draw(&Circle::new((median, y), 3, colour.filled()))?;
    if let Some(share) = summary.least_share {
        area.draw(&Circle::new(
            (axes.fairness.at(share), y),
            3,
            colour.filled(),
        ))?;
    }
    waits::draw(area, &axes.waits, summary, y, colour)
}
