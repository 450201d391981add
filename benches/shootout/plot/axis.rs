//! An axis: where a value lies, in pixels, and which values get a label.

/// The pixels of the lowest value and of the highest.
pub type Span = [i32; 2];

pub struct Axis {
    span: Span,
    /// The lowest and the highest value, or their logarithms.
    ends: [f64; 2],
    is_logarithmic: bool,
}

impl Axis {
    /// From 0 to 1.
    pub fn of_shares(span: Span) -> Self {
        Self {
            span,
            ends: [0.0, 1.0],
            is_logarithmic: false,
        }
    }

    /// From power of ten to power of ten, around all `values` that are above zero.
    pub fn logarithmic(values: impl Iterator<Item = f64>, span: Span) -> Self {
        let powers = Vec::from_iter(values.filter(|&value| value > 0.0).map(f64::log10));
        let low = powers
            .iter()
            .copied()
            .reduce(f64::min)
            .unwrap_or(0.0)
            .floor();
        let high = powers.iter().copied().fold(low + 1.0, f64::max).ceil();
        Self {
            span,
            ends: [low, high],
            is_logarithmic: true,
        }
    }

    /// A value beyond the axis is drawn at its end.
    pub fn at(&self, value: f64) -> i32 {
        let ([low, high], [from, to]) = (self.ends, self.span);
        let value = if self.is_logarithmic {
            value.log10()
        } else {
            value
        };
        let fraction = ((value - low) / (high - low)).clamp(0.0, 1.0);
        from + (fraction * f64::from(to - from)).round() as i32
    }

    /// Round values that lie at least `gap` pixels apart.
    pub fn ticks(&self, gap: i32) -> Vec<f64> {
        if !self.is_logarithmic {
            return vec![0.0, 0.5, 1.0];
        }
        let [low, high] = self.ends.map(|end| end as i32);
        let decade = (self.span[1] - self.span[0]).abs() / (high - low);
        let digits: &[f64] = if 3 * decade / 10 >= gap {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let powers = (low..=high).step_by(((gap - 1) / decade.max(1) + 1) as usize);
        let ticks = powers.flat_map(|power| digits.iter().map(move |it| it * 10_f64.powi(power)));
        ticks
            .filter(|tick| tick.log10() < f64::from(high) + 0.01)
            .collect()
    }
}

/// A tick's label, such as `10 M/s` or `1 µs`, from a figure with more digits.
pub fn label(figure: String) -> String {
    figure.replace(".00 ", " ").replace(".0 ", " ")
}
