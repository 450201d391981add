//! Runs the shootout as its command line would. Nothing here asserts a speed, and the rounds' own
//! limit on a hang is the watchdog.

mod broken;
mod broken_programs;
mod compare;
mod groups;
mod guests;
mod noise;
mod publish;
mod sweeps;

use std::fs;

use clap::Parser;
use serde_json::Value;
use workloads::stats::median;
use workloads::{busy, units};

use crate::heats::{self, Heat};
use crate::kind::Kind;
use crate::options::{self, Options};
use crate::{Entrant, shootout};

struct Run {
    status: u8,
    out: String,
    errors: String,
}

/// Runs a command line, letting `tamper` change the heats first.
fn run_with(line: &str, tamper: impl FnOnce(&mut [Heat])) -> Run {
    run_with_guests(line, &[], tamper)
}

fn run_with_guests(line: &str, guests: &[Entrant], tamper: impl FnOnce(&mut [Heat])) -> Run {
    let (mut out, mut errors) = (Vec::new(), Vec::new());
    let options = Options::try_parse_from(["shootout"].into_iter().chain(line.split(' ')));
    let result = options.map_err(options::cause).and_then(|mut options| {
        options.guests = crate::guests::admit(guests)?;
        let mut heats = heats::heats(&options)?;
        tamper(&mut heats);
        shootout(&options, heats, &mut out)
    });
    let status = result.map_or_else(|failure| failure.report(&mut errors), |()| 0);
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        status,
        out: text(out),
        errors: text(errors),
    }
}

/// The output of a brief run that must succeed.
fn output(line: &str) -> String {
    let brief = if line.contains("--duration") {
        ""
    } else {
        " --duration 1ms"
    };
    let run = run_with(&format!("--rounds 1 {line}{brief}"), |_| {});
    assert_eq!((run.status, run.errors.as_str()), (0, ""));
    run.out
}

fn records(line: &str) -> Vec<Value> {
    let json: Value = serde_json::from_str(&output(&format!("--format json {line}"))).unwrap();
    json["results"].as_array().unwrap().clone()
}

#[test]
fn every_contender_passes_every_workload() {
    let records = records("--workloads programs,loops,async --threads 2,4 --locks all");
    for kind in Kind::all() {
        assert!(
            records
                .iter()
                .any(|record| record["workload"] == kind.name())
        );
    }
    for record in records {
        let finished = record["status"] == "ok" && record["per_second"].is_f64();
        assert!(finished || record["status"] == "absent", "{record}");
    }
}

#[test]
fn the_programs_come_first_unless_locks_or_threads_are_picked() {
    let first = |line: &str| output(line).lines().next().unwrap().to_owned();
    assert_eq!(first("--list"), "workers");
    assert_eq!(first("--list --threads 2"), "lock");
    assert_eq!(first("--list --locks region"), "lock");
    assert_eq!(first("--list --locks region --workloads lock,call"), "call");
}

#[test]
fn a_program_is_compared_with_the_better_of_std_and_parking_lot() {
    let records = records("--workloads counter --locks mutex,usync --duration 20ms");
    let record = |name: &str| records.iter().find(|r| r["contender"] == name).unwrap();
    let figure = |name: &str, key: &str| record(name)[key].as_f64();
    let rate = |name: &str| figure(name, "per_second").unwrap();
    let peers = ["std::Mutex", "parking_lot::Mutex"].into_iter();
    let best = peers.max_by(|a, b| rate(a).total_cmp(&rate(b))).unwrap();
    for (ratio, of) in [
        ("ratio", "per_second"),
        ("cpu_ratio", "cpu_seconds_per_operation"),
    ] {
        // A figure is missing without a CPU clock, and so is its ratio to a peer that never ran.
        let both = figure("proberen::Mutex", of).zip(figure(best, of));
        let expected = both
            .filter(|_| rate(best) > 0.0)
            .map(|(ours, theirs)| ours / theirs);
        let digits = |ratio: f64| format!("{ratio:.6}");
        assert_eq!(
            figure("proberen::Mutex", ratio).map(digits),
            expected.map(digits)
        );
    }
}

/// `--busy` starts this binary again, to run only this.
#[test]
fn a_copy_of_the_tests_can_be_a_busy_process() {
    busy::serve_if_asked();
    let table = output("--workloads call --locks region --busy 1");
    assert!(table.contains("and a busy process for each"), "{table}");
}

#[test]
fn a_lock_with_too_few_seats_sits_out_and_says_why() {
    let table = output("--locks peterson --threads 8");
    let row = |name| {
        table
            .lines()
            .find(|line| line.trim_start().starts_with(name))
            .unwrap()
    };
    assert!(
        row("proberen::Peterson").ends_with("sits out: it has only 2 seats"),
        "{table}"
    );
    assert!(row("parking_lot::Mutex").contains("/s"), "{table}");
}

#[test]
fn a_whole_name_picks_one_lock_and_a_part_picks_all_that_have_it() {
    let names = |line| {
        output(line)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        names("--list --locks mutex"),
        "lock proberen::Mutex parking_lot::Mutex"
    );
    assert_eq!(
        names("--list --locks Ticket"),
        "lock parking_lot::Mutex proberen::TicketLock spin::TicketMutex spin::TicketMutex/yield"
    );
}

