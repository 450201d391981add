//! Paired rounds, their intervals, the control and stolen time.

use std::time::Duration;

use workloads::race::is_disturbance;
use workloads::stats::Ratio;
use workloads::{os, units};

use super::{output, records};

fn ratio(low: f64, median: f64, high: f64) -> Ratio {
    Ratio { median, low, high }
}

#[test]
fn a_slow_spell_that_falls_on_both_does_not_change_the_ratio() {
    // The ratio of the medians would be 1.
    let paired = Ratio::of(&[2.0, 10.0, 20.0], &[1.0, 10.0, 10.0]);
    assert_eq!(paired, Some(ratio(1.0, 2.0, 2.0)));
    assert_eq!(Ratio::of(&[1.0, 0.0], &[0.0, 0.0]), None);
    assert_eq!(Ratio::of(&[], &[]), None);
}

/// The ranks are those in tables of the sign test, at 5% on each side.
#[test]
fn the_interval_narrows_as_the_sign_test_allows() {
    for (rounds, rank) in [
        (1, 1),
        (5, 1),
        (8, 2),
        (9, 2),
        (15, 4),
        (21, 7),
        (100, 42),
        (8000, 3926),
    ] {
        let ranks: Vec<f64> = (1..=rounds).map(f64::from).collect();
        let found = Ratio::of(&ranks, &vec![1.0; ranks.len()]).unwrap();
        let expected = [rank, rounds + 1 - rank].map(f64::from);
        assert_eq!([found.low, found.high], expected, "{rounds} rounds");
    }
}

#[test]
fn a_ratio_within_the_controls_spread_is_level() {
    let control = Some(ratio(0.8, 0.9, 1.1));
    let shown = |median| units::verdict(ratio(median, median, median), control);
    assert_eq!(
        [0.79, 0.81, 1.24, 1.26].map(shown),
        ["0.79×", "level", "level", "1.26×"]
    );
    assert!(!ratio(1.0, 1.0, 1.0).is_level(None));
    let wild = Some(ratio(0.01, 1.0, 1000.0));
    assert_eq!(units::verdict(ratio(0.0, 0.1, 0.3), wild), "noisy");
}

#[test]
fn each_heat_has_a_control_that_is_not_a_contender() {
    // A contender that gets no CPU in a round gives no ratio, so the round grows until it has.
    let line = |duration| format!("--locks mutex --threads 1 --duration {duration}");
    let mut runs = ["10ms", "1s"].into_iter().map(|time| records(&line(time)));
    let has_figure = |record: &serde_json::Value| record["control_low"].is_f64();
    let records = runs.find(|records| records.iter().all(has_figure));
    assert_eq!(records.expect("there was no control").len(), 2);
    assert!(output(&line("100ms")).contains(", control "));
}

#[test]
fn stolen_time_counts_only_if_it_is_a_good_part_of_a_round() {
    let ms = Duration::from_millis;
    let stat = "cpu  10 20 30 40 50 60 70 83 0 0\ncpu0 1 2 3 4 5 6 7 8 0 0\n";
    assert_eq!(os::stolen_time_in(stat), Some(ms(830)));
    assert_eq!(os::stolen_time_in("cpu 10 20 30 40\ncpu0 1 2 3 4 5"), None);
    let rounds = [(10, 5), (20, 25), (20, 120), (30, 120)];
    let verdicts = rounds.map(|(stolen, elapsed)| is_disturbance(ms(stolen), ms(elapsed)));
    assert_eq!(verdicts, [false, true, false, true]);
    assert_eq!(units::theft(Duration::ZERO), None);
}
