//! A sweep of a few contenders: a line for each, in a chart of throughput and one of fairness.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use workloads::summary::Summary;
use workloads::units;

use super::axis::{self, Axis, Span};
use super::series::Series;
use super::{Area, BAR_PITCH, Drawn, FAINT, INK, PALETTE, RULE, aligned, bold, font, line, text};

// In pixels.
pub const HEIGHT: i32 = 350;
const UPWARDS: Span = [280, 70];
const THROUGHPUT: Span = [62, 300];
const FAIRNESS: Span = [365, 555];
const LEGEND: i32 = 575;

/// One of the two charts.
struct Chart {
    title: String,
    across: Span,
    axis: Axis,
    label: fn(f64) -> String,
    figure: fn(&Summary) -> Option<f64>,
}

pub fn draw(area: &Area, series: &Series) -> Drawn {
    text(area, &series.title(), (0, 8), bold(17))?;
    let key = "Fairness is the least-served thread's operations over the mean. Upright lines span the rounds.";
    text(area, key, (0, 26), font(14, &FAINT))?;
    let rates = series
        .summaries()
        .flat_map(|it| [it.lowest_rate, it.highest_rate]);
    let throughput = Chart {
        title: format!("Throughput, in {}", series.first().kind.operations()),
        across: THROUGHPUT,
        axis: Axis::logarithmic(rates, UPWARDS),
        label: |rate| axis::label(units::rate(rate)),
        figure: |summary| Some(summary.rate),
    };
    let fairness = Chart {
        title: "Fairness".into(),
        across: FAIRNESS,
        axis: Axis::of_shares(UPWARDS),
        label: units::percent,
        figure: |summary| summary.least_share,
    };
    for chart in [&throughput, &fairness] {
        chart.draw_frame(area, series)?;
    }
    // In this order a lock keeps its colour from chart to chart, and a guest has the one of its bars.
    let mut contenders = series.contenders().to_vec();
    contenders.sort_by_key(|it| (!it.is_guest, !it.is_ours(), it.name));
    let mut colours = PALETTE;
    if contenders[0].is_guest {
        colours.swap(0, 1);
    }
    for (row, (contender, colour)) in (0..).zip(contenders.iter().zip(colours)) {
        let summaries = Vec::from_iter(series.of(contender));
        for chart in [&throughput, &fairness] {
            chart.draw_line(area, &summaries, colour)?;
        }
        for (index, summary) in summaries.iter().enumerate() {
            if let Some(summary) = summary {
                let x = throughput.x(index, summaries.len());
                let [low, high] = [summary.lowest_rate, summary.highest_rate];
                line(
                    area,
                    (x, throughput.axis.at(low)),
                    (x, throughput.axis.at(high)),
                    colour,
                )?;
            }
        }
        let y = UPWARDS[1] + row * BAR_PITCH;
        line(area, (LEGEND, y), (LEGEND + 14, y), colour.stroke_width(3))?;
        text(area, contender.name, (LEGEND + 20, y), font(14, &INK))?;
    }
    Ok(())
}

impl Chart {
    /// The swept values are evenly spaced, whatever they are.
    fn x(&self, index: usize, count: usize) -> i32 {
        let [left, right] = [self.across[0] + 12, self.across[1] - 12];
        left + (right - left) * index as i32 / (count as i32 - 1)
    }

    fn draw_frame(&self, area: &Area, series: &Series) -> Drawn {
        let ([left, right], bottom) = (self.across, UPWARDS[0]);
        let (middle, small) = ((left + right) / 2, font(13, &FAINT));
        text(
            area,
            &self.title,
            (middle, 52),
            aligned(bold(15), HPos::Center),
        )?;
        for tick in self.axis.ticks(24) {
            let y = self.axis.at(tick);
            line(area, (left, y), (right, y), RULE)?;
            text(
                area,
                &(self.label)(tick),
                (left - 5, y),
                aligned(small.clone(), HPos::Right),
            )?;
        }
        let count = series.heats.len();
        let labelled = series.values().enumerate().step_by(count.div_ceil(6));
        for (index, value) in labelled {
            let at = (self.x(index, count), bottom + 14);
            text(
                area,
                &value.to_string(),
                at,
                aligned(small.clone(), HPos::Center),
            )?;
        }
        let centred = aligned(font(14, &FAINT), HPos::Center);
        text(area, series.dimension(), (middle, bottom + 32), centred)
    }

    /// The line breaks where the contender has no figure.
    fn draw_line(&self, area: &Area, summaries: &[Option<&Summary>], colour: RGBColor) -> Drawn {
        let mut last = None;
        for (index, summary) in summaries.iter().enumerate() {
            let figure = summary.and_then(self.figure);
            let point = figure.map(|it| (self.x(index, summaries.len()), self.axis.at(it)));
            if let Some(point) = point {
                line(area, last.unwrap_or(point), point, colour.stroke_width(2))?;
                area.draw(&Circle::new(point, 3, colour.filled()))?;
            }
            last = point;
        }
        Ok(())
    }
}
