//! A column of bars that leave a line at 1×, to one side for a win and to the other for a loss.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use workloads::units::{self, or_dash};

use super::{Area, Drawn, FAINT, INK, OURS, RULE, aligned, bold, font, line, text};

const LOSS: RGBColor = super::GUEST;

/// The pixels above the first bar, which hold a chart's title and key and the scales' labels.
pub const TOP: i32 = 92;

pub struct Scale {
    pub title: &'static str,
    /// Where 1× is.
    pub middle: i32,
    /// The scale is logarithmic, and ends at this ratio and its inverse.
    pub end: f64,
    pub longest_bar: i32,
    pub more_is_better: bool,
}

impl Scale {
    fn x(&self, ratio: f64) -> i32 {
        let fraction = ratio.log(self.end).clamp(-1.0, 1.0);
        self.middle + (fraction * f64::from(self.longest_bar)).round() as i32
    }

    pub fn draw_axis(&self, area: &Area, bottom: i32) -> Drawn {
        let centred = |style| aligned(style, HPos::Center);
        text(area, self.title, (self.middle, 58), centred(bold(15)))?;
        for (ratio, label) in [
            (0.25, "¼×"),
            (0.5, "½×"),
            (1.0, "1×"),
            (2.0, "2×"),
            (4.0, "4×"),
        ] {
            let (x, colour) = (self.x(ratio), if ratio == 1.0 { FAINT } else { RULE });
            text(area, label, (x, 80), centred(font(14, &FAINT)))?;
            line(area, (x, TOP), (x, bottom), colour)?;
        }
        Ok(())
    }

    /// The figure stands in a column of its own, where no bar can reach it.
    pub fn draw_bar(
        &self,
        area: &Area,
        y: i32,
        ratio: Option<f64>,
        span: Option<[f64; 2]>,
        style: TextStyle,
    ) -> Drawn {
        if let Some(ratio) = ratio {
            let won = (ratio >= 1.0) == self.more_is_better;
            let corners = [(self.middle, y - 7), (self.x(ratio), y + 6)];
            area.draw(&Rectangle::new(
                corners,
                if won { OURS } else { LOSS }.filled(),
            ))?;
        }
        if let Some([low, high]) = span {
            line(area, (self.x(low), y), (self.x(high), y), INK)?;
        }
        let at = (self.middle + self.longest_bar + 10, y);
        text(area, &or_dash(ratio, units::times), at, style)
    }
}
