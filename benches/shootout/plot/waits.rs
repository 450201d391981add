//! The distribution of one contender's waits, as a mark that thins towards its tail.

use plotters::prelude::*;
use workloads::summary::Summary;
use workloads::units;

use super::axis::{self, Axis, Span};
use super::{Area, Drawn, line};

pub const KEY: &str = "Waits: thick from the median to the 90th percentile, thinner to the 99th and 99.9th. The ring is the worst.";

/// An axis in seconds that has room for all their waits.
pub fn axis<'a>(summaries: impl Iterator<Item = &'a Summary>, span: Span) -> Axis {
    let waits = summaries.filter_map(|summary| summary.waits);
    Axis::logarithmic(
        waits.flat_map(|it| [it.p50, it.worst].map(|it| it.as_secs_f64())),
        span,
    )
}

pub fn label(seconds: f64) -> String {
    axis::label(units::seconds(seconds))
}

pub fn draw(area: &Area, axis: &Axis, summary: &Summary, y: i32, colour: RGBColor) -> Drawn {
    let Some(waits) = summary.waits else {
        return Ok(());
    };
    let [p50, p90, p99, p999, worst] = [waits.p50, waits.p90, waits.p99, waits.p999, waits.worst]
        .map(|it| axis.at(it.as_secs_f64()));
    line(area, (p999, y), (worst, y), colour.mix(0.25))?;
    // The first part has some length even where nine waits in ten are alike.
    for (end, width) in [(p999, 1), (p99, 3), (p90.max(p50 + 2), 5)] {
        line(area, (p50, y), (end, y), colour.stroke_width(width))?;
    }
    area.draw(&Circle::new((worst, y), 2, colour))
}
