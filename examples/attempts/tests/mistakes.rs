//! Texts that get no verdict, but a place and a cause.

use super::*;

/// Each case is what follows two lines of declarations, the column of its fault, and the hint.
#[track_caller]
fn each_is_refused(cases: &[(&str, usize, &str)]) {
    for (line, column, hint) in cases {
        let text: String = format!("shared turn = 0, flag = [0]\nlocal mine\n{line}");
        let cause: String = refusal(&text, MAX_STATES);
        let place: String = format!("line 3, column {column}: ");
        assert!(cause.starts_with(&place), "{line:?} gave {cause:?}");
        assert!(cause.contains(hint), "{line:?} gave {cause:?}");
        assert_eq!(cause.lines().count(), 1, "{cause}");
    }
}

#[test]
fn bad_syntax_gets_what_was_probably_meant() {
    each_is_refused(&[
        ("turn = = 1", 8, "expected a value"),
        ("turn == 1", 6, "`==` compares"),
        ("turn = mine = 1", 13, "one variable at a time"),
        ("else { turn = 1 }", 1, "must follow the `}` of an `if`"),
        ("if turn {} elif mine {}", 12, "write `else if`"),
        ("if turn {} else mine = 1", 12, "between `{` and `}`"),
        ("if turn then mine = 1", 9, "between `{` and `}`"),
        ("awiat turn", 1, "did you mean `await`?"),
        ("loop { Critical }", 8, "did you mean `critical`?"),
        ("await turn & mine", 12, "`&&`"),
        ("while TestAndSet(turn) {}", 17, "`test_and_set(x)`"),
        ("loop { critical", 16, "a `}` is missing"),
        ("critical }", 10, "one block too many"),
        ("critical; local late", 11, "declarations come first"),
        ("process a {} turn = 1", 14, "statements or processes"),
        ("int x = 0", 1, "no types"),
        ("P turn", 1, "parentheses"),
        ("turn = 99999999999", 8, "at most 2147483647"),
        ("assert turn, \"open\n", 19, "the line ends"),
    ]);
}

#[test]
fn names_are_resolved_on_lines_that_never_run() {
    each_is_refused(&[
        ("if false { trun = 1 }", 12, "did you mean `turn`?"),
        ("await true or ghost", 15, "`ghost` is not declared"),
        ("if false { flag = 1 }", 12, "needs an index"),
        ("if false { turn[0] = 1 }", 12, "is not an array"),
        ("if false { P(mine) }", 14, "`mine` is local"),
        ("if false { break }", 12, "inside a loop"),
    ]);
}

#[test]
fn declarations_that_make_no_sense_are_refused() {
    each_is_refused(&[
        ("local turn; skip", 7, "declared twice"),
        ("local copy = turn; skip", 14, "is a variable"),
        ("shared a[3] = [1, 2]; skip", 8, "3 first values, not 2"),
        ("const N = 1; N = 2", 14, "is a constant"),
        ("threads 0; skip", 9, "from 1 to 16"),
        ("threads 3; turn = other", 19, "`other` is for two threads"),
        ("threads 2; process a {}", 9, "leave out `threads`"),
        ("process a { turn = me }", 20, "a process with a count"),
        ("process a { shared x = 0 }", 20, "above the processes"),
        ("process a {} process a {}", 22, "declared twice"),
        ("process a[9] {} process b[9] {}", 25, "at most 16"),
    ]);
}

#[test]
fn a_step_that_cannot_be_carried_out_stops_the_search() {
    each_is_refused(&[
        ("flag[me] = 1", 1, "has no element 1"),
        ("mine = 1 / turn", 8, "divides by zero"),
        ("turn = 2147483647; V(turn)", 22, "too large"),
        ("assert test_and_set(turn)", 21, "only looks"),
        ("loop { }", 1, "touches nothing shared"),
    ]);
}
