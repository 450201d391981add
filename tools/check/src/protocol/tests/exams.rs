//! What exams ask: outputs, final values, invariants, and what store buffers break.

use super::*;
use crate::protocol::search::Outputs;

fn outputs(text: &str) -> Vec<String> {
    match searched(text).1.outputs {
        Some(Outputs::All(texts)) => texts.into_iter().collect(),
        _ => panic!("{}", printed(text)),
    }
}

/// The report with store buffers of some length.
fn buffered(text: &str, length: usize) -> String {
    let mut program = crate::protocol::language::parse(text).unwrap();
    program.add_store_buffers(length);
    let verdict = search::search(&program, Budget::DEFAULT, false, &Default::default());
    squeezed(&Report::new(&program, &verdict.ok().unwrap()).text())
}

#[test]
fn a_binary_semaphore_forgets_a_second_signal() {
    let text = "binary semaphore s = 0; process p { V(s); V(s); P(s) }";
    assert_eq!(ends(text), [0]);
    assert_eq!(ends(&changed(text, "binary ", "")), [1]);
}

#[test]
fn every_possible_output_is_listed() {
    let text = r#"process a { print "a"; print "b" } process c { print "c" }"#;
    assert_eq!(outputs(text), ["abc", "acb", "cab"]);
    let values = r#"shared x = 1; process a { x = 2 } process b { printf("%d%%\n", x) }"#;
    assert_eq!(outputs(values), ["1%\n", "2%\n"]);
    let around = "int x; void main() { print('<'); cobegin x = 1; x = 2; coend cout << x << '>'; }";
    assert_eq!(outputs(around), ["<1>", "<2>"]);
    let stuck = r#"semaphore s = 1; process p[2] { P(s); print me }"#;
    assert_eq!(outputs(stuck), ["0", "1"]);
}

#[test]
fn a_loop_that_prints_for_ever_gets_a_verdict_and_its_beginnings() {
    let text = "semaphore s = [1, 0]; loop { P(s[me]); print me; V(s[other]) }";
    says(text, &["SOUND", "can begin with:\n \"0101\""]);
}

#[test]
fn finally_is_asked_only_when_a_run_is_over() {
    let text = "shared n = 0\n< n++ >\nfinally n == 2";
    says(text, &["SOUND", "finally n == 2 holds"]);
    says(
        &changed(text, "< n++ >", "n++"),
        &["BROKEN: finally n == 2", "false, with n = 1"],
    );
    says(
        "shared n = 0; finally n == 1, \"done\"; loop { n = 0 }",
        &["done not checked: no run ends"],
    );
    let served = "shared n = 0; semaphore s = 0; finally n == 2
        process server { idle; loop { P(s); n++ } } process client { V(s) }";
    assert_eq!(broken(served), "finally n == 2");
}

#[test]
fn an_invariant_is_asked_between_any_two_steps() {
    let text = "shared a = 1, b = 0; invariant a + b == 1; process p { < a--; b++ > }";
    says(text, &["SOUND", "invariant a + b == 1 holds"]);
    says(
        &changed(text, "< a--; b++ >", "a--; b++"),
        &["BROKEN", "with a = 0, b = 0"],
    );
    let guarded = "monitor m mesa { shared n = 0; procedure f() { n++ } } invariant m.n < 2; m.f()";
    assert_eq!(broken(guarded), "invariant m.n < 2");
    assert!(
        refusal("shared x = 0; invariant test_and_set(x); skip", MAX_STATES)
            .contains("makes no call")
    );
}

#[test]
fn store_buffers_break_peterson_and_a_fence_mends_it() {
    let peterson = text_of("peterson");
    let report = buffered(&peterson, 4);
    assert!(
        report.contains("BROKEN: mutual exclusion") && report.contains("buffers flag[0] = true"),
        "{report}"
    );
    let too_early = changed(&peterson, "flag[me] = true", "flag[me] = true; fence");
    assert!(buffered(&too_early, 4).contains("BROKEN: mutual exclusion"));
    let mended = changed(&peterson, "turn = other", "turn = other; fence");
    assert!(buffered(&mended, 4).starts_with("SOUND"));
    assert!(buffered(&mended, 2).contains("holds only if a store buffer holds at most 2 writes"));
    assert_eq!(searched(&mended).1.states, searched(&peterson).1.states);
}

/// Total store order lets a read overtake a write to another variable, and allows nothing else.
#[test]
fn store_buffers_reorder_only_what_x86_does() {
    for (first, second, never, is_kept) in [
        ("x = 1; a = y", "y = 1; b = x", "a == 0 and b == 0", false),
        (
            "x = 1; fence; a = y",
            "y = 1; fence; b = x",
            "a == 0 and b == 0",
            true,
        ),
        (
            "x = 1; test_and_set(z); a = y",
            "y = 1; V(z); b = x",
            "a == 0 and b == 0",
            true,
        ),
        ("x = 1; y = 1", "a = y; b = x", "a == 1 and b == 0", true),
        ("a = y; x = 1", "b = x; y = 1", "a == 1 and b == 1", true),
        ("x = 1; x = 2; a = x", "skip", "a != 2 or x != 2", true),
        ("x = 1", "await x", "false", true),
    ] {
        let text = format!(
            "shared x = 0, y = 0, z = 0, a = 0, b = 0; finally not ({never})
            process p {{ {first} }} process q {{ {second} }}"
        );
        let report = buffered(&text, 4);
        assert_eq!(report.starts_with("SOUND"), is_kept, "{first}\n{report}");
    }
}
