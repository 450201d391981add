//! Charts in SVG, as wide as a page. Each has a white ground of its own, so that it reads the same on
//! a light page and a dark one.

mod axis;
mod dots;
mod groups;
mod lines;
mod rates;
mod ratios;
mod scale;
mod series;
mod waits;

use std::io;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use series::Series;

use crate::kind::Part;
use crate::options::Sweep;
use crate::results::{Results, Standings};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

const OURS: RGBColor = RGBColor(0x1f, 0x6f, 0xb5);
const GUEST: RGBColor = RGBColor(0xe0, 0x7b, 0x1a);
const INK: RGBColor = RGBColor(0x22, 0x26, 0x2a);
const FAINT: RGBColor = RGBColor(0x66, 0x6d, 0x75);
const RULE: RGBColor = RGBColor(0xdd, 0xe0, 0xe3);
const ALARM: RGBColor = RGBColor(0xc0, 0x28, 0x28);

/// Colours that most people can tell apart. A sweep with more contenders than this is drawn as rows.
const PALETTE: [RGBColor; 8] = [
    OURS,
    GUEST,
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x6b, 0x4c, 0x9a),
    RGBColor(0xb5, 0xa0, 0x00),
    RGBColor(0x4d, 0x4d, 0x4d),
];

// In pixels.
const WIDTH: i32 = 800;
const MARGIN: i32 = 16;
const HEADING_HEIGHT: i32 = 44;
const BAR_PITCH: i32 = 18;

/// One part of a page.
enum Panel<'a> {
    Ratios,
    Lines(Series<'a>),
    Dots(Series<'a>),
    Rates(&'a Standings),
}

/// The programs' ratios, then each sweep, and then each other heat that its sweep does not show in full.
fn panels(results: &Results, swept: Option<Sweep>) -> Vec<Panel<'_>> {
    let mut panels = Vec::from_iter((ratios::height(results) > 0).then_some(Panel::Ratios));
    let mut shown: Vec<&Standings> = Vec::new();
    for series in swept.map_or(Vec::new(), |sweep| Series::all(results, sweep)) {
        if series.contenders().len() <= PALETTE.len() {
            panels.push(Panel::Lines(series));
        } else {
            shown.extend(&series.heats);
            panels.push(Panel::Dots(series));
        }
    }
    for standings in &results.heats {
        let heat = &standings.heat;
        let has_own_panel = heat.kind.part() != Part::Programs || heat.has_picked_locks();
        if has_own_panel && !shown.iter().any(|&it| std::ptr::eq(it, standings)) {
            panels.push(Panel::Rates(standings));
        }
    }
    panels
}

/// A whole run.
pub fn draw(results: &Results, swept: Option<Sweep>) -> io::Result<String> {
    let panels = panels(results, swept);
    let height = |panel: &Panel| match panel {
        Panel::Ratios => ratios::height(results),
        Panel::Lines(_) => lines::HEIGHT,
        Panel::Dots(series) => dots::height(series),
        Panel::Rates(standings) => rates::height(standings),
    };
    page(results, panels.iter().map(height).sum(), |body| {
        let mut top = 0;
        for panel in &panels {
            let area = body.margin(top, 0, 0, 0);
            match panel {
                Panel::Ratios => ratios::draw(&area, results)?,
                Panel::Lines(series) => lines::draw(&area, series)?,
                Panel::Dots(series) => dots::draw(&area, series)?,
                Panel::Rates(standings) => rates::draw(&area, standings)?,
            }
            top += height(panel);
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

fn aligned(style: TextStyle<'static>, side: HPos) -> TextStyle<'static> {
    style.pos(Pos::new(side, VPos::Center))
}

fn line(area: &Area, from: (i32, i32), to: (i32, i32), style: impl Into<ShapeStyle>) -> Drawn {
    area.draw(&PathElement::new([from, to], style))
}