#[test]
fn csv_has_a_row_for_each_contender_in_the_shape_asked_for() {
    let text = output("--locks bakery --threads 1,3 --inside 7 --outside 9 --format csv");
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let fields = |row: &csv::StringRecord| [0, 1, 2, 3, 6].map(|column| &row[column]).join(" ");
    assert_eq!(
        fields(reader.headers().unwrap()),
        "workload threads inside outside contender"
    );
    let mut rows: Vec<_> = reader.records().map(|row| fields(&row.unwrap())).collect();
    rows.sort();
    let expected = [1, 3].map(|n| {
        ["parking_lot::Mutex", "proberen::Bakery"].map(|name| format!("lock {n} 7 9 {name}"))
    });
    assert_eq!(rows, expected.concat());
}

#[test]
fn the_chart_names_each_heat_and_contender() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("race.svg");
    let line = "shootout -d 1ms -r 1 -w lock,limiter -l dekker,pool -t 1,3";
    let mut options = Options::parse_from(line.split(' '));
    options.plot = Some(path.clone());
    shootout(&options, heats::heats(&options).unwrap(), &mut Vec::new()).unwrap();
    let svg = fs::read_to_string(&path).unwrap();
    for part in [
        "<svg",
        "lock, 1 thread,",
        "lock, 3 threads,",
        "proberen::Dekker",
        "limiter",
        "Pool",
        "only 2 seats",
        "</svg>",
    ] {
        assert!(svg.contains(part), "{part} is missing from {svg}");
    }
}

#[test]
fn a_bad_argument_gets_its_cause_on_one_line() {
    for (line, cause) in [
        ("--locks mutex,nonesuch", "\"nonesuch\""),
        ("--locks peterson --workloads barrier", "\"peterson\""),
        ("--locks mutex,", "\"\""),
        ("--workloads chess", "ping-pong"),
        ("--threads 0", "1..=4096"),
        ("--inside lots", "'lots'"),
        ("--inside 1,,2", "--inside"),
        ("--outside 1,-2", "--outside"),
        ("--threads 2,", "--threads"),
        ("--pin --threads 4096", "--pin"),
        ("--pin --workloads async-lock", "pin"),
        ("--compare no/such.json", "cannot read no/such.json"),
        ("--compare Cargo.toml", "not what --format json writes"),
        ("--writes 101", "100"),
        ("--busy 17", "16"),
        ("--rounds 0", "1..=1000"),
        ("--duration 5", "such as 50ms"),
        ("--duration NaNs", "from 1ms"),
        ("--format xml", "json"),
        ("--plot chart.png", ".svg"),
        (
            "--plot no/such/folder/chart.svg",
            "cannot write no/such/folder/chart.svg",
        ),
        ("--publish --locks std", "cannot be used with"),
        ("--publish no/such/folder", "cannot read no/such/folder"),
        ("--fast", "'--fast'"),
    ] {
        let Run {
            status,
            out,
            errors,
        } = run_with(line, |_| {});
        assert_eq!(
            (status, out.as_str(), errors.lines().count()),
            (2, "", 1),
            "{line}: {errors}"
        );
        assert!(
            errors.starts_with("error: ") && errors.contains(cause),
            "{line}: {errors}"
        );
    }
}

#[test]
fn figures_keep_three_digits_and_change_unit_when_they_round_up() {
    assert_eq!(
        [0.0, 999.4, 999.6, 16.14e6].map(units::rate),
        ["0.00 /s", "999 /s", "1.00 k/s", "16.1 M/s"]
    );
    assert_eq!(
        [7.6e-9, 9.996e-6, 2.0].map(units::seconds),
        ["7.60 ns", "10.0 µs", "2.00 s"]
    );
}

#[test]
fn a_time_may_have_any_form_of_number() {
    let micros = |text| units::parse_duration(text).ok().map(|it| it.as_micros());
    for text in ["500ms", "0.5s", ".5s", "+500.ms", "5e2ms", "5E-1s"] {
        assert_eq!(micros(text), Some(500_000), "{text}");
    }
    assert_eq!(micros("1.2345678912ms"), Some(1234));
    assert_eq!(micros("3600s"), micros("1h"));
    for text in ["", "0", "s", "-1s", "0.9ms", "3601s", "infs", "1e300s"] {
        assert_eq!(micros(text), None, "{text}");
    }
}

#[test]
fn the_median_is_the_middle_figure_or_halfway_between_two() {
    assert_eq!(median([9.0, 1.0, 2.0]), Some(2.0));
    assert_eq!(median([9.0, 1.0, 2.0, 4.0]), Some(3.0));
    assert_eq!(median([]), None);
}

#[test]
fn a_contender_is_not_mistaken_for_its_namesake_in_another_workload() {
    use workloads::programs::Program;

    let [steady, random] = Program::PACED.map(|program| program.field()[0]);
    assert_eq!(steady.name, random.name);
    assert!(steady.is_same_as(steady) && !steady.is_same_as(random));
}
