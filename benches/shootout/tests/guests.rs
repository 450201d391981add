//! Locks that a user brings, and any lock in the programs.

use std::collections::BTreeSet;

use proberen::lock_api;
use proberen::spin::RawTasLock;
use serde_json::Value;

use super::broken::NoLock;
use super::{output, records, run_with_guests};
use crate::{Entrant, mutex, rwlock};

fn guests() -> [Entrant; 2] {
    [
        mutex!("MyMutex", lock_api::Mutex<RawTasLock, _>),
        rwlock!("std::Mine", std::sync::RwLock<_>),
    ]
}

/// The workloads in which a contender posted a figure.
fn finished(records: &[Value], name: &str) -> String {
    let own = records
        .iter()
        .filter(|it| it["contender"] == name && it["status"] == "ok");
    let workloads = BTreeSet::from_iter(own.filter_map(|it| it["workload"].as_str()));
    Vec::from_iter(workloads).join(" ")
}

#[test]
fn a_guest_runs_all_that_it_can_beside_a_peer() {
    let run = run_with_guests("-r 1 -d 1ms -f json", &guests(), |_| {});
    assert_eq!(run.status, 0, "{}", run.errors);
    let json: Value = serde_json::from_str(&run.out).unwrap();
    let records = json["results"].as_array().unwrap();
    assert_eq!(
        finished(records, "MyMutex"),
        "counter heap lock log sleeper"
    );
    assert_eq!(
        finished(records, "std::Mine"),
        "cache read-mostly rwlock scans shards"
    );
    assert_eq!(
        finished(records, "parking_lot::RwLock"),
        finished(records, "std::Mine")
    );
    assert_eq!(finished(records, "proberen::Mutex"), "");
    assert!(records.iter().all(|it| it["ratio_to"] != "std::Mine"));
}

#[test]
fn a_guest_that_is_picked_with_others_runs_only_its_own_workloads() {
    let run = run_with_guests("-l mymutex,std -t 2 -r 1 -d 1ms", &guests(), |_| {});
    assert!(
        run.out.contains("std::Mutex") && !run.out.contains("Barrier"),
        "{}",
        run.out
    );
}

#[test]
fn a_run_that_fails_before_the_race_leaves_an_earlier_chart() {
    let chart = tempfile::Builder::new().suffix(".svg").tempfile().unwrap();
    let line = format!("-w heap -r 1 -d 1ms --plot {}", chart.path().display());
    let is_refused = |_: i32| {
        std::fs::write(&chart, "earlier").unwrap();
        let run = run_with_guests(&line, &[mutex!("Broken", NoLock<_>)], |_| {});
        run.errors.contains("in a trial")
    };
    assert!((0..20).any(is_refused));
    assert_eq!(std::fs::read_to_string(&chart).unwrap(), "earlier");
}

#[test]
fn any_of_our_locks_runs_the_programs_that_need_only_its_kind() {
    let records = records("--locks szymanski,clhlock,phasefair --workloads programs --threads 3");
    for mutex in ["proberen::Szymanski", "proberen::ClhLock"] {
        assert_eq!(finished(&records, mutex), "counter heap log sleeper");
    }
    assert_eq!(
        finished(&records, "proberen::PhaseFairRwLock"),
        "cache scans shards"
    );
}

#[test]
fn a_picked_lock_has_a_mean_of_its_own_and_is_not_in_proberens() {
    // A peer that gets no CPU in a round gives no ratio, so the round grows until it has one.
    let race = |time| output(&format!("-l taslock -w heap,log --duration {time}"));
    let mut tables = ["10ms", "100ms", "1s"].into_iter().map(race);
    let table = tables
        .find(|it| it.contains("proberen::TasLock's geometric mean: "))
        .unwrap();
    assert!(!table.contains("proberen's geometric mean") && table.contains("p99 wait"));
}

#[test]
fn a_broken_guest_is_caught_before_it_guards_real_data() {
    let broken = [mutex!("Broken", NoLock<_>)];
    // To be caught, threads must overlap, which on a busy machine is up to the scheduler.
    let mut runs = (0..20).map(|_| run_with_guests("-w heap -r 1 -d 1ms", &broken, |_| {}));
    let run = runs.find(|run| run.errors.contains("in a trial")).unwrap();
    assert_eq!((run.status, run.out.as_str()), (1, ""));
}

#[test]
fn a_guest_needs_a_name_of_its_own_and_a_workload_that_it_can_run() {
    for name in ["STD::Mutex", "all", "a,b", ""] {
        let run = run_with_guests("--list", &[mutex!(name, std::sync::Mutex<_>)], |_| {});
        assert!(
            run.status == 2 && run.errors.contains("a name of its own"),
            "{name}"
        );
    }
    let run = run_with_guests("-w barrier", &guests(), |_| {});
    assert!(
        run.status == 2 && run.errors.contains("--locks"),
        "{}",
        run.errors
    );
}
