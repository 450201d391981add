//! Draws a trace as SVG: a lane for each thread, with time running down.

use svg::node::element::{Line, Rectangle, Text};
use svg::{Document, Node};
use textwrap::core::display_width;

use super::trace::{FOR_EVER, Row, Trace};
use super::{COLUMNS, Report};

// Lengths are in pixels. The font has a fixed width, so that the length of a text is known.
const FONT: usize = 13;
const CHARACTER: usize = 8;
const LINE: usize = 18;
const GAP: usize = 8;
const MARGIN: usize = 16;
/// The room on the left for the numbers of steps and lines.
const GUTTER: usize = 13 * CHARACTER;
/// The most characters in one line of a lane.
const LANE_COLUMNS: usize = 44;

const INK: &str = "#1f2328";
const FAINT: &str = "#6e7781";
const ALARM: &str = "#b42318";
const FILLS: [&str; 6] = [
    "#dbeafe", "#fde7c7", "#d9f2dd", "#ece0fa", "#d5f1f2", "#fbdde8",
];

/// A picture that grows downwards.
struct Canvas {
    document: Document,
    /// The top of what is drawn next.
    y: usize,
    width: usize,
}

/// The verdict, with the trace below it if there is one.
pub fn draw(report: &Report) -> String {
    let mut canvas = Canvas {
        document: Document::new(),
        y: MARGIN,
        width: 0,
    };
    let paper = Rectangle::new().set("width", "100%").set("height", "100%");
    canvas.document.append(paper.set("fill", "white"));
    let (word, meaning) = report.conclusion();
    for (index, line) in textwrap::wrap(&format!("{word}: {meaning}"), COLUMNS)
        .iter()
        .enumerate()
    {
        canvas.write(
            MARGIN,
            line,
            if index == 0 && report.shown.is_some() {
                ALARM
            } else {
                INK
            },
        );
        canvas.y += LINE;
    }
    if let Some(found) = report.shown {
        canvas.y += LINE;
        canvas.trace(&Trace::new(report.program, &found.path, &found.cycle));
    }
    let (width, height) = (canvas.width + MARGIN, canvas.y + MARGIN);
    let document = canvas.document.set("width", width).set("height", height);
    let document = document
        .set("viewBox", (0, 0, width, height))
        .set("font-size", FONT);
    document
        .set(
            "font-family",
            "DejaVu Sans Mono, Menlo, Consolas, monospace",
        )
        .to_string()
}

impl Canvas {
    /// Writes one line of text, without moving down.
    fn write(&mut self, x: usize, words: &str, colour: &str) {
        let x = x + CHARACTER * (words.len() - words.trim_start_matches(' ').len());
        // XML cannot hold control characters, which the name of a claim may have.
        let words = words.trim_start_matches(' ').replace(char::is_control, " ");
        self.width = self.width.max(x + CHARACTER * display_width(&words));
        let text = Text::new(words).set("x", x).set("y", self.y + FONT);
        self.document.append(text.set("fill", colour));
    }

    fn rule(&mut self, right: usize, colour: &str) {
        let line = Line::new()
            .set("x1", MARGIN)
            .set("x2", right)
            .set("y1", self.y)
            .set("y2", self.y);
        self.document.append(line.set("stroke", colour));
        self.y += GAP;
    }

    fn trace(&mut self, trace: &Trace) {
        let (threads, rows) = (&trace.program.threads, trace.rows());
        let mut widths: Vec<usize> = threads.iter().map(|it| display_width(&it.name)).collect();
        for row in &rows {
            widths[row.thread] =
                widths[row.thread].max(display_width(&row.words).min(LANE_COLUMNS));
        }
        // The left edge of each lane, and then the right edge of the last.
        let mut edges = vec![MARGIN + GUTTER];
        for (lane, thread) in threads.iter().enumerate() {
            self.write(edges[lane] + GAP, &thread.name, INK);
            edges.push(edges[lane] + widths[lane] * CHARACTER + 3 * GAP);
        }
        let right = edges[threads.len()] - GAP;
        self.width = self.width.max(right);
        self.write(MARGIN, "step", FAINT);
        self.write(MARGIN + GUTTER / 2, "line", FAINT);
        self.y += LINE + GAP / 2;
        self.rule(right, FAINT);
        for step in rows.chunk_by(|_, next| next.number.is_empty()) {
            if step[0].starts_cycle {
                self.rule(right, ALARM);
                self.write(MARGIN, FOR_EVER, ALARM);
                self.y += LINE + GAP;
            }
            let lane = step[0].thread;
            self.step(step, edges[lane], edges[lane + 1] - GAP);
        }
    }

    /// Draws the rows of one step in a box between two edges.
    fn step(&mut self, rows: &[Row], left: usize, right: usize) {
        let texts: Vec<_> = rows
            .iter()
            .map(|row| textwrap::wrap(&row.words, LANE_COLUMNS))
            .collect();
        let height = texts.iter().map(Vec::len).sum::<usize>() * LINE + GAP / 2;
        let frame = Rectangle::new()
            .set("x", left)
            .set("y", self.y)
            .set("rx", GAP / 2);
        let frame = frame.set("width", right - left).set("height", height);
        self.document
            .append(frame.set("fill", FILLS[rows[0].thread % FILLS.len()]));
        self.y += GAP / 4;
        for (row, lines) in rows.iter().zip(texts) {
            self.write(MARGIN, &format!("{:>4}", row.number), FAINT);
            self.write(MARGIN + GUTTER / 2, &format!("{:>4}", row.line), FAINT);
            for line in lines {
                self.write(left + GAP, &line, INK);
                self.y += LINE;
            }
        }
        self.y += GAP;
    }
}
