//! Exercises from a file: the ways to write one, the ways to get one wrong, and the answers.

mod layouts;
mod limits;
mod properties;
mod prose;
mod sequels;
mod textbooks;

use crate::table::exercise::{Basis, Exercise, Question};
use crate::table::{graph, solve};

const STACKED: &str = "\
Total: 7 5
Allocation A B
P0 1 0
P1 2 1
P2 2 2
Max A B
P0 6 4
P1 3 3
P2 5 2
";

const RING: &str = "\
      Holds   Requests  Free
      X Y Z   X Y Z     X Y Z
Ann   1 0 0   0 1 0     0 0 0
Bo    0 1 0   1 0 0
Cy    0 0 1   0 0 0
Di    0 0 0   1 0 0
";

#[track_caller]
fn solved(text: &str, request: Option<&str>) -> String {
    let mut exercise = Exercise::parse(text).unwrap();
    request.into_iter().for_each(|it| exercise.ask(it).unwrap());
    let solution = solve::solution(&exercise).unwrap().text;
    let words: Vec<&str> = solution.split(' ').filter(|it| !it.is_empty()).collect();
    words.join(" ")
}

#[track_caller]
fn assert_has(text: &str, phrase: &str) {
    assert!(text.contains(phrase), "no {phrase:?} in\n{text}");
}

#[track_caller]
fn parsed(text: &str) -> Exercise {
    Exercise::parse(text).unwrap_or_else(|cause| panic!("{text}\n{cause}"))
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    match Exercise::parse(text) {
        Ok(exercise) => panic!("{text}\nwas read as {exercise:?}"),
        Err(found) => assert_has(&found, cause),
    }
}

/// Checks that a text has the numbers of `STACKED`.
#[track_caller]
fn assert_is_stacked(text: &str) -> Exercise {
    let exercise = parsed(text);
    assert!(exercise.claims, "{text}");
    assert_eq!(exercise.available, [2, 2], "{text}");
    assert_eq!(exercise.held, [[1, 0], [2, 1], [2, 2]], "{text}");
    assert_eq!(exercise.wanted, [[5, 4], [1, 2], [3, 0]], "{text}");
    exercise
}

#[test]
fn one_exercise_reads_the_same_however_it_is_written() {
    for text in [
        STACKED,
        &STACKED.to_uppercase().replace(' ', "\t"),
        &STACKED.to_lowercase().replace(' ', ";"),
        &format!("Resource allocation exercise 3\n{STACKED}1. Is it safe?\nShow your work."),
        &STACKED
            .replace("P0 6 4\n", "")
            .replace("P2 5 2", "P2 5 2\np0 6.0 4 # moved"),
        "allocation\n1 0\n2 1\n2 2\nmaximum need\n6 4\n3 3\n5 2\navailable\n2 2",
        "Alloc Max Avail\nP0 1 0 6 4 2 2\nP1 2 1 3 3\nP2 2 2 5 2",
        "Alloc Max Need Avail\n1 0 6 4 5 4 2 2\n2 1 3 3 1 2\n2 2 5 2 3 0",
        "Process,Allocation,,Need,,Total,\n,A,B,A,B,A,B\n0,1,0,5,4,7,5\n1,2,1,1,2,,\n2,2,2,3,0,,",
        "pid,alloc_a,alloc_b,max_a,max_b\nP0,1,0,6,4\nP1,2,1,3,3\nP2,2,2,5,2\nfree,2,2",
        "| Process | Has | Claim |\n|---|---|---|\n| P0 | 1 0 | 6 4 |\n| P1 | 2 1 | 3 3 |\n\
         | P2 | 2 2 | 5 2 |\n## Total\nA = 7\nB = 5",
        "Allocation = [[1, 0], [2, 1], [2, 2]]\nMax = [[6, 4], [3, 3], [5, 2]]\nTotal: A=7, B=5",
        "Total 7 5, available 2 2\nProcess 0: holds (1, 0), max (6, 4)\n\
         Process 1: holds (2, 1), max (3, 3)\nProcess 2: holds (2, 2), max (5, 2)",
    ] {
        let labels = assert_is_stacked(text).processes.concat();
        assert_eq!(labels.to_uppercase(), "P0P1P2", "{text}");
    }
}

#[test]
fn a_single_resource_needs_no_name() {
    let text = "Has Max\nA 3 9\nB 2 4\nC 2 7\nFree: 3";
    assert_has(
        &solved(text, None),
        "SAFE: all can finish, in the order B, C, A.",
    );
    assert_has(&solved(text, Some("A 1")), "granting them is unsafe");
}

