//! Indivisible steps, procedures, regions and event counts.

use super::*;

#[test]
fn an_indivisible_step_loses_no_update() {
    for step in [
        "atomic { n = n + 1 }",
        "< n = n + 1 >",
        "<n++>",
        "⟨ n += 1 ⟩",
        "< i = n; atomic { i++ }; n = i; >",
        "< if n > 9 { n = 0 } else { n++ } >",
        "< await (n >= 0) n = n + 1; >",
        "< await 3 > n; n++ >",
        "loop { atomic { n++; break } }",
        "fetch_and_add(n, 1)",
        "repeat { i = n } until compare_and_swap(&n, i, i + 1) == i",
        "region r { n++ }",
        "loop { region r { n++; break } }",
        "await(e, ticket(t)); n++; advance(e)",
        "i = t.ticket(); await read(e) == i; n++; e.advance()",
    ] {
        let text = format!("threads 3; shared n = 0; eventcount e; sequencer t; local i\n{step}");
        assert_eq!(ends(&text), [3], "{step}");
    }
    assert_eq!(
        ends("shared n = 0; local i; < i = n >; < n = i + 1 >"),
        [1, 2]
    );
    assert_eq!(
        ends("shared n = 0; if me { region a { n++ } } else { region b { n++ } }"),
        [1, 2]
    );
}

#[test]
fn angle_brackets_are_told_from_comparisons() {
    for (body, value) in [
        ("x = 1\n< x = x + y >\nx++", 4),
        ("< x = y >\n< x = x + y >", 4),
        ("< x = y > < x++ > x++", 4),
        ("< x = y > 1 >", 1),
        ("< x = 3 > y > // a comparison\ny = 0", 1),
        ("< x = y > V(x)", 3),
        ("await y\n< x = 5 >\nx++", 6),
        ("if y > 0 { < x = y > }", 2),
        ("x = 1\n< y", 1),
        ("x = 1\n<\ny\nx++", 2),
    ] {
        assert_eq!(
            ends(&format!("threads 1; shared x = 0, y = 2\n{body}")),
            [value],
            "{body}"
        );
    }
}

#[test]
fn an_update_in_one_step_gives_the_old_value() {
    for (call, old, new) in [
        ("fetch_and_add(y, -2)", 5, 3),
        ("compare_and_swap(y, 5, 7)", 5, 7),
        ("compare_and_swap(y, 4, 7)", 5, 5),
    ] {
        let text = format!("threads 1; shared x = 0, y = 5; x = 10 * {call} + y");
        assert_eq!(ends(&text), [10 * old + new], "{call}");
    }
}

#[test]
fn a_step_that_begins_with_await_happens_only_when_that_holds() {
    let text = "shared x = 1; process a { < await x == 2; x = x * 10 > } process b { x = 2 }";
    assert_eq!(ends(text), [20]);
    assert_eq!(
        flaw(&changed(text, "x = 2 }", "x = 3 }")),
        Some(Flaw::Deadlock(vec![0]))
    );
}

#[test]
fn procedures_take_values_and_give_them() {
    let procedures = "
        procedure max(a, b) { if a > b { return a }; return b }
        procedure sum(n) { local all; while n > 0 { all += n; n-- }; return all }
        procedure bump() { i++; return i }
        procedure first_above(n) { local k = n + 1; loop { if k % 5 == 0 { return k }; k++ } }
        procedure hides(x) { local y[2] = [x, 1]; y[1]++; return y[0] + y[1] }
        procedure guarded() { region r { return y } }";
    for (expr, value) in [
        ("max(3, y) + max(y, 1)", 5),
        ("y * max(max(1, y), y - 1) + y", 6),
        ("sum(3) + sum(y)", 9),
        ("i + bump() * 10 + i * 100", 110),
        ("max(i, bump() - 1)", 0),
        ("(y == 0 and bump()) + i", 0),
        ("first_above(y)", 5),
        ("hides(7)", 9),
        ("guarded() + guarded()", 4),
    ] {
        let text = format!(
            "threads 1; shared x = 0, y = 2; local i, round {procedures}
            for round in 0..2 {{ i = 0; x = {expr} }}"
        );
        assert_eq!(ends(&text), [value], "{expr}");
    }
}

#[test]
fn a_plain_procedure_is_not_indivisible() {
    assert_eq!(
        ends("shared n = 0; process p[2] { add() } procedure add() { n++ }"),
        [1, 2]
    );
}

#[test]
fn a_parameter_gives_a_thread_its_role() {
    let text = "
        shared x = 0
        procedure act(i) { if i == 0 { noncritical; critical } else { x = 1 } }
        loop { act(me) }";
    assert_eq!(flaw(text), None);
    assert!(
        flaw("shared x = 0; procedure stall(i) { while i == 1 { x = 1 } } stall(me)").is_some()
    );
}

#[test]
fn a_procedure_after_critical_may_be_called_read_or_write() {
    let text = "shared x = 0; procedure read() {} procedure write() {}
        critical\nread()\ncritical\nwrite()";
    assert_eq!(broken(text), "mutual exclusion");
}

#[test]
fn a_region_goes_to_the_oldest_waiter_whose_condition_holds() {
    let text = "
        threads 3
        shared taken = false
        loop { noncritical; region r when not taken { taken = true }
            critical; region r { taken = false } }";
    assert_eq!(flaw(text), None);
    assert_eq!(
        broken(&changed(
            text,
            "region r { taken = false }",
            "taken = false"
        )),
        "progress"
    );
}

#[test]
fn an_await_gives_its_region_up_while_it_waits() {
    let text = "shared x = 0, y = 0
        process a { region r { x = 1; await y == 1; x = x + 10 } }
        process b { region r { await x == 1; y = 1 } }";
    assert_eq!(ends(text), [11]);
    // Those that wait to enter see what it did before it began to wait.
    assert_eq!(
        ends(&changed(text, "r { await x == 1;", "r when x == 1 {")),
        [11]
    );
    // What it waits for may also come true outside the region.
    assert_eq!(
        ends(&changed(
            text,
            "region r { await x == 1; y = 1 }",
            "await x == 1; y = 1"
        )),
        [11]
    );
    let lock = "threads 3; shared taken = false
        loop { noncritical; region r { taken = taken; await not taken; taken = true }
            critical; region r { taken = false } }";
    assert_eq!(flaw(lock), None);
}
