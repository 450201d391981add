//! The protocols that come with the example `attempts`, and the traces found in them.

use super::*;
use crate::protocol::machine::{Move, State, Step};
use crate::protocol::program::{Op, Thread};
use crate::protocol::search::Counterexample;

/// The state after the steps, and whether the last of them broke safety.
fn replay(program: &Program, state: State, steps: &[Step]) -> (State, bool) {
    steps.iter().fold((state, false), |(state, _), step| {
        let made = program.step(&state, step.thread.into(), step.choice, false);
        let Move { after, failed, .. } = made.unwrap();
        let bad = !failed.is_empty() || program.crowd(&after).is_some();
        (after, bad)
    })
}

/// Tries all schedules of up to `steps` steps, with none of the search's bookkeeping.
fn goes_bad_within(program: &Program, state: &State, steps: usize) -> bool {
    let try_thread = |thread: u8| {
        let step = Step {
            thread,
            ..Step::default()
        };
        let (after, bad) = replay(program, state.clone(), &[step]);
        bad || goes_bad_within(program, &after, steps - 1)
    };
    steps > 0 && (0..program.threads.len() as u8).any(try_thread)
}

#[test]
fn traces_replay_to_a_bad_state_or_round_a_fair_cycle() {
    for (name, text) in PROTOCOLS.iter() {
        let (program, verdict) = searched(text);
        let Some(Counterexample { path, cycle, .. }) = verdict.counterexamples.into_iter().next()
        else {
            continue;
        };
        let (end, bad) = replay(&program, program.first_state().unwrap(), &path);
        assert_eq!(bad, cycle.is_empty(), "{name}");
        assert_eq!(replay(&program, end.clone(), &cycle).0, end);
        let treated_fairly = |(number, thread): (u8, &Thread)| {
            matches!(thread.next(&end).op, Op::Noncritical | Op::End)
                || cycle.iter().any(|step| step.thread == number)
        };
        assert!(bad || (0..).zip(&program.threads).all(treated_fairly));
    }
}

#[test]
fn no_shorter_schedule_breaks_safety() {
    for name in [
        "check-then-set",
        "hyman",
        "bakery-no-choosing",
        "non-atomic-pv",
        "unlocked-pool",
    ] {
        let (program, verdict) = searched(&text_of(name));
        let length = verdict
            .counterexamples
            .into_iter()
            .next()
            .unwrap()
            .path
            .len();
        let first = program.first_state().unwrap();
        assert!(goes_bad_within(&program, &first, length));
        assert!(!goes_bad_within(&program, &first, length - 1));
    }
}

#[test]
fn endless_traces_are_as_short_as_counting_says() {
    // One asks, then spins. Both ask and raise a flag, then spin, or look, lower and raise.
    for (name, lengths) in [
        ("alternation", (1, 1)),
        ("set-then-check", (4, 2)),
        ("back-off", (4, 6)),
    ] {
        let found = searched(&text_of(name))
            .1
            .counterexamples
            .into_iter()
            .next()
            .unwrap();
        assert_eq!((found.path.len(), found.cycle.len()), lengths, "{name}");
    }
}

#[test]
fn small_changes_change_the_verdict() {
    let in_order = "flag[me] = true\n    turn = other";
    let swapped = "turn = other\n    flag[me] = true";
    for (name, from, to, property) in [
        ("peterson", in_order, swapped, "mutual exclusion"),
        ("peterson", "!flag[other] ||", "", "progress"),
        ("dekker", "turn = other", "", "progress"),
        ("bakery", "me < other", "false", "freedom from deadlock"),
        ("filter", "in 1..N", "in 1..2", "mutual exclusion"),
        ("dijkstra", "until alone", "until true", "mutual exclusion"),
        (
            "bakery-three",
            "await not choosing[k]",
            "",
            "mutual exclusion",
        ),
        (
            "weak-semaphore",
            "weak semaphore s",
            "semaphore s",
            "nothing",
        ),
        ("weak-semaphore", "threads 3", "threads 2", "nothing"),
        (
            "atomic-pv",
            "shared",
            "busy semaphore",
            "freedom from starvation",
        ),
        (
            "readers-writers",
            "critical read",
            "critical",
            "mutual exclusion",
        ),
    ] {
        assert_eq!(
            broken(&changed(&text_of(name), from, to)),
            property,
            "{name} with {to:?}"
        );
    }
}

#[test]
fn the_later_classics_have_their_published_verdicts_and_need_each_part() {
    for (name, property, from, to, then) in [
        (
            "knuth",
            "nothing",
            "turn = (me - 1) % N",
            "",
            "freedom from starvation",
        ),
        (
            "eisenberg-mcguire",
            "nothing",
            "turn = k\n",
            "\n",
            "freedom from starvation",
        ),
        (
            "burns",
            "freedom from starvation",
            "await not flag[k] }\n    critical",
            "}\ncritical",
            "mutual exclusion",
        ),
        (
            "szymanski",
            "nothing",
            "for k in 0..me { await flag[k] < WAITING }",
            "",
            "mutual exclusion",
        ),
        (
            "black-white-bakery",
            "nothing",
            "colour = 1 - my_colour",
            "",
            "no number is above the number of threads",
        ),
    ] {
        let text = text_of(name);
        assert_eq!(broken(&text), property, "{name}");
        let property = Failure::Broken(then.to_owned());
        assert_eq!(
            run_file(changed(&text, from, to), 40_000),
            Err(property),
            "{name}"
        );
    }
    // The lowest thread gives way to nobody.
    assert!(matches!(
        flaw(&text_of("burns")),
        Some(Flaw::Starves(1 | 2))
    ));
}
