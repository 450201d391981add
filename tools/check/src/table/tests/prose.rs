//! A sentence with a process and a vector in it is understood, or refused by its line.

use super::{STACKED, assert_has, assert_refused, parsed};
use crate::table::exercise::{Exercise, Question};

/// The table, ending once in a matrix and once in a vector, with the prose from line 10.
fn tables(prose: &str) -> [String; 2] {
    let matrices = STACKED.replace("Total: 7 5\n", "");
    [
        format!("{STACKED}{prose}"),
        format!("{matrices}Available 2 2\n{prose}"),
    ]
}

fn asked(exercise: &Exercise) -> String {
    let shown = |Question { process, units, .. }: &Question| {
        format!("{} {units:?}", exercise.processes[*process])
    };
    let questions: Vec<String> = exercise.questions.iter().map(shown).collect();
    questions.join(" ")
}

#[test]
fn each_request_is_put_to_its_own_process() {
    let (one, two) = ("P2 [1, 0]", "P2 [1, 0] P0 [0, 1]");
    for (prose, expected) in [
        ("May P2 have (1, 0)? May P0 have (0, 1)?", two),
        ("May P2 have (1, 0), and may P0 have (0, 1)?", two),
        ("may p2 have 1 0\nmay p0 have 0 1", two),
        ("P2 requests (1, 0) and P0 requests (0, 1).", two),
        ("1. P2 requests (1, 0)\n2. P0 requests (0, 1)", two),
        ("(a) Can P2 get (1, 0)? (b) What about (0, 1) for P0?", two),
        (
            "P0 is older, but P2 requests (1, 0). Can it be granted?",
            one,
        ),
        ("Can P2 have (1, 0) at once?", one),
        ("Is it OK for P2 to claim 1 0?", one),
        ("P2 needs 1 0 more. Can it be granted?", one),
        ("P2 requests (1, 0). Should P2 be granted it?", one),
        ("P2 requests one additional instance of type A.", one),
        ("P2 makes a request. Can it have (1, 0)?", one),
        ("Question 4: at time T1, may P₂ have (1, 0)? [5 marks]", one),
        ("Can a request by P2 for a\nfurther (1, 0) be granted?", one),
        (
            "If a request from process P2 arrives for\n(1, 0), can it be granted?",
            one,
        ),
        ("Can a request for (1, 0) by\nP2 be granted?", one),
        ("Can the banker grant (1, 0) when it\ncomes from P2?", one),
        ("P2 requests\n(1, 0). Is that safe?", one),
        ("May P2 have (1,\n0)?", one),
        ("Can P2 request (1, 0) within its max?", one),
        ("Suppose P2 makes a\nrequest for (1, 0).", one),
        ("Suppose that P2 asks for one more instance of A.", one),
        ("May P2 have 2 of B and 1 of A?", "P2 [1, 2]"),
        ("Is P0 deadlocked?", ""),
        ("There are 3 processes, P0 to P2, and 2 resource types.", ""),
    ] {
        for text in tables(prose) {
            assert_eq!(asked(&parsed(&text)), expected, "{prose}");
        }
    }
}

#[test]
fn what_is_no_plain_request_is_refused_by_its_line() {
    for (prose, cause) in [
        (
            "P1 releases (1, 0). Is the state safe?",
            "`releases` tells of another state",
        ),
        ("P1 releases (2, 2)", "`releases` tells of another state"),
        ("P1 has released 1 0", "`released` tells of another state"),
        ("Can P1 give back (1, 0)?", "`back` tells of another state"),
        ("After P1 finishes, may P0 have (1, 0)?", "`After` tells of"),
        ("P1 is aborted. May P0 have (1, 0)?", "`aborted` tells of"),
        (
            "May P1 raise its claim to (4, 4)?",
            "with `raise` this is no plain request",
        ),
        (
            "Does P1 have (2, 1)?",
            "with `Does` this is no plain request",
        ),
        ("P1 does not request (1, 0).", "this is no plain request"),
        (
            "Is the need of P1 (1, 2)?",
            "nothing says that the numbers are asked for",
        ),
        (
            "Yesterday P1 mislaid (1, 0).",
            "nothing says that the numbers are asked for",
        ),
        (
            "May P0 and P1 have (1, 0)?",
            "the request may be of P0 or of P1",
        ),
        (
            "May P0 take (1, 0) from P1?",
            "the request may be of P0 or of P1",
        ),
        ("May P7 have (1, 0)?", "(P0, P1, P2), not P7"),
        (
            "P0 is waiting. Can P2 have (1, 0)?",
            "names a process, and is not understood",
        ),
        (
            "May P1 have (1, 0)? May P2 have a printer?",
            "is not understood",
        ),
        ("P1 requests two more tapes.", "is not understood"),
        ("Is <P1, P2, P0> a safe sequence?", "is not understood"),
        (
            "Is P1's claim 1 0?",
            "with `claim` this is no plain request",
        ),
        ("Can (1, 0) be granted?", "but none is named"),
        (
            "If P1 is granted (1, 0), can P2 have (0, 1)?",
            "with `If` one request builds on another",
        ),
        (
            "P1 is granted (1, 0). May P2 have (0, 1)?",
            "`granted` tells of",
        ),
        (
            "Can P1 give (1, 0)?",
            "with `give` this is no plain request",
        ),
        (
            "May P1 have (B, A) = (1, 0)?",
            "the resources are out of order",
        ),
    ] {
        for text in tables(prose) {
            assert_refused(&text, "line 10: ");
            assert_refused(&text, cause);
        }
    }
    assert_refused(
        &format!("{STACKED}May P1 have a\nwhole (1, 0, 1)?"),
        "lines 10 to 11: ",
    );
}

#[test]
fn what_may_be_missed_is_noted() {
    for (prose, note) in [
        ("Show your work.", "line 10 skipped as prose"),
        (
            "May P1 have (1, 0)? Now P2 requests (1, 0).",
            "line 10: this request is put to the table's state",
        ),
    ] {
        assert_has(&parsed(&format!("{STACKED}{prose}")).notes.concat(), note);
    }
}

#[test]
fn the_article_is_not_the_process_called_a() {
    let table = "Has Max\nA 3 9\nB 2 4\nFree 3\n";
    for (prose, expected) in [
        ("A request by B for 1 arrives. Can it be granted?", "B [1]"),
        ("2. May a request by A for 1 unit be granted?", "A [1]"),
        ("may a have 2", "A [2]"),
        ("B gets 1 more. Is that safe?", "B [1]"),
        ("A system has 8 drives.", ""),
        (
            "A state is given above. Is it a safe state? Is there a safe sequence?",
            "",
        ),
    ] {
        assert_eq!(
            asked(&parsed(&format!("{table}{prose}"))),
            expected,
            "{prose}"
        );
    }
}

#[test]
fn a_request_on_the_command_line_is_read_like_one_in_the_file() {
    for request in [
        "P1 1,0",
        "P1,1,0",
        "p1: 1 0",
        "P1;1;0",
        "1,0 P1",
        "process 1 (1, 0)",
    ] {
        let mut exercise = parsed(STACKED);
        exercise.ask(request).unwrap();
        assert_eq!(asked(&exercise), "P1 [1, 0]", "{request}");
    }
    for (request, cause) in [
        ("", "this is no request"),
        ("P1 releases 1,0", "`releases`"),
    ] {
        assert_has(&parsed(STACKED).ask(request).unwrap_err(), cause);
    }
}
