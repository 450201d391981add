//! Texts and searches that are too large get a refusal, and those just inside get a verdict.

use std::time::Duration;

use super::*;
use crate::protocol::limits::{CALLS, NESTING, OPERATORS};
use crate::protocol::search::Halt;

fn nest(open: &str, middle: &str, close: &str, depth: usize) -> String {
    format!("{}{middle}{}", open.repeat(depth), close.repeat(depth))
}

fn with_variables(body: &str) -> String {
    format!("threads 1; shared x = 0, a[1] = 0\nprocedure f(n) {{ return n }}\n{body}")
}

#[test]
fn deep_and_long_statements_are_refused() {
    let many = 20_000;
    let (nested, long) = ("at most 100 blocks", "at most 500 operators");
    for (body, limit) in [
        (nest("if x {", "skip", "}", many), nested),
        (nest("< ", "skip", " >", many), nested),
        (nest("while (x) ", "skip", "", many), nested),
        (nest("do ", "skip", " while (x);", many), nested),
        (nest("repeat\n", "skip", " forever", many), nested),
        (nest("for (;;) ", "skip", "", many), nested),
        (format!("x = {}", nest("x ? 1 : ", "1", "", many)), long),
        (nest("if x {} else ", "{}", "", many), nested),
        (nest("procedure p() {", "", "}", many), nested),
        (nest("monitor m mesa {", "", "}", many), nested),
        (format!("x = {}", nest("(", "1", ")", 100_000)), nested),
        (format!("x = {}", nest("a[", "0", "]", many)), nested),
        (format!("x = {}", nest("f(", "0", ")", many)), nested),
        (format!("x = {}", nest("x + ", "1", "", many)), long),
        (format!("x = {}", nest("!", "1", "", many)), long),
        (format!("x = {}", nest("- ", "x", "", many)), long),
        (format!("x = {}", nest("not ", "x", "", many)), long),
        (
            format!("{} = 1", "y".repeat(many)),
            "at most 500 characters",
        ),
        ("x = 1\n".repeat(many * 2), "at most 50000 statements"),
    ] {
        let cause = refusal(&with_variables(&body), MAX_STATES);
        assert!(
            cause.starts_with("line ") && cause.contains(limit),
            "{body:.40}: {cause}"
        );
    }
}

#[test]
fn the_blocks_of_pascal_have_the_same_limit() {
    let cause = refusal(&nest("begin ", "", " end", 20_000), MAX_STATES);
    assert!(cause.contains("at most 100 blocks"), "{cause}");
}

#[test]
fn macros_cannot_multiply_without_end() {
    let text = format!(
        "#define D(n) (n + n)\nshared x = 0; x = {}",
        nest("D(", "x", ")", 60)
    );
    assert!(refusal(&text, MAX_STATES).contains("at most 500 terms"));
}

#[test]
fn an_unclosed_body_is_not_tried_again_at_each_level() {
    for open in [
        "repeat\n",
        "do\n",
        "if (x) ",
        "while (x) do ",
        "co ",
        "cobegin { ",
        "if (x) < ",
        "begin repeat ",
    ] {
        assert!(
            refusal(&with_variables(&open.repeat(45)), MAX_STATES).starts_with("line "),
            "{open}"
        );
    }
}

#[test]
fn only_a_search_with_slow_states_runs_out_of_time_by_default() {
    let is_refused = |text: &str| {
        let program = crate::protocol::language::parse(text).unwrap();
        let budget = Budget {
            time: Duration::ZERO,
            ..Budget::DEFAULT
        };
        matches!(
            search::search(&program, budget, false, &Default::default()),
            Err(Halt::TooSlow(_))
        )
    };
    assert!(is_refused(
        "shared x = 0; local i; x = 1; for i in 0..5000 {}"
    ));
    assert!(!is_refused(&text_of("filter")));
    let outcome = run_with("shared x = 0; x = 1", "--max-seconds 0");
    assert!(matches!(outcome, Err(Failure::Usage(cause)) if cause.contains("raise --max-seconds")));
}

#[test]
fn an_unclosed_bracket_is_not_tried_again_at_each_level() {
    for open in ["1 or 1 + 1 * (", "1 or 1 * a[", "not (", "1 or 1 * f("] {
        let cause = refusal(
            &with_variables(&format!("x = {}", open.repeat(60))),
            MAX_STATES,
        );
        assert!(
            cause.contains("a value, but the text ends"),
            "{open}: {cause}"
        );
    }
}

/// Procedures of which each calls the next in the way that `body` says.
fn chain(length: usize, body: impl Fn(&str) -> String) -> String {
    let procedure = |n: usize| {
        format!(
            "procedure p{n}() {{ {} }}\n",
            body(&format!("p{}()", n + 1))
        )
    };
    let all: String = (1..length).map(procedure).collect();
    with_variables(&format!("{all}procedure p{length}() {{ return 1 }}\np1()"))
}

#[test]
fn every_limit_can_be_reached_at_once() {
    let deepest = |call: &str| {
        let sum = format!("return {call}{}", " + 1".repeat(OPERATORS));
        nest("if true {", &sum, "}", NESTING - 2)
    };
    assert_eq!(run_file(chain(CALLS, deepest), MAX_STATES), Ok(()));
    let value = nest("!", &nest("(", "x", ")", NESTING), "", OPERATORS);
    assert_eq!(
        run_file(with_variables(&format!("x = {value}")), MAX_STATES),
        Ok(())
    );
}

#[test]
fn calls_cannot_multiply_without_end() {
    assert!(refusal(&chain(CALLS + 1, str::to_owned), MAX_STATES).contains("at most 20 calls"));
    assert!(refusal(&chain(300, |_| String::new()), MAX_STATES).contains("at most 200 procedures"));
    let undefined: String = (0..300).map(|n| format!("work{n}();")).collect();
    assert!(refusal(&undefined, MAX_STATES).contains("at most 200 names of calls"));
    let wide = format!("procedure f({}z) {{}} skip", "a, ".repeat(100));
    assert!(refusal(&wide, MAX_STATES).contains("at most 100 parameters"));
    let tenfold = |call: &str| format!("{call};").repeat(10);
    assert!(refusal(&chain(CALLS, tenfold), MAX_STATES).contains("at most 50000 statements"));
}

#[test]
fn wide_states_are_refused() {
    let arrays = |count: usize| {
        (0..count)
            .map(|n| format!("shared w{n}[256] = 0\n"))
            .collect::<String>()
    };
    assert!(refusal(&(arrays(100) + "skip"), MAX_STATES).contains("at most 16384 variables"));

    let Err(Failure::Usage(cause)) = run_with(arrays(60) + "loop { w0[0]++ }", "--max-memory 5")
    else {
        panic!("the search was not refused");
    };
    assert!(
        cause.contains("at the limit of 5 MB") && cause.contains("--max-memory"),
        "{cause}"
    );
}

#[test]
fn a_large_file_is_refused() {
    let padded = |size: usize| format!("skip #{}", "-".repeat(size - 6));
    assert!(refusal(&padded(support::LARGEST_FILE + 1), MAX_STATES).contains("at most 1 MiB"));
    assert_eq!(run_file(padded(support::LARGEST_FILE), MAX_STATES), Ok(()));
}

#[test]
fn a_very_wide_column_is_printed() {
    let text = "shared a[256] = 1000000000; local i
        if me { a[0] = a[1] } else { for i in 0..30 { a[1] = i } }";
    says(text, &["ENDS", "can end as"]);
}
