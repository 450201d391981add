//! `--compare`.

use std::fs;

use clap::Parser;
use serde_json::{Value, json};
use workloads::stats::Ratio;

use super::{Run, run_with};
use crate::compare::{Baseline, are_apart};
use crate::heats;
use crate::options::Options;

/// A run with only the fields of the first release, in which ours ran so many times as fast as its peer.
fn old_run(times: f64) -> Value {
    let record = |contender: &str, rate: f64| {
        json!({
            "workload": "lock", "threads": 1, "inside": 20, "outside": 50, "writes_percent": 0,
            "contender": contender, "ratio_to": "parking_lot::Mutex",
            "per_second": rate, "lowest_per_second": rate * 0.9, "highest_per_second": rate * 1.1,
        })
    };
    let results = [
        record("proberen::Mutex", times),
        record("parking_lot::Mutex", 1.0),
    ];
    json!({ "cpus": 1000, "rounds": 5, "results": results })
}

fn compared_with(old: &Value, flags: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("old.json");
    fs::write(&path, old.to_string()).unwrap();
    run_with(
        &format!("-l mutex {flags} --compare {}", path.display()),
        |_| {},
    )
}

/// What a comparison says, in rounds that are long enough for every contender to have had a CPU.
fn changes(old: &Value) -> String {
    for duration in ["10ms", "100ms", "1s"] {
        let out = compared_with(old, &format!("-t 1 -d {duration}")).out;
        let (table, changes) = out.split_once("CHANGES").unwrap();
        if changes.contains("Of 1 ratio") && !table.contains("inf") && !table.contains("0.00–") {
            return changes.to_owned();
        }
    }
    panic!("a contender never got a CPU");
}

#[test]
fn a_change_is_named_and_a_ratio_within_the_noise_is_not() {
    let slower = changes(&old_run(1e12));
    assert!(
        slower.contains("slower: proberen::Mutex in lock, 1 thread"),
        "{slower}"
    );
    assert!(
        slower.contains("The runs differ in the number of CPUs."),
        "{slower}"
    );
    assert!(changes(&old_run(1e-12)).contains("faster: proberen::Mutex"));

    // The rounds count, where a file has them.
    let mut noisy = old_run(1e12);
    noisy["results"][0]["samples"] = json!([1e-12, 1e12, 1e12, 1e12, 1e12]);
    noisy["results"][1]["samples"] = json!([1.0, 1.0, 1.0, 1.0, 1.0]);
    assert!(changes(&noisy).contains("0 changed"));
}

#[test]
fn intervals_must_be_further_apart_than_the_noise() {
    let ratio = |low: f64, high: f64| Ratio {
        median: low,
        low,
        high,
    };
    let (old, new) = (ratio(0.9, 1.0), ratio(1.3, 1.4));
    assert!(are_apart(old, new, 1.2) && are_apart(new, old, 1.2));
    assert!(!are_apart(old, new, 1.4) && !are_apart(new, old, 1.4));
}

#[test]
fn runs_that_cannot_be_compared_get_no_verdict() {
    let other_shape = compared_with(&old_run(1.0), "-t 2");
    assert_eq!((other_shape.status, other_shape.out.as_str()), (2, ""));
    let few_rounds = compared_with(&old_run(1e12), "-t 1 -r 2 -d 1ms").out;
    assert!(few_rounds.contains("need 5 rounds") && !few_rounds.contains("slower:"));
}

#[test]
fn a_heat_whose_cpus_were_much_further_apart_gets_no_verdict() {
    let mut old = old_run(1e12);
    for record in old["results"].as_array_mut().unwrap() {
        (record["threads"], record["line_transfer_ns"]) = (json!(2), json!(1e12));
    }
    let options = Options::parse_from("shootout -l mutex -t 2 -d 1ms".split(' '));
    let heats = heats::heats(&options).unwrap();
    let mut results = crate::race(&options, &heats, &mut Vec::new()).unwrap();
    let baseline: Baseline = serde_json::from_value(old).unwrap();
    for (seconds, is_left_out) in [(1e-7, true), (1.2e3, false)] {
        results.heats[0].line_transfer = Some(seconds);
        let changes = baseline.changes(&results);
        assert_eq!(
            changes.contains("Left out: 1 heat"),
            is_left_out,
            "{changes}"
        );
    }
}
