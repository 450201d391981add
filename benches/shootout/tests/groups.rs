//! The three groups of programs, and their means.

use workloads::programs::Group;
use workloads::stats::Ratio;

use super::{output, records, run_with};
use crate::overall::{Case, Overall};

fn case(program: &'static str, entrant: &str, speed: f64) -> Case {
    Case {
        program,
        entrant: entrant.into(),
        is_paced: program == "paced",
        speed: Ratio::of(&[speed], &[1.0]),
        control: None,
        cpu: Some(speed.recip()),
    }
}

#[test]
fn a_program_counts_once_in_a_mean_and_a_paced_one_not_at_all() {
    let cases = [
        case("call", "Condvar", 2.0),
        case("call", "Monitor", 8.0),
        case("call", "Region", 32.0),
        case("cache", "RwLock", 0.5),
        case("paced", "Region", 0.1),
    ];
    let overall = Overall::of(&cases).unwrap();
    assert!((overall.speed - 2.0).abs() < 1e-9, "{}", overall.speed);
    assert!((overall.cpu.unwrap() - 0.5).abs() < 1e-9);
    assert_eq!(overall.lowest, (0.5, "RwLock in cache".into()));
    assert!(Overall::of(&cases[4..]).is_none());
}

#[test]
fn a_group_name_picks_all_its_programs() {
    for group in Group::ALL {
        let list = output(&format!("--list --workloads {}", group.name()));
        let listed = list.lines().filter(|line| !line.starts_with(' '));
        let listed: Vec<_> = listed.filter(|&name| name != "paced").collect();
        let programs: Vec<_> = group.flat_out().iter().map(|p| p.name()).collect();
        assert_eq!(listed, programs);
    }
}

#[test]
fn each_group_ends_with_its_mean_and_the_run_with_all_three() {
    // A peer that gets no CPU in a round gives no ratio, so the round grows until all have one.
    let race = |duration| {
        output(&format!(
            "-w limiter,heap,mutex-yield --duration {duration}"
        ))
    };
    let mut tables = ["10ms", "100ms", "1s"].into_iter().map(race);
    let has_all = |table: &String| table.matches("proberen's geometric mean: ").count() == 3;
    let table = tables.find(has_all).expect("a group has no mean");
    let means = table
        .lines()
        .filter_map(|line| line.strip_prefix("proberen's geometric mean: "));
    // A warning about stolen time may follow the summary.
    let (_, summary) = table.split_once("counts once.\n\n").expect("no summary");
    let summary: Vec<&str> = summary.lines().take_while(|it| !it.is_empty()).collect();
    assert_eq!(summary.len(), 3, "{table}");
    let expected = [
        ("Waiting:", "limiter"),
        ("Locking:", "heap"),
        ("Services:", "mutex-yield"),
    ];
    for ((mean, line), (group, program)) in means.zip(summary).zip(expected) {
        assert!(line.starts_with(group) && line.ends_with(mean), "{table}");
        assert!(mean.contains(&format!(" in {program}, ")), "{table}");
    }
}

#[test]
fn a_service_runs_on_both_runtimes() {
    let records = records("--workloads task-queue");
    let ours = records
        .iter()
        .filter(|r| r["contender"] == "proberen::Region");
    let runs: Vec<_> = ours
        .map(|r| format!("{} {}", r["group"], r["workers"]))
        .collect();
    assert_eq!(runs, [r#""services" 2"#, r#""services" 1"#]);
}

#[test]
fn a_program_that_only_peers_run_has_no_mean() {
    let run = run_with("-w rwlock-yield -r 1 -d 10ms", |heats| {
        (heats.iter_mut()).for_each(|heat| heat.field.retain(|contender| !contender.is_ours()));
    });
    assert!(
        run.status == 0 && run.out.contains("tokio::RwLock"),
        "{}",
        run.errors
    );
    assert!(!run.out.contains("geometric mean"), "{}", run.out);
}
