//! Files that are too large are refused, and say by which limit.

use support::Failure;

use super::{STACKED, assert_refused, parsed};
use crate::table::solve;

/// A table that can be reduced only from its last row up, which takes the most steps.
fn chain(processes: usize) -> String {
    let rows = (0..processes).map(|p| format!("P{p} 1 {}\n", processes - p));
    format!("Free 1\nHas Need\n{}", rows.collect::<String>())
}

#[test]
fn each_limit_is_named() {
    let wide = "1 ".repeat(101);
    for (text, cause) in [
        ("[".repeat(262_145), "262145 bytes, but the limit is 262144"),
        ("\n".repeat(5_001), "5001 lines, but the limit is 5000"),
        (chain(501), "501 processes, but the limit is 500"),
        (
            format!("Free {wide}\nHas {wide}"),
            "line 1: there are 101 resources",
        ),
        (
            STACKED.replace("P1", &"x".repeat(101)),
            "line 4: there are 101 characters",
        ),
        (
            STACKED.to_owned() + &"May P1 have 1 0?\n".repeat(501),
            "line 510: there are 501 questions",
        ),
    ] {
        assert_refused(&text, cause);
    }
}

#[test]
fn brackets_do_not_nest() {
    let deep = format!("{}7 5{}", "[".repeat(20_000), "]".repeat(20_000));
    super::assert_is_stacked(&STACKED.replace("7 5", &deep));
}

#[test]
fn a_solution_that_is_too_long_is_refused() {
    let outcome = solve::solution(&parsed(&chain(500)));
    assert!(matches!(outcome, Err(Failure::Usage(cause)) if cause.contains("100000 steps")));
}
