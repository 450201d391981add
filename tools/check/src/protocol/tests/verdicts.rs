//! Each kind of flaw, what only looks like one, and how much a verdict claims.

use super::*;

#[test]
fn going_round_for_ever_without_a_critical_section_is_no_flaw() {
    let relay = "
        threads 3
        semaphore baton = [1, 0, 0]
        loop { P(baton[me]); V(baton[(me + 1) % 3]) }";
    let exclusion = "mutual exclusion not checked: there is no `critical`";
    says(
        relay,
        &["SOUND: with 3 threads", exclusion, "deadlock holds"],
    );
    let dropped = relay.replace("[1, 0, 0]", "[0, 0, 0]");
    assert_eq!(flaw(&dropped), Some(Flaw::Deadlock(vec![0, 1, 2])));
}

#[test]
fn progress_is_not_claimed_for_threads_that_never_rest() {
    for text in [
        "shared next = 1; loop { await next == me; critical; next = other }",
        "semaphore s = 1; noncritical; loop { P(s); critical; V(s) }",
    ] {
        says(
            text,
            &["PARTLY CHECKED", "progress not checked", "exclusion holds"],
        );
    }
}

#[test]
fn a_program_that_ends_shows_how_it_can() {
    says(
        "shared a = 1, b = 2, c = true\nprocess p { a = b }\nprocess q { b = a }",
        &["ENDS", "a 1 or 2\n", "c true\n", "1 1\n2 1\n2 2"],
    );
}

#[test]
fn a_critical_section_admits_as_many_as_it_says() {
    let room = |permits: usize| {
        format!(
            "threads 3; semaphore s = {permits}; loop {{ noncritical; P(s); critical(2); V(s) }}"
        )
    };
    says(&room(1), &["SOUND", "at most 1 inside"]);
    says(&room(2), &["SOUND", "at most 2 inside"]);
    assert_eq!(flaw(&room(3)), Some(Flaw::Crowded(vec![0, 1, 2])));
}

#[test]
fn readers_may_be_inside_together_but_not_with_a_writer() {
    assert_eq!(flaw("threads 3; critical read"), None);
    let mixed = "process r { critical read } process w { critical write }";
    assert_eq!(flaw(mixed), Some(Flaw::Crowded(vec![0, 1])));
}

#[test]
fn two_threads_in_deadlock_are_found_whatever_a_third_does() {
    for third in ["loop { V(own); P(own) }", "loop { noncritical }", "skip"] {
        let text = format!(
            "semaphore lock[2] = 1, own = 0
            process pair[2] {{
                loop {{
                    noncritical
                    P(lock[me]); P(lock[other]); critical; V(lock[other]); V(lock[me])
                }}
            }}
            process third {{ {third} }}"
        );
        assert_eq!(flaw(&text), Some(Flaw::Deadlock(vec![0, 1])), "{third}");
    }
}

#[test]
fn a_wait_that_nobody_can_end_is_deadlock_and_not_starvation() {
    let text = "shared x = 0\nprocess busy { loop { x = 1 - x } }\nprocess p { await x == 2 }";
    assert_eq!(flaw(text), Some(Flaw::Deadlock(vec![1])));
    assert_eq!(flaw(&text.replace("== 2", "== 1")), Some(Flaw::Starves(1)));
}

#[test]
fn threads_that_only_poll_are_in_deadlock() {
    let text = "shared turn = 2\nloop { if turn == me { turn = other } }";
    assert_eq!(flaw(text), Some(Flaw::Deadlock(vec![0, 1])));
    assert_eq!(flaw(&text.replace("= 2", "= 0")), None);
}

#[test]
fn livelock_is_found_without_a_critical_section() {
    let text = text_of("back-off").replace("    critical\n", "");
    assert_eq!(flaw(&text), Some(Flaw::Livelock(vec![0, 1])));
}

#[test]
fn a_server_may_wait_while_its_clients_rest() {
    let text = "
        semaphore asked = 0, granted = 0, released = 0
        process client[2] { loop { noncritical; V(asked); P(granted); critical; V(released) } }
        process server { loop { P(asked); V(granted); P(released) } }";
    assert_eq!(flaw(text), None);
    let in_pairs = text.replace("P(asked)", "P(asked); P(asked)");
    assert!(matches!(flaw(&in_pairs), Some(Flaw::KeptOut { .. })));
}

#[test]
fn a_branch_on_me_gives_each_thread_its_own_role() {
    let text = "shared x = 0\nloop { if me == 0 { noncritical; critical } else { x = 1 } }";
    assert_eq!(flaw(text), None);
}

#[test]
fn a_wait_that_one_thread_can_never_leave_is_not_its_role() {
    let text = |wait: &str| format!("shared x = 0; loop {{ noncritical; {wait}; critical }}");
    for wait in ["while x or me == 1 {}", "repeat {} until not x and me == 0"] {
        assert!(flaw(&text(wait)).is_some(), "{wait}");
    }
    assert_eq!(flaw("shared x = 0; repeat { x = me } until false"), None);
}

#[test]
fn a_headline_says_what_it_does_not_cover() {
    let limited = [
        "only in that nobody is held up",
        "exclusion and results were not checked",
    ];
    says("shared x = 0; loop { x = 1 - x }", &limited);
    // One run ends, and another does not.
    says(
        "shared x = 0; process a { x = 1 } process b { if x { loop { x = 1 - x } } }",
        &limited,
    );
    says(
        "shared x = 0; noncritical; if x { critical }
        assert x == 0; if x { assert false, \"late\" }",
        &[
            "No run reaches some",
            "late not checked: no run reaches it",
            "exclusion not checked: no run",
        ],
    );
}
