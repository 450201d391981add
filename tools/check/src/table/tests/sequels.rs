//! Requests that build on earlier ones, and further requests in a table for detection.

use super::{RING, STACKED, assert_has, assert_refused, parsed, solved};
use crate::table::solve;

/// Either of P2 and P0 may have (1, 0), but not both.
const FIRST: &str = "a) P2 requests (1, 0).\n";

fn answers(prose: &str) -> String {
    let solution = solved(&format!("{STACKED}{prose}"), None);
    let words = solution
        .lines()
        .filter_map(|line| line.split_once(':'))
        .map(|it| it.0);
    words
        .filter(|it| ["YES", "NO", "NOT NOW"].contains(it))
        .collect::<Vec<&str>>()
        .join(", ")
}

#[test]
fn a_request_that_builds_on_another_starts_from_its_state() {
    assert_eq!(
        answers(&format!("{FIRST}b) Can P0 have (1, 0)?")),
        "YES, YES"
    );
    for sequel in [
        "b) Assume that (a) has been granted. Can P0 have (1, 0)?",
        "b) If the request in part a is granted, can P0 have (1, 0)?",
        "b) In the new state, can P0 have (1, 0)?",
        "b) Can P0 have (1, 0) in the resulting state?",
        "Suppose this request is granted.\nP0 requests 1 0",
        "Then P0 requests (1, 0).",
    ] {
        assert_eq!(
            answers(&format!("{FIRST}{sequel}")),
            "YES, NOT NOW",
            "{sequel}"
        );
    }
}

#[test]
fn the_request_that_is_named_counts_and_not_the_latest() {
    let prose =
        format!("{FIRST}b) P1 requests (1, 0).\nc) If (a) is granted, can P0 then have (1, 0)?");
    let exercise = parsed(&format!("{STACKED}{prose}"));
    assert_eq!(exercise.questions[2].basis.earlier(), Some(0));
}

#[test]
fn an_assumption_ends_with_its_item() {
    let prose = format!("{FIRST}b) In the new state, can P0 have (1, 0)?\nc) Can P0 have (1, 0)?");
    assert_eq!(answers(&prose), "YES, NOT NOW, YES");
    assert_has(
        &parsed(&format!("{STACKED}{prose}")).notes.concat(),
        "line 12: this request is put to the table's",
    );
}

#[test]
fn an_instruction_about_one_answer_does_not_bear_on_the_next() {
    for instruction in [
        "If it is granted, give a safe sequence.",
        "Explain why it can or cannot be granted.",
        "Answer yes or no.",
    ] {
        let prose = format!("{FIRST}{instruction}\nb) Can P0 have (1, 0)?");
        assert_eq!(answers(&prose), "YES, YES", "{instruction}");
    }
}

#[test]
fn any_other_sign_of_a_sequel_is_refused() {
    for (sequel, cause) in [
        (
            "b) Given (a), can P0 have (1, 0)?",
            "may make a request build on another",
        ),
        (
            "b) Suppose we grant it. Can P0 have (1, 0)?",
            "may make a request build on another",
        ),
        (
            "Use the updated table.\nCan P0 have (1, 0)?",
            "may make a request build on another",
        ),
        (
            "Assume that (c) has been granted.",
            "no one request above has the mark `(c)`",
        ),
        (
            "Assume (a) is granted.\nb) Can P0 have (1, 0)?\nc) Can P0 have (1, 0)?",
            "may or may not hold",
        ),
    ] {
        assert_refused(&format!("{STACKED}{FIRST}{sequel}"), cause);
    }
    let impossible = parsed(&format!(
        "{STACKED}May P0 have (3, 0)? In the new state, may P1 have (1, 0)?"
    ));
    assert_has(
        &solve::solution(&impossible).err().unwrap().to_string(),
        "the answer to that is NOT NOW",
    );
}

#[test]
fn a_further_request_is_answered_with_whether_it_deadlocks() {
    let chain = RING.replace("0 1 0   1 0 0", "0 1 0   0 0 1");
    for (sentence, reply) in [
        (
            "Cy requests one more instance of X.",
            "Then Ann, Bo, Cy and Di are deadlocked.",
        ),
        (
            "Di requests one more instance of Y.",
            "Then there is no deadlock.",
        ),
    ] {
        assert_has(&solved(&format!("{chain}{sentence}"), None), reply);
    }
}
