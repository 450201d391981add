//! Servers that have run out of work, and servers that are stuck.

use super::*;

/// A server with this loop, and two clients that each ask once and end.
fn served(round: &str, client: &str) -> String {
    format!(
        "semaphore asked = 0, paid = 0, mutex = 1
        shared n = 0
        eventcount events
        local k
        monitor desk mesa {{
            shared jobs = 0
            condition posted, never
            procedure post() {{ jobs++; signal(posted) }}
            procedure take() {{ while jobs == 0 {{ wait(posted) }} jobs-- }}
            procedure try_take() {{ loop {{ if jobs > 0 {{ jobs--; return }}; wait(posted) }} }}
            procedure nudge() {{ signal(posted) }}
            procedure has() {{ return jobs > 0 }}
            procedure sulk() {{ wait(never) }}
            procedure take_and_sulk() {{ take(); sulk() }}
        }}
        process server {{ loop {{ {round} }} }}
        process client[2] {{ {client} }}"
    )
}

#[test]
fn a_server_at_its_first_wait_is_idle_once_the_others_have_ended() {
    for (round, client) in [
        ("P(asked); P(mutex); n++; V(mutex)", "V(asked)"),
        ("P(asked); P(mutex); critical; V(mutex)", "V(asked)"),
        ("for k in 0..2 { P(asked) }", "V(asked)"),
        (
            "while n == 0 { P(asked) }; < n-- >",
            "V(asked); < n++ >; V(asked)",
        ),
        (
            "loop { if n > 0 { break }; P(asked) }; < n-- >",
            "V(asked); < n++ >; V(asked)",
        ),
        ("await n > 0; < n-- >", "< n++ >"),
        ("while n == 0 {}; < n-- >", "< n++ >"),
        ("< await n > 0; n-- >", "< n++ >"),
        ("if n > 0 { < n-- > }", "< n++ >"),
        ("region r when n > 0 { n-- }", "region r { n++ }"),
        ("k++; await(events, k)", "advance(events)"),
        ("desk.take()", "desk.post()"),
        ("desk.try_take()", "desk.post(); desk.nudge()"),
        ("await desk.has(); desk.take()", "desk.post()"),
    ] {
        let report = printed(&served(round, client));
        assert!(
            report.contains("Idle at the end: server."),
            "{round}\n{report}"
        );
    }
    says(
        &served("P(asked); n++", "V(asked)"),
        &["PARTLY CHECKED", "idle when n == 2 and", "\nn 2\n"],
    );
}

#[test]
fn a_server_that_is_stuck_anywhere_else_is_in_deadlock() {
    for (round, client) in [
        ("P(asked); P(paid)", "V(asked)"),
        ("P(asked); await n", "V(asked)"),
        ("for k in 0..3 { P(asked) }", "V(asked)"),
        ("desk.take(); desk.sulk()", "desk.post()"),
        ("desk.take_and_sulk()", "desk.post()"),
        // The client keeps a lock.
        ("P(mutex); n = 1; V(mutex)", "if me == 0 { P(mutex) }"),
        (
            "while test_and_set(n) {}; n = 0",
            "if me == 0 { while test_and_set(n) {} }",
        ),
        // These are not servers.
        ("await n == 0; critical; n = 1", "skip"),
        ("noncritical; P(asked)", "V(asked)"),
        ("P(asked); if n { break }", "V(asked)"),
    ] {
        assert_eq!(
            flaw(&served(round, client)),
            Some(Flaw::Deadlock(vec![0])),
            "{round}"
        );
    }
    let early = "semaphore a = 0, b = 0; process s { P(a); loop { P(b) } } process c { V(b) }";
    assert_eq!(flaw(early), Some(Flaw::Deadlock(vec![0])));
}

#[test]
fn a_server_is_not_idle_while_a_client_waits() {
    let text = served("P(asked)", "V(asked); P(paid)");
    assert_eq!(broken(&text), "freedom from deadlock");
}

