//! The results as an SVG chart: a panel of bars for each heat.

use std::io;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::results::{Outcome, Results, Standings};
use crate::workloads::units;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

const OURS: RGBColor = RGBColor(0x1f, 0x6f, 0xb5);
const PEER: RGBColor = RGBColor(0xb4, 0xb9, 0xbf);
const INK: RGBColor = RGBColor(0x22, 0x26, 0x2a);
const FAINT: RGBColor = RGBColor(0x66, 0x6d, 0x75);
const ALARM: RGBColor = RGBColor(0xc0, 0x28, 0x28);

const COLUMNS: usize = 3;

// In pixels.
const MARGIN: i32 = 16;
const HEADING_HEIGHT: i32 = 72;
const TITLE_HEIGHT: i32 = 46;
const BAR_PITCH: i32 = 18;
const PANEL_WIDTH: i32 = 560;
const NAME_WIDTH: i32 = 236;
const LONGEST_BAR: i32 = 190;

pub fn draw(results: &Results) -> io::Result<String> {
    let rows: Vec<_> = results.heats.chunks(COLUMNS).collect();
    let width = 2 * MARGIN + PANEL_WIDTH * results.heats.len().min(COLUMNS) as i32;
    let height = HEADING_HEIGHT + rows.iter().map(|row| row_height(row)).sum::<i32>();
    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();
    draw_page(page, results, &rows).map_err(io::Error::other)?;
    Ok(svg)
}

fn row_height(row: &[Standings]) -> i32 {
    let bars = row
        .iter()
        .map(|standings| standings.places.len())
        .max()
        .unwrap_or(0);
    TITLE_HEIGHT + BAR_PITCH * bars as i32 + MARGIN
}

fn draw_page(page: Area, results: &Results, rows: &[&[Standings]]) -> Drawn {
    page.fill(&WHITE)?;
    text(&page, &results.conditions(), (MARGIN, 22), font(17, &INK))?;
    let key = "Blue is proberen, grey a peer. Longer is faster. Lines span the rounds.";
    text(&page, key, (MARGIN, 44), font(15, &FAINT))?;
    let mut top = HEADING_HEIGHT;
    for row in rows {
        for (column, standings) in (0..).zip(*row) {
            draw_panel(
                &page.margin(top, 0, MARGIN + column * PANEL_WIDTH, 0),
                standings,
            )?;
        }
        top += row_height(row);
    }
    page.present()
}

fn draw_panel(panel: &Area, standings: &Standings) -> Drawn {
    let bold = ("sans-serif", 17, FontStyle::Bold).into_font().color(&INK);
    text(
        panel,
        &standings.heat.title(),
        (0, 8),
        bold.pos(Pos::new(HPos::Left, VPos::Center)),
    )?;
    let mut unit = format!("{} a second", standings.heat.kind.operations());
    if let Some((name, _)) = standings.reference() {
        unit += &format!(", and ratio to {name}");
    }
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
                    .map(|ratio| format!(", {}", units::times(ratio)));
                let label = units::rate(summary.rate) + &ratio.unwrap_or_default();
                text(panel, &label, (highest + 5, y), font(14, &INK))?;
            }
            Outcome::Absent(excuse) => text(panel, excuse, (start, y), font(14, &FAINT))?,
            Outcome::Broken(_) => text(panel, "failed its check", (start, y), font(14, &ALARM))?,
        }
    }
    Ok(())
}

fn font(size: u32, colour: &RGBColor) -> TextStyle<'static> {
    ("sans-serif", size)
        .into_font()
        .color(colour)
        .pos(Pos::new(HPos::Left, VPos::Center))
}

fn text(area: &Area, words: &str, at: (i32, i32), style: TextStyle) -> Drawn {
    area.draw_text(words, &style, at)
}
