//! Figures as people write them.

use std::time::Duration;

use crate::stats::Ratio;

/// A number to three significant digits, or to the unit if it has more.
pub fn digits(value: f64) -> String {
    let decimals = match value {
        99.95.. => 0,
        9.995.. => 1,
        0.0995.. | 0.0 => 2,
        _ => 3,
    };
    format!("{value:.decimals$}")
}

fn scaled(mut value: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value >= 999.5 && unit + 1 < units.len() {
        value /= 1000.0;
        unit += 1;
    }
    format!("{} {}", digits(value), units[unit])
}

/// For example `16.1 M/s`.
pub fn rate(per_second: f64) -> String {
    scaled(per_second, &["/s", "k/s", "M/s", "G/s"])
}

/// For example `35.0 µs`.
pub fn seconds(seconds: f64) -> String {
    scaled(seconds * 1e9, &["ns", "µs", "ms", "s"])
}

pub fn time(duration: Duration) -> String {
    seconds(duration.as_secs_f64())
}

/// For example `1.25×`.
pub fn times(ratio: f64) -> String {
    format!("{}×", digits(ratio))
}

/// For example `0.95–1.10`.
pub fn interval(ratio: Ratio) -> String {
    format!("{}–{}", digits(ratio.low), digits(ratio.high))
}

/// The ratio's median, unless the control shows that it is no result. Then it is `level`, or `noisy`
/// if it is too far from 1 to be called so.
pub fn verdict(ratio: Ratio, control: Option<Ratio>) -> String {
    match ratio.is_level(control) {
        true if (0.5..=2.0).contains(&ratio.median) => "level".into(),
        true => "noisy".into(),
        false => times(ratio.median),
    }
}

/// A warning, if the hypervisor has disturbed the rounds.
pub fn theft(stolen: Duration) -> Option<String> {
    let time = time(stolen);
    (!stolen.is_zero()).then(|| format!("the hypervisor took a CPU away for {time}"))
}

pub fn percent(fraction: f64) -> String {
    format!("{:.0}%", fraction * 100.0)
}

/// The figure, or a dash if there is none.
pub fn or_dash<T>(figure: Option<T>, show: impl FnOnce(T) -> String) -> String {
    figure.map_or_else(|| "-".into(), show)
}

/// Reads a positive duration with its unit, such as `50ms` or `1.5s`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    // humantime reads plain decimals only, so a number like `.5` or `1e3` is written out for it.
    let (number, unit) = text.split_at(text.trim_end_matches(['m', 's']).len());
    let plain = number.parse::<f64>().map(|n| format!("{n:.6}{unit}"));
    let allowed = Duration::from_millis(1)..=Duration::from_secs(3600);
    match humantime::parse_duration(plain.as_deref().unwrap_or(text)) {
        Ok(duration) if allowed.contains(&duration) => Ok(duration),
        _ => Err("expected a time from 1ms to 3600s, such as 50ms or 1.5s".into()),
    }
}
