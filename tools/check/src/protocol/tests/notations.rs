//! Programs in the notations of C, Andrews and Pascal, as lecture notes have them.

use super::*;
use crate::protocol::properties::{self, Finding};

/// Each file is called `name.verdict.txt`, where the verdict is `sound`, `ends` or the short name
/// of the first property that is broken.
#[test]
fn every_program_gets_the_verdict_in_its_name() {
    assert!(PROGRAMS.len() > 30);
    for (name, text) in PROGRAMS.iter() {
        let (program, verdict) = searched(text);
        let report = Report::new(&program, &verdict);
        let found = match report.shown {
            Some(shown) => {
                let findings = properties::findings(&program, &verdict);
                let property = findings
                    .iter()
                    .find(|it| it.name == shown.flaw.property(&program))
                    .unwrap();
                assert!(matches!(property.finding, Finding::Broken(_)));
                property.key.to_owned()
            }
            None => report.conclusion().0.to_lowercase(),
        };
        assert_eq!(
            found,
            name.rsplit('.').next().unwrap(),
            "{name}\n{}",
            report.text()
        );
    }
}

#[test]
fn one_lock_has_the_same_states_in_every_notation() {
    let ours = "semaphore s = 1; loop { noncritical; P(s); critical; V(s) }";
    for text in [
        "semaphore s = 1; void p() { for (;;) { remainder(); semWait(&s); critical_section(); semSignal(&s); } }
        void main() { parbegin(p, p); }",
        "sem s = 1; process P[i = 1 to 2] { while (true) { noncritical section; P(s); critical section; V(s); } }",
        "program p; var s: semaphore; procedure q; begin repeat otherstuff; wait(s); criticalsection; signal(s) forever end;
        begin s := 1; parbegin q; q parend end.",
    ] {
        assert_eq!(searched(text).1.states, searched(ours).1.states, "{text}");
        says(text, &["SOUND: with 2 threads"]);
    }
}

#[test]
fn the_statements_of_c_mean_what_they_do_in_c() {
    for (body, value) in [
        ("for (int i = 1; i <= 4; ++i) x += i;", 10),
        (
            "for (int i = 0; i < 5; i++) { if (i % 2) continue; x++; }",
            3,
        ),
        (
            "int i = 0; do { i++; if (i < 3) continue; x = i; } while (i < 3);",
            3,
        ),
        ("if (x) x = 1; else if (!x) x = 2; else x = 3;", 2),
        ("if (1) if (0) x = 1; else x = 2;", 2),
        ("x = 5; if (x > 0)--x;", 4),
        ("x = 5; x *= 3; x /= 2; x %= 4;", 3),
        ("if (1) { int x = 7; x++; } x++;", 1),
        ("x = a[0] ? 10 : a[1] ? 20 : 30;", 20),
        ("x = max(a) * 10 + min(a[1], 9, a[2]);", 53),
        ("int i = 4; x = NEXT * 10 + TWICE(i + 1);", 60),
        ("int i = 1; bump(&a[i], &i); x = a[1] * 10 + a[2];", 63),
        (
            "x = (1, 9) < (2, 0) && (1, 1) <= (1, 1) && !((1, 1) > (1, 1)) && (1, 2) > (1, 1);",
            1,
        ),
        ("enum { A, B = 5, C }; x = A + C;", 6),
    ] {
        let text = format!(
            "#define NEXT (i + 1)\n#define TWICE(n) ((n) * 2)\nthreads 1\nint x, a[] = {{0, 5, 3}};
            void bump(int *cell, int *index) {{ *index = 2; *cell = *cell + 1; }}\nskip; {body}"
        );
        assert_eq!(ends(&text), [value], "{body}");
    }
}

#[test]
fn two_minus_signs_subtract_unless_they_begin_a_statement() {
    for (body, value) in [
        ("x = (b)--b", 4),
        ("x = (b) --b", 4),
        ("if (b)--b == 4 { x = 1 }", 1),
        ("x = b\n--x", 1),
        ("< await (b > 0) --x; >", -1),
    ] {
        assert_eq!(
            ends(&format!("threads 1; shared x = 0, b = 2\n{body}")),
            [value],
            "{body}"
        );
    }
}

#[test]
fn main_runs_alone_before_and_after_the_threads() {
    let text = "int x; void add(int n) { x = x + n; }
        void main() { x = 10; cobegin add(1); add(2); coend x = x * 2; }";
    assert_eq!(ends(text), [22, 24, 26]);
    let names: Vec<String> = searched(text)
        .0
        .threads
        .into_iter()
        .map(|it| it.name)
        .collect();
    assert_eq!(names, ["add 1", "add 2", "main"]);
    assert_eq!(
        ends("void main() { int x = 1; cobegin x = 2; x = 3; coend }"),
        [2, 3]
    );
    assert_eq!(ends("int x = 1; co x = x + 1; x = x * 2; // skip; oc"), [4]);
}

#[test]
fn what_books_leave_unsaid_is_filled_in_where_it_cannot_matter() {
    assert_eq!(
        ends("int x, n = 3; process P[i = 1 to n] { <x = x + i;> }"),
        [6]
    );
    assert_eq!(
        ends("var x := 0\ncobegin { x = 1; x = x * 2; } { skip; } coend"),
        [2]
    );
    says(
        "shared x = 0; item = produce(); x = item",
        &["`item` is not declared, so each thread"],
    );
}

