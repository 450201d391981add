use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// The schedule as each run's job and end.
fn runs(jobs: &str, policy: Policy, quantum: u64) -> String {
    let jobs = sample(jobs);
    let runs = cpu::simulate(&jobs, policy.rule(), quantum)
        .runs
        .into_iter();
    let runs: Vec<_> = runs
        .map(|(job, run)| format!("{}{}", job.name, run.end))
        .collect();
    runs.join(" ")
}

#[test]
fn every_policy_passes_its_checks() {
    support::test(run, "");
    support::test(run, "5@3 1@20 x=2@20:1");
    for policy in Policy::value_variants() {
        support::test(
            run,
            &format!("--quantum 1 --policy {}", support::name_of(policy)),
        );
    }
}

#[test]
fn the_convoy_has_the_textbook_mean_waits() {
    let jobs = sample(CONVOY);
    let wait = |policy: Policy| cpu::simulate(&jobs, policy.rule(), 4).mean(Schedule::waiting);
    let waits = [Policy::Fcfs, Policy::Sjf, Policy::Rr].map(|p| format!("{:.2}", wait(p)));
    assert_eq!(waits, ["17.00", "3.00", "5.67"]);
}

#[test]
fn only_the_preemptive_policies_interrupt_for_a_better_job() {
    let jobs = "a=8:2 b=4@1:1 c=9@2:0 d=5@3:3";
    assert_eq!(runs(jobs, Policy::Sjf, 4), "a8 b12 d17 c26");
    assert_eq!(runs(jobs, Policy::Srt, 4), "a1 b5 d10 a17 c26");
    assert_eq!(runs(jobs, Policy::Priority, 4), "a8 c17 b21 d26");
    assert_eq!(
        runs(jobs, Policy::PreemptivePriority, 4),
        "a1 b2 c11 b14 a21 d26"
    );
}

#[test]
fn a_newcomer_goes_ahead_of_a_job_whose_quantum_ends_as_it_arrives() {
    assert_eq!(runs("a=4 b=2@2", Policy::Rr, 2), "a2 b4 a6");
}

#[test]
fn a_job_interrupted_from_a_higher_queue_keeps_its_place_and_the_rest_of_its_quantum() {
    let schedule = runs("a=5:1 b=5:1 c=1@1:0", Policy::Multilevel, 3);
    assert_eq!(schedule, "a1 c2 a4 b7 a9 b11");
}

#[test]
fn feedback_doubles_the_quantum_twice() {
    let schedule = runs("a=12 b=12", Policy::Feedback, 1);
    assert_eq!(schedule, "a1 b2 a4 b6 a10 b14 a18 b22 a23 b24");
}

#[test]
fn decay_lets_a_worse_priority_run() {
    // Running adds 15, then 22, to the priority of a; waiting halves what was added.
    assert_eq!(runs("a=4:0 b=2:20", Policy::Unix, 1), "a2 b3 a5 b6");
}

#[test]
fn no_two_policies_agree_on_the_mixed_sample() {
    let all = Policy::value_variants()
        .iter()
        .map(|&policy| runs(MIXED, policy, 4));
    let distinct: std::collections::HashSet<_> = all.collect();
    assert_eq!(distinct.len(), Policy::value_variants().len());
}

#[test]
fn a_bad_argument_gets_its_cause() {
    for (arguments, cause) in [
        ("0", "the burst is '0'"),
        ("-3", "the burst is '-3'"),
        ("3@soon", "the arrival is 'soon'"),
        ("3:", "the priority is ''"),
        ("P2=1 2", "two jobs are called P2"),
        ("--quantum 0", "from 1 to"),
        (&"1 ".repeat(MAX_JOBS + 1), "at most"),
    ] {
        let outcome = support::try_run(run, arguments);
        assert!(
            matches!(&outcome, Err(Failure::Usage(text)) if text.contains(cause)),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_policy_is_named_among_the_jobs_or_by_either_flag() {
    let args = Args::parse_from(["x", "sjf,rr", "rr=3", "--with", "fcfs", "--policy", "srt"]);
    assert!(matches!(args.policy[..], [Policy::Fcfs, Policy::Srt]));
    assert!(matches!(&args.words[..], [Word::Policies(two), Word::Job(_)] if two.len() == 2));
    support::test(run, "sjf 24 3 3");
    support::test_refusal(run, "sfj 24 3 3");
}

proptest! {
    #![proptest_config(Config {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_jobs_pass_the_checks(
        jobs in prop::collection::vec((1..12, 0..30, 0..4), 1..7),
        quantum in 1..6u64,
    ) {
        let jobs: Vec<_> = jobs.iter().map(|(b, a, p)| format!("{b}@{a}:{p}")).collect();
        let outcome = compare("", &sample(&jobs.join(" ")), Policy::value_variants(), quantum);
        prop_assert_eq!(outcome, Ok(()));
    }
}
