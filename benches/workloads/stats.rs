//! Medians, means, and ratios with their intervals.

use std::collections::BTreeMap;

/// How often an interval may miss the true median on each side.
const MISS: f64 = 0.05;

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some(upper.midpoint(values[(values.len() - 1) / 2]))
}

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The geometric mean of figures that each come with their program's name. A program counts once,
/// however many figures it has.
pub fn mean_of_programs(figures: &[(&str, f64)]) -> Option<f64> {
    let mut programs: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    for &(program, figure) in figures {
        programs.entry(program).or_default().push(figure);
    }
    let means: Vec<f64> = programs.values().map(|own| geometric_mean(own)).collect();
    (!means.is_empty()).then(|| geometric_mean(&means))
}

/// The median of the ratios of paired rounds. Unlike a ratio of two medians, it does not change when
/// the whole machine slows for a while.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ratio {
    pub median: f64,
    /// With `high`, a 90% confidence interval for the median. With fewer than five rounds it is the
    /// range of their ratios, and less sure than that.
    pub low: f64,
    pub high: f64,
}

impl Ratio {
    /// A round in which both figures are zero is left out. There is no ratio if `theirs` is zero in
    /// half of the rest.
    pub fn of(ours: &[f64], theirs: &[f64]) -> Option<Self> {
        let ratios = ours.iter().zip(theirs).map(|(ours, theirs)| ours / theirs);
        let mut ratios: Vec<f64> = ratios.filter(|ratio| !ratio.is_nan()).collect();
        ratios.sort_by(f64::total_cmp);
        let outside = outside_interval(ratios.len());
        Some(Self {
            median: median(ratios.iter().copied()).filter(|median| median.is_finite())?,
            low: ratios[outside],
            high: ratios[ratios.len() - 1 - outside],
        })
    }

    /// For a contender's ratio to itself: the largest factor, either way, that its interval allows.
    pub fn noise(self) -> f64 {
        self.high.max(self.low.recip())
    }

    /// Whether it is no further from 1 than a contender may be from itself.
    pub fn is_level(self, control: Option<Self>) -> bool {
        control.is_some_and(|control| self.median.max(self.median.recip()) <= control.noise())
    }
}

/// Returns how many of `count` sorted figures lie outside the interval at each end. This is the sign
/// test: each figure falls below the true median as a fair coin would.
fn outside_interval(count: usize) -> usize {
    // The chance that exactly `below` figures fall below it is kept as a logarithm, since it starts
    // too small for a float.
    let mut exactly = count as f64 * 0.5_f64.ln();
    let mut at_most = exactly.exp();
    for below in 1..count {
        exactly += ((count + 1 - below) as f64 / below as f64).ln();
        at_most += exactly.exp();
        if at_most > MISS {
            return below - 1;
        }
    }
    0
}
