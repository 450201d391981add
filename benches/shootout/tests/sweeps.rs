//! Lists of shapes, pinning, and what JSON and CSV carry.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use workloads::stats::median;

use super::{output, records};

fn shapes(line: &str) -> Vec<String> {
    let shape = |it: &Value| format!("{} {}/{}", it["threads"], it["inside"], it["outside"]);
    Vec::from_iter(BTreeSet::from_iter(records(line).iter().map(shape)))
}

#[test]
fn lists_give_a_heat_for_each_combination_that_a_workload_reads() {
    let all = ["1 0/7", "1 9/7", "2 0/7", "2 9/7"];
    assert_eq!(shapes("-l mutex -t 2,1 --inside 9,0,9 --outside 7"), all);
    assert_eq!(
        shapes("-l mutex -w heap --outside 1,2"),
        ["8 100/1", "8 100/2"]
    );
    assert_eq!(shapes("-l mutex -w log --inside 1,2"), ["8 0/500"]);
    assert_eq!(records("-l barrier -t 2 -w barrier --inside 1,2").len(), 1);
}

#[test]
fn a_sweep_is_drawn_as_lines_or_with_many_contenders_as_rows() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sweep.svg");
    let chart = |locks: &str| {
        output(&format!(
            "-w lock -l {locks} -t 2 --inside 5,500 --plot {}",
            path.display()
        ));
        fs::read_to_string(&path).unwrap()
    };
    for (locks, has_panels) in [("mutex", true), ("all", false)] {
        let svg = chart(locks);
        for part in [
            "lock by work inside, 2 threads",
            "Throughput",
            "Fairness",
            "Waits",
            "\n500\n",
        ] {
            assert!(svg.contains(part), "{part} is missing for {locks}");
        }
        assert_eq!(svg.contains("work 500/50"), has_panels);
    }
}

#[test]
fn json_and_csv_carry_every_round_and_where_they_ran() {
    let line = "-l mutex -t 3 -r 4 -d 2ms --format";
    let run = |format: &str| super::run_with(&format!("{line} {format}"), |_| {}).out;
    let json: Value = serde_json::from_str(&run("json")).unwrap();
    let record = &json["results"][0];
    let samples: Vec<f64> = serde_json::from_value(record["samples"].clone()).unwrap();
    assert_eq!(samples.len(), 4);
    let per_second = record["per_second"].as_f64().unwrap();
    assert!((median(samples).unwrap() - per_second).abs() <= per_second * 1e-9);
    let shares: Vec<Vec<f64>> = serde_json::from_value(record["thread_shares"].clone()).unwrap();
    assert_eq!(shares.len(), 4);
    // A round in which nobody got a CPU has no shares.
    for round in shares.iter().filter(|round| !round.is_empty()) {
        assert!(round.len() == 3 && (round.iter().sum::<f64>() - 3.0).abs() < 0.001);
    }
    let waits =
        ["p50", "p90", "p99", "p999", "worst"].map(|it| record[format!("{it}_wait_ns")].as_u64());
    assert!(waits[0].is_some() && waits.is_sorted(), "{waits:?}");
    assert!(json["compiler"].as_str().unwrap().starts_with("rustc "));

    let text = run("csv");
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let (names, row) = (reader.headers().unwrap().clone(), reader.records().next());
    let row = row.unwrap().unwrap();
    let cell = |name: &str| &row[names.iter().position(|it| it == name).expect(name)];
    assert_eq!(cell("samples").split(' ').count(), 4);
    assert_eq!(cell("thread_shares").split(';').count(), 4);
    for name in ["cpu_model", "kernel", "compiler", "commit", "command"] {
        assert_eq!(cell(name), json[name].as_str().unwrap_or_default());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn pinning_gives_each_thread_a_cpu_of_its_own() {
    use std::sync::{Arc, Mutex};
    use workloads::os::allowed_cpus;
    use workloads::race::Contender;
    use workloads::round::{Pace, Workload};

    static SEEN: Mutex<BTreeSet<Vec<usize>>> = Mutex::new(BTreeSet::new());

    struct Onlooker;

    impl Workload for Onlooker {
        fn work(&self, _thread: usize, pace: &mut Pace) {
            SEEN.lock().unwrap().insert(allowed_cpus().unwrap());
            pace.repeat(|_| {});
        }
    }

    let cpus = allowed_cpus().unwrap();
    let run = super::run_with(
        &format!("-w lock --pin -t {} -r 1 -d 1ms", cpus.len()),
        |heats| {
            heats[0].field = vec![Contender::new("Onlooker", |_| Arc::new(Onlooker))];
        },
    );
    assert!(run.out.contains("threads pinned"), "{}", run.errors);
    assert_eq!(
        *SEEN.lock().unwrap(),
        cpus.iter().map(|&cpu| vec![cpu]).collect()
    );
    let threads = records("--pin -l mutex -w lock")
        .into_iter()
        .map(|it| it["threads"].as_u64());
    assert!(threads.max().unwrap() <= Some(cpus.len() as u64));
}