#[test]
fn servers_may_be_idle_in_a_pipeline_but_not_in_a_ring() {
    let text = "
        semaphore a = 0, b = 0, c = 0
        process source { V(a) }
        process first { loop { P(a); V(b) } }
        process second[2] { loop { P(b); V(c) } }";
    says(text, &["Idle at the end: first, second 0 and second 1."]);
    let ring = changed(
        &changed(text, "source { V(a)", "source { V(c)"),
        "P(b); V(c)",
        "P(b); V(a)",
    );
    assert_eq!(flaw(&ring), Some(Flaw::Deadlock(vec![1, 2, 3])));
}

/// The clerk looks for a letter and then sleeps, and the bell may ring between the two.
const LOST_WAKE_UP: &str = "
    shared letters = 0
    monitor hall mesa {
        shared rings = 0
        condition bell
        procedure sleep_on() { wait(bell) }
        procedure ring() { rings++; signal(bell) }
    }
    process postman { letters = 1; hall.ring() }
    process clerk { loop { while letters == 0 { hall.sleep_on() } letters = 0 } }";

#[test]
fn a_server_that_is_only_presumed_idle_is_never_sound() {
    let offered = "idle when letters == 0\n idle when letters == 1";
    says(
        LOST_WAKE_UP,
        &[
            "PARTLY CHECKED",
            offered,
            "deadlock holds only if clerk may be left idle",
        ],
    );
    assert_eq!(run_with(LOST_WAKE_UP, ""), Ok(()));
    let deadlock = Failure::Broken("freedom from deadlock".into());
    assert_eq!(run_with(LOST_WAKE_UP, "--strict"), Err(deadlock));
}

#[test]
fn a_thread_may_be_left_only_when_its_condition_holds() {
    let declaring = |line: &str| changed(LOST_WAKE_UP, "clerk {", &format!("clerk {{ {line};"));
    says(
        &declaring("idle when letters == 0"),
        &["BROKEN", "of clerk is false here, with letters = 1"],
    );
    for line in ["idle", "idle when hall.rings == 1"] {
        says(
            &declaring(line),
            &["ENDS", "Idle at the end, as declared: clerk."],
        );
        assert_eq!(run_with(declaring(line), "--strict"), Ok(()));
    }
    let private = declaring("local k; idle when k");
    assert!(refusal(&private, MAX_STATES).contains("only at shared variables"));
}

#[test]
fn a_declared_thread_may_be_left_at_any_wait() {
    let text = "semaphore lock = 1, jobs = 0; shared open = 1
        process boss { V(jobs) }
        process worker[2] { loop { P(lock); P(jobs); open--; V(lock) } }";
    says(text, &["BROKEN: freedom from deadlock", "`idle when c`"]);
    assert_eq!(
        flaw(&changed(text, "[2] {", "[2] { idle when open == 0;")),
        None
    );
    // It excuses nobody else.
    let waiting = changed(
        &changed(text, "[2] {", "[2] { idle;"),
        "V(jobs) }",
        "V(jobs); await open == 2 }",
    );
    assert_eq!(flaw(&waiting), Some(Flaw::Deadlock(vec![0])));
}

#[test]
fn a_server_must_not_miss_work_while_its_client_rests() {
    let text = "shared job = 0; semaphore bell = 0
        process client { loop { noncritical; job = 1; noncritical; V(bell); await job == 0 } }
        process server { idle when job == 0; loop { P(bell); job = 0 } }";
    assert_eq!(broken(text), "progress");
    assert_eq!(flaw(&changed(text, "noncritical; V", "V")), None);
}

#[test]
fn a_server_that_never_gets_past_its_first_wait_is_broken() {
    for round in ["P(asked)", "await n > 0", "desk.take()"] {
        says(
            &served(round, "skip"),
            &["BROKEN", "In no run does server get past its first wait"],
        );
    }
}
