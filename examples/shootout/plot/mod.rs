//! The results as an SVG chart as wide as a page: the programs' ratios, and under them a panel for
//! each other heat.

mod rates;
mod ratios;

use std::io;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::kind::Part;
use crate::results::{Results, Standings};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

const OURS: RGBColor = RGBColor(0x1f, 0x6f, 0xb5);
const INK: RGBColor = RGBColor(0x22, 0x26, 0x2a);
const FAINT: RGBColor = RGBColor(0x66, 0x6d, 0x75);
const ALARM: RGBColor = RGBColor(0xc0, 0x28, 0x28);

// In pixels.
const WIDTH: i32 = 800;
const MARGIN: i32 = 16;
const HEADING_HEIGHT: i32 = 44;
const BAR_PITCH: i32 = 18;

pub fn draw(results: &Results) -> io::Result<String> {
    let panels: i32 = others(results).map(rates::height).sum();
    let height = HEADING_HEIGHT + ratios::height(results) + panels;
    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (WIDTH as u32, height as u32)).into_drawing_area();
    draw_page(page, results).map_err(io::Error::other)?;
    Ok(svg)
}

/// The heats that are not programs.
fn others(results: &Results) -> impl Iterator<Item = &Standings> {
    (results.heats.iter()).filter(|standings| standings.heat.kind.part() != Part::Programs)
}

fn draw_page(page: Area, results: &Results) -> Drawn {
    page.fill(&WHITE)?;
    text(&page, &results.conditions(), (MARGIN, 22), font(15, &FAINT))?;
    let below = |top: i32| page.margin(top, 0, MARGIN, 0);
    let mut top = HEADING_HEIGHT + ratios::height(results);
    if top > HEADING_HEIGHT {
        ratios::draw(&below(HEADING_HEIGHT), results)?;
    }
    for standings in others(results) {
        rates::draw(&below(top), standings)?;
        top += rates::height(standings);
    }
    page.present()
}

fn bold(size: u32) -> TextStyle<'static> {
    ("sans-serif", size, FontStyle::Bold)
        .into_font()
        .color(&INK)
        .pos(Pos::new(HPos::Left, VPos::Center))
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
