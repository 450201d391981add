//! Gantt charts: one lane for each actor, with time running to the right.

use std::fmt::{self, Display};
use std::ops::Range;

/// The most characters that a lane may take.
const WIDTH: u64 = 72;
/// The most characters that one unit of time may take.
const STRETCH: u64 = 3;
/// The fewest characters between two numbers on the axis.
const LABEL: u64 = 8;

/// Spans of time in named lanes, scaled to fit a terminal.
pub struct Timeline {
    unit: String,
    lanes: Vec<Lane>,
}

struct Lane {
    name: String,
    spans: Vec<(Range<u64>, char)>,
    remark: String,
}

impl Timeline {
    /// An empty timeline whose axis starts at 0 and is labelled `unit`.
    pub fn new(unit: impl Display) -> Self {
        Self {
            unit: unit.to_string(),
            lanes: Vec::new(),
        }
    }

    /// Fills `time` with `mark`, over any earlier span. Lanes appear in order of first mention.
    pub fn span(&mut self, lane: impl Display, time: Range<u64>, mark: char) {
        self.lane(lane.to_string()).spans.push((time, mark));
    }

    /// Sets the text to the right of a lane.
    pub fn remark(&mut self, lane: impl Display, remark: impl Display) {
        self.lane(lane.to_string()).remark = remark.to_string();
    }

    fn lane(&mut self, name: String) -> &mut Lane {
        match self.lanes.iter().position(|lane| lane.name == name) {
            Some(index) => &mut self.lanes[index],
            None => self.lanes.push_mut(Lane {
                name,
                spans: Vec::new(),
                remark: String::new(),
            }),
        }
    }
}

/// Maps the times from 0 to `end` to the columns from 0 to `width`.
struct Scale {
    end: u64,
    width: u64,
}

impl Scale {
    fn new(end: u64) -> Self {
        let width = match WIDTH / end {
            0 => WIDTH,
            stretch => end * stretch.min(STRETCH),
        };
        Self { end, width }
    }

    fn column(&self, time: u64) -> usize {
        (u128::from(time) * u128::from(self.width) / u128::from(self.end)) as usize
    }

    fn draw(&self, lane: &Lane) -> String {
        let mut cells = vec![' '; self.width as usize];
        for (time, mark) in lane.spans.iter().filter(|(time, _)| !time.is_empty()) {
            // However short, a span gets one column.
            let start = self.column(time.start);
            cells[start..self.column(time.end).max(start + 1)].fill(*mark);
        }
        cells.into_iter().collect()
    }

    /// Round numbers, each starting in the column of its time.
    fn axis(&self) -> String {
        let room = LABEL.max(u64::from(self.end.ilog10()) + 2) as usize;
        let step = (0..19)
            .flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)))
            .find(|&step| self.column(step) >= room)
            .unwrap_or(self.end);
        (0..=self.end / step).fold(String::new(), |axis, n| {
            format!("{axis:<0$}{1}", self.column(n * step), n * step)
        })
    }
}

impl Display for Timeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spans = self.lanes.iter().flat_map(|lane| &lane.spans);
        let scale = Scale::new(spans.fold(1, |end, (time, _)| end.max(time.end)));
        let names = self.lanes.iter().map(|lane| &lane.name).chain([&self.unit]);
        let margin = names.map(|name| name.chars().count()).max().unwrap_or(0);
        write!(f, "{:<margin$}  {}", self.unit, scale.axis())?;
        for lane in &self.lanes {
            let line = format!(
                "{:<margin$} |{}| {}",
                lane.name,
                scale.draw(lane),
                lane.remark
            );
            write!(f, "\n{}", line.trim_end())?;
        }
        Ok(())
    }
}
