//! Charts in SVG, as wide as a page. Each has a white ground of its own, so that it reads the same on
//! a light page and a dark one.

mod groups;
mod rates;
mod ratios;
mod scale;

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
const RULE: RGBColor = RGBColor(0xdd, 0xe0, 0xe3);
const ALARM: RGBColor = RGBColor(0xc0, 0x28, 0x28);

// In pixels.
const WIDTH: i32 = 800;
const MARGIN: i32 = 16;
const HEADING_HEIGHT: i32 = 44;
const BAR_PITCH: i32 = 18;

/// A run: the programs' ratios, and under them a panel for each other heat.
pub fn draw(results: &Results) -> io::Result<String> {
    let panels: i32 = others(results).map(rates::height).sum();
    page(results, ratios::height(results) + panels, |body| {
        let mut top = ratios::height(results);
        if top > 0 {
            ratios::draw(body, results)?;
        }
        for standings in others(results) {
            rates::draw(&body.margin(top, 0, 0, 0), standings)?;
            top += rates::height(standings);
        }
        Ok(())
    })
}

/// The groups of programs, from a run on each host.
pub fn draw_groups(idle: &Results, busy: &Results) -> io::Result<String> {
    page(idle, groups::height(idle) + MARGIN, |body| {
        groups::draw(body, idle, busy)
    })
}

/// The heats that are not programs.
fn others(results: &Results) -> impl Iterator<Item = &Standings> {
    (results.heats.iter()).filter(|standings| standings.heat.kind.part() != Part::Programs)
}

/// The conditions of the run, above a body that is `height` pixels high.
fn page(results: &Results, height: i32, body: impl FnOnce(&Area) -> Drawn) -> io::Result<String> {
    let mut svg = String::new();
    let size = (WIDTH as u32, (HEADING_HEIGHT + height) as u32);
    let draw = |page: Area| {
        page.fill(&WHITE)?;
        text(&page, &results.conditions(), (MARGIN, 22), font(15, &FAINT))?;
        body(&page.margin(HEADING_HEIGHT, 0, MARGIN, 0))?;
        page.present()
    };
    draw(SVGBackend::with_string(&mut svg, size).into_drawing_area()).map_err(io::Error::other)?;
    Ok(svg)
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