#[test]
fn a_monitor_is_set_up_and_has_the_discipline_of_its_book() {
    let pascal = changed(
        &PROGRAMS["monitor.sound"],
        "  count := 0\nend",
        "  count := 3\nend",
    );
    says(
        &pascal,
        &["At the start it is false", "read as a `hoare` monitor"],
    );
    let andrews = &PROGRAMS["monitor-with-if.assertions"];
    says(andrews, &["read as a `mesa` monitor"]);
    assert_eq!(flaw(&changed(andrews, "Buffer {", "Buffer hoare {")), None);
}

#[test]
fn a_call_that_is_not_defined_takes_no_step_and_is_noted() {
    let (with, without) = ("shared x = 0; think(); x++; eat(x)", "shared x = 0; x++");
    assert_eq!(searched(with).1.states, searched(without).1.states);
    says(
        with,
        &["Note: `think` and `eat` are not defined, so they take no step"],
    );
    says("shared x = 0; x = produce() + 1", &["\nx ?"]);
    assert_eq!(
        ends("threads 1; shared x = 0; procedure get() { x++; return x } consume(get())"),
        [1]
    );
}

#[test]
fn a_comment_marks_the_critical_section_only_beyond_doubt() {
    let lock = |inside: &str| format!("shared lock = 0\nloop {{\nlock = 1\n{inside}\nlock = 0\n}}");
    for comment in ["/* critical section */", "// Critical Region of P0", "# CS"] {
        says(
            &lock(comment),
            &["BROKEN: mutual exclusion", "taken to be at line 4"],
        );
    }
    let unmarked = ["PARTLY CHECKED", "write the statement `critical` there"];
    says(&lock("// now we enter the critical section"), &unmarked);
    for text in [
        "semaphore s = 1; loop { // critical section\nP(s); V(s) }",
        "shared up[2] = 0; loop { up[me] = 0 // critical section\nup[me] = 1; await up[me] }",
        "semaphore s[2] = 1; loop { P(s[me]); /* critical section */ V(s[me]) }",
        "semaphore a = 1, b = 1; loop { if me { P(a); /* CS */ V(a) } else { P(b); /* CS */ V(b) } }",
    ] {
        says(text, &unmarked);
    }
    let marked =
        "semaphore s = 1; loop { noncritical; P(s); critical; V(s); /* critical section */ }";
    assert!(!printed(marked).contains("Note"));
    let defined = "shared x = 0; procedure critical_section() { x = 0 } x = 1; critical_section()";
    assert_eq!(broken(defined), "mutual exclusion");
}

#[test]
fn a_number_after_critical_section_is_a_label() {
    let text = "semaphore s = 2; loop { noncritical; P(s); critical section 2; V(s) }";
    says(text, &["BROKEN: mutual exclusion", "2 is read as a label"]);
    says(
        &changed(text, "section 2", "2"),
        &["SOUND", "how many threads may be inside"],
    );
    let numbered = "sem s = 2; process P[i = 2 to 3] { P(s); critical(i); V(s); }";
    says(numbered, &["BROKEN: mutual exclusion", "read as a label"]);
}

#[test]
fn what_is_not_understood_is_named_with_our_form_of_it() {
    for (text, hint) in [
        ("semWiat(s)", "did you mean `semwait(s)`?"),
        ("critcal_section()", "did you mean `critical`?"),
        ("fense", "did you mean `fence`?"),
        ("sleep()", "use a `semaphore`"),
        ("enter_critical_section()", "so define it"),
        ("inc(x)", "write `x := x + 1`"),
        ("int n = 2, b[n]; n++", "`n` is a variable"),
        ("lock(x)", "declared as `mutex m`"),
        ("grab(s)", "it is given `s`"),
        ("grab(&x)", "it is given `x`"),
        ("x", "it is a variable"),
        (
            "if (rand() % 2) x = 1;",
            "the value of a call that is not defined",
        ),
        ("x = i", "write `me` for this thread's number and `other`"),
        ("x = a[x++];", "statements of their own"),
        ("if (--x == 0) skip;", "statements of their own"),
        ("switch (x) { case 0: skip; }", "write `if c {..}"),
        ("struct cell { int v; };", "there are no records"),
        ("int b[2][2]; skip", "an array has one index"),
        ("float f; skip", "whole numbers"),
        (
            "void main() { pthread_t t; }",
            "start threads with `cobegin",
        ),
        ("void f() { } void main() { f(); }", "has no `cobegin`"),
        ("void f(int i) { }", "no statements for any thread"),
        (
            "void f() { } cobegin f(); g(); coend",
            "`g` is started as a thread, but is not defined",
        ),
        (
            "co x = 1; // the first\nx = 2; oc",
            "fewer than two threads",
        ),
        (
            "void main() { P(s); P(s); cobegin skip; skip coend }",
            "it does not end",
        ),
        ("semaphore m; P(m); V(m)", "needs a first value"),
        ("binary semaphore m = 2; skip", "begins at 0 or 1"),
        ("#define N 1 + 1\nx = N * 2", "put brackets round"),
        ("#define A A\nx = A", "at most 10 macros"),
        ("#define GO() x = 1; x = 2\nGO()", "gives only a value"),
        ("#ifdef A\nx = 1\n#endif", "there is no `#if`"),
        ("while true do\n  P(s)\n  V(s)", "indented like line 3"),
        (
            "procedure p; begin while x = 0 do { x := 1 } end;",
            "`{..}` is a comment",
        ),
        (
            "procedure p; begin x := 1;\nbegin cobegin p; p coend end.",
            "an `end` is missing",
        ),
    ] {
        let cause = refusal(
            &format!("semaphore s = 1; int x, a[2];\n{text}"),
            MAX_STATES,
        );
        assert!(
            cause.starts_with("line ") && cause.contains(hint),
            "{text:?} gave {cause:?}"
        );
    }
}