#[test]
fn a_table_that_is_wrong_names_the_cell() {
    for (from, to, cause) in [
        (
            "P1 3 3",
            "P1 1 3",
            "line 4: Allocation of P1 for A is 2, more than its Max of 1",
        ),
        (
            "P1 3 3",
            "P1 3 6",
            "line 8: Max of P1 for B is 6, more than the Total of 5",
        ),
        (
            "7 5",
            "7 2",
            "line 1: Total for B is 2, but 3 are allocated",
        ),
        (
            "7 5",
            "7 5\nAvailable 2 1",
            "line 2: Available for B is 1, but Total 5 less 3",
        ),
        (
            "7 5",
            "7 5\nNeed 5 4 1 2 3 1",
            "line 2: Need of P2 for B is 1, but Max 2 less",
        ),
        (
            "P1 2 1",
            "P1 2 -1",
            "line 4: Allocation of P1 for B is `-1`",
        ),
        ("P1 2 1", "P1 2 x", "line 4: Allocation of P1 for B is `x`"),
        (
            "P1 2 1",
            "P1 1.5 1",
            "line 4: Allocation of P1 for A is `1.5`",
        ),
        ("P1 2 1", "P1,2,", "line 4: Allocation of P1 has 1 number"),
        ("7 5", "7 5 1", "line 1: Total has 3 numbers"),
        (
            "P1 2 1",
            "P1 n/a #REF!",
            "line 4: Allocation of P1 for A is `n/a`",
        ),
        ("P0 1 0", "P0 01", "line 3: `01` begins with 0"),
        (
            "P1 3 3",
            "P7 3 3",
            "line 8: Max has a row for P7, but Allocation has none",
        ),
        (
            "P1 3 3",
            "P0 3 3",
            "line 8: Max of P0 was already given on line 7",
        ),
        ("P1 3 3\n", "", "Max has no row for P1"),
        (
            "Max A B",
            "Max B C",
            "line 6: the resources are B C, but at line 2 they are A B",
        ),
        (
            "Max A B",
            "Max P0 P1",
            "line 6: the columns are named as processes",
        ),
        (
            "Allocation",
            "Alocation",
            "line 2: `Alocation` is no heading: did you mean",
        ),
        ("Total: 7 5", "", "give the units of each resource"),
        (
            "7 5",
            "7 5\nMay P9 have 1 1?",
            "line 2: a request must name one of the processes",
        ),
        (
            "7 5",
            "7 5\nMay P1 have 1?",
            "line 2: a request needs 2 numbers, not 1",
        ),
        (
            STACKED,
            "",
            "there are no rows under a heading `Allocation`",
        ),
    ] {
        assert_has(
            &Exercise::parse(&STACKED.replace(from, to)).unwrap_err(),
            cause,
        );
    }
}

#[test]
fn columns_in_changing_order_are_refused() {
    let text = "Free 1 1\nHeld A  Held B  Max B  Max A\n1 0 2 1";
    assert_has(
        &Exercise::parse(text).unwrap_err(),
        "line 2: the resources are `A B B A`: give each heading all the resources",
    );
}

#[test]
fn a_question_can_be_put_in_the_file() {
    for line in [
        "May P1 have (1, 0)?",
        "2. Can a request for (1, 0) by process 1 be granted?",
        "p1 requests 1, 0",
        "Request P1: 1 0",
        "Request\nP0 0 0\nP1 1 0",
    ] {
        let exercise = Exercise::parse(&format!("{STACKED}{line}")).unwrap();
        let units = vec![1, 0];
        assert_eq!(
            exercise.questions,
            [Question {
                process: 1,
                units,
                basis: Basis::Table
            }],
            "{line}"
        );
    }
}

#[test]
fn the_safety_check_shows_each_step() {
    assert_has(
        &solved(STACKED, None),
        "1 P0 (5, 4) (2, 2) must wait for A\n \
         2 P1 (1, 2) (2, 2) finishes, and leaves (4, 3) free\n \
         3 P2 (3, 0) (4, 3) finishes, and leaves (6, 5) free\n \
         4 P0 (5, 4) (6, 5) finishes, and leaves (7, 5) free\n\n\
         SAFE: all can finish, in the order P1, P2, P0.",
    );
    let tight = STACKED.replace("7 5", "6 4");
    assert_has(
        &solved(&tight, None),
        "UNSAFE: P0, P1 and P2 might never finish.",
    );
}

#[test]
fn the_banker_has_four_answers() {
    for (request, answer) in [
        ("P1 1,1", "YES"),
        (
            "P0 0,1",
            "NOT NOW: the units are free, but granting them is unsafe",
        ),
        (
            "P0 3,0",
            "NOT NOW: it must wait, with only 2 of A available",
        ),
        (
            "P2 0,1",
            "NO: that is beyond its claim, which leaves it 0 of B",
        ),
    ] {
        assert_has(&solved(STACKED, Some(request)), answer);
    }
}

#[test]
fn single_units_get_a_wait_for_graph() {
    let solution = solved(RING, None);
    assert_has(
        &solution,
        "DEADLOCK: Ann, Bo and Di can never finish.\nDi holds nothing",
    );
    assert_has(
        &solution,
        "Ann -> Bo (waits for Y)\n Bo -> Ann (waits for X)\n Di -> Ann (waits for X)\n\
         On a cycle: Ann and Bo.",
    );
    assert!(!solved(STACKED, None).contains("wait-for"));
    let dot = graph::dot(&Exercise::parse(RING).unwrap());
    assert_has(&dot, r#"P1 [label="Bo\nstuck"];"#);
}

#[test]
fn a_further_request_can_close_a_cycle() {
    let chain = RING.replace("0 1 0   1 0 0", "0 1 0   0 0 1");
    let solution = solved(&chain, Some("Cy 1 0 0"));
    assert_has(
        &solution,
        "NO DEADLOCK: all can finish, in the order Cy, Bo, Ann, Di.",
    );
    assert_has(&solution, "It has no cycle.");
    assert_has(
        &solution,
        "\nDEADLOCK: Ann, Bo, Cy and Di can never finish.",
    );
}
