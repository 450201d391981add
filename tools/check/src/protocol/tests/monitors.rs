//! Who runs next in a monitor, under each discipline.

use super::*;

/// The orders in which the threads can write their digits, when `waiters` wait before one signals.
///
/// Waiter `me` writes `me + 1` once it is back. The signaller writes 8, and then runs `signal`.
fn orders(discipline: &str, waiters: usize, wait: &str, signal: &str) -> Vec<i32> {
    ends(&format!(
        "shared order = 0, asleep = 0
        procedure note(digit) {{ order = order * 10 + digit }}
        monitor m {discipline} {{
            condition c
            procedure sleep(i) {{ asleep++; {wait}; note(i + 1) }}
            procedure wake() {{ note(8); {signal} }}
            procedure visit() {{ note(7) }}
        }}
        process waiter[{waiters}] {{ await asleep == me; m.sleep(me) }}
        process signaller {{ await asleep == {waiters}; m.wake(); m.visit() }}"
    ))
}

#[test]
fn the_discipline_says_who_runs_after_a_signal() {
    assert_eq!(orders("hoare", 1, "wait(c)", "signal(c); note(9)"), [8197]);
    assert_eq!(orders("brinch_hansen", 1, "wait(c)", "signal(c)"), [817]);
    // The waiter competes to enter, even with the signaller's next call.
    assert_eq!(
        orders("mesa", 1, "c.wait()", "c.signal(); note(9)"),
        [8917, 8971]
    );
}

#[test]
fn a_condition_is_served_by_rank_and_then_by_arrival() {
    let each = "signal(c); signal(c); signal(c)";
    assert_eq!(orders("hoare", 3, "wait(c)", each), [81237]);
    assert_eq!(orders("hoare", 3, "wait(c, -i)", each), [83217]);
    assert_eq!(orders("hoare", 3, "wait(c, i % 2)", each), [81327]);
    assert_eq!(
        orders(
            "hoare",
            2,
            "wait(c, 5 - i)",
            "while not empty(c) { note(minrank(c)); signal(c) }"
        ),
        [842517]
    );
}

#[test]
fn a_broadcast_releases_all_who_wait() {
    assert_eq!(
        orders("hoare", 2, "wait(c)", "broadcast(c); note(9)"),
        [81297]
    );
    assert_eq!(
        orders("brinch_hansen", 2, "wait(c)", "broadcast(c)"),
        [8127]
    );
    // Those of one rank compete, and each rank enters before the next.
    assert_eq!(
        orders("mesa", 2, "wait(c)", "broadcast(c)"),
        [8127, 8172, 8217, 8271, 8712, 8721]
    );
    assert_eq!(
        orders("mesa", 2, "wait(c, -i)", "broadcast(c)"),
        [8217, 8271, 8721]
    );
}

#[test]
fn signallers_come_back_oldest_first() {
    assert_eq!(
        orders("hoare", 2, "wait(c); signal(c)", "signal(c); note(9)"),
        [82917]
    );
}

#[test]
fn a_signal_that_finds_no_waiter_is_lost() {
    let text = "
        monitor m hoare { condition c; procedure w() { wait(c) } procedure s() { signal(c) } }
        process waiter { m.w() }
        process signaller { m.s() }";
    says(text, &["signals c, nobody waits", "wait of waiter."]);
}

#[test]
fn entry_is_first_come_first_served() {
    let text =
        "threads 3; monitor m mesa { procedure use() { critical } } loop { noncritical; m.use() }";
    assert_eq!(flaw(text), None);
}

#[test]
fn a_monitor_calls_its_own_procedures_without_entering_again() {
    let text = "
        monitor m mesa {
            shared n = 0
            procedure once() { n++; return n }
            procedure twice() { once(); return m.once() }
        }
        local got
        got = m.twice(); assert got == 2 or got == 4";
    assert_eq!(ends(text), [4]);
}

#[test]
fn spinning_inside_a_monitor_keeps_the_others_out() {
    for spin in ["while not ready {}", "await ready"] {
        let text = format!(
            "monitor m mesa {{ shared ready = false
                procedure w() {{ {spin} }} procedure s() {{ ready = true }} }}
            process a {{ m.w() }} process b {{ m.s() }}"
        );
        assert_eq!(flaw(&text), Some(Flaw::Deadlock(vec![0, 1])), "{spin}");
    }
}

#[test]
fn the_trace_says_who_enters_waits_and_signals() {
    let steps = [
        "enters buffer",
        "waits on filled",
        "signals filled, wakes consumer 0",
        "leaves buffer",
        "is back in buffer",
    ];
    says(&text_of("mesa-if"), &steps);
    says(
        &text_of("nested-monitor"),
        &["queues for office", "still waits on filled"],
    );
}
