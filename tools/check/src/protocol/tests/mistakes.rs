//! Texts that get no verdict, but a place and a cause.

use super::*;

/// Each case is what follows two lines of declarations, the column of its fault, and the hint.
#[track_caller]
fn each_is_refused(cases: &[(&str, usize, &str)]) {
    for (line, column, hint) in cases {
        let text = format!("shared turn = 0, flag = [0]\nlocal mine\n{line}");
        let cause = refusal(&text, MAX_STATES);
        let place = format!("line 3, column {column}: ");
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
        ("else { turn = 1 }", 1, "must follow the body of an `if`"),
        ("if turn {} elif mine {}", 12, "write `else if`"),
        ("if turn then mine = 1 fi", 23, "between `{` and `}`"),
        ("awiat turn", 1, "did you mean `await`?"),
        ("loop { Critcal }", 8, "did you mean `critical`?"),
        ("await turn & mine", 12, "`&&`"),
        ("while test_and_sat(turn) {}", 7, "`test_and_set(x)`"),
        ("loop { critical", 16, "a `}` is missing"),
        ("critical }", 10, "one block too many"),
        ("critical; local late", 11, "declarations come first"),
        ("process a {} turn = 1", 14, "statements or processes"),
        ("let x = 0", 1, "`shared`, `local` or a type"),
        ("P turn", 1, "parentheses"),
        ("turn = 99999999999", 8, "at most 2147483647"),
        ("turn = 99999999999 // 7\nskip", 8, "not 99999999999"),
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
        ("local copy = turn; turn++", 14, "is a variable"),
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
fn calls_that_make_no_sense_are_refused() {
    each_is_refused(&[
        ("procedure f(a) {} f()", 19, "takes 1 argument, not 0"),
        ("procedure f() { f() } f()", 17, "calls itself"),
        ("procedure f(a) {} f(&turn)", 22, "passed by value"),
        (
            "procedure f(s) { P(s) } f(turn)",
            20,
            "needs a shared variable",
        ),
        (
            "procedure f() { ghost++ } skip",
            17,
            "`ghost` is not declared",
        ),
        ("procedure f() { break } loop { f() }", 17, "inside a loop"),
        ("procedure f() { return } mine = f()", 17, "has none"),
        ("procedure f() {} mine = f()", 18, "ended without `return`"),
        ("procedure take() {} tkae()", 21, "did you mean `take`?"),
        ("return", 1, "inside a procedure"),
        ("fetch_and_add(turn)", 1, "expected `fetch_and_add(x, n)`"),
        ("mine = P(turn)", 8, "gives no value"),
        ("advance(turn)", 9, "declared with `eventcount`"),
        ("eventcount e; e = 1", 15, "is an event count"),
        ("sequencer t; mine = t", 21, "use `ticket`"),
    ]);
}

#[test]
fn monitors_that_make_no_sense_are_refused() {
    let with = |body: &str| {
        format!("monitor m brinch_hansen {{ condition c; procedure f() {{ {body} }} }} m.f()")
    };
    each_is_refused(&[
        (
            "monitor m { condition c } skip",
            9,
            "say who runs after a signal",
        ),
        (
            "monitor m mesa { turn = 1 } skip",
            18,
            "expected a declaration or `}`, not `turn`",
        ),
        ("monitor m mesa { local i } skip", 24, "not `local`"),
        (
            "monitor m mesa { shared n = 0 } n++",
            33,
            "belongs to the monitor `m`",
        ),
        (
            "monitor m mesa { procedure f() {} } m.g()",
            39,
            "it has `f`",
        ),
        (
            "monitor m mesa { procedure f() {} } monitor n mesa { procedure f() {} } f()",
            73,
            "did you mean `m.f`?",
        ),
        ("monitor shop mesa {} shpo.f()", 22, "did you mean `shop`?"),
        ("monitor m mesa { process p {} } skip", 26, "lacks its `}`"),
        (
            "monitor m mesa { procedure f() { wait(c) } } skip",
            39,
            "`condition c`",
        ),
        ("condition c; skip", 11, "belongs to a monitor"),
        (
            &with("signal(c); turn = 1"),
            67,
            "a signal leaves the monitor",
        ),
        (
            &with("loop { signal(c) }"),
            63,
            "a signal leaves the monitor",
        ),
        (&with("P(c)"), 58, "is a condition"),
        (&with("mine = minrank(c)"), 71, "nobody waits on `c`"),
    ]);
}

#[test]
fn an_indivisible_step_cannot_wait_halfway() {
    each_is_refused(&[
        (
            "atomic { turn = 1; await turn }",
            20,
            "`await` cannot be part",
        ),
        (
            "atomic { repeat { await turn } until mine }",
            19,
            "`await` cannot be part",
        ),
        ("await mine < turn = 1 >\nturn = 0", 23, "a line of its own"),
        ("< P(turn) >", 3, "`P` cannot be part"),
        ("atomic { critical }", 10, "`critical` cannot be part"),
        ("atomic { region r {} }", 10, "`region` cannot be part"),
        (
            "atomic { while turn == 0 {} }",
            10,
            "begin the step with `await`",
        ),
        ("atomic { turn = 0; flag[2] = 1 }", 20, "has no element 2"),
        ("loop { < turn = 1 }", 19, "ends with `>`"),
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
