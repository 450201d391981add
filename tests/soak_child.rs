//! What the soak says when its pass on one CPU gives no count. The soak has no test harness.

#![cfg(all(target_os = "linux", not(loom), not(miri)))]

use std::path::Path;
use std::time::Duration;

use fixtures::one_cpu;

fn reason(program: &str) -> String {
    one_cpu::run_child(Path::new(program), &["mutex"], 0, Duration::ZERO).unwrap_err()
}

#[test]
fn a_child_that_cannot_be_started_is_reported_with_the_cause() {
    let reason = reason("/no/such/program");
    assert!(reason.contains("/no/such/program could not"), "{reason}");
}

#[test]
fn a_child_that_ends_in_silence_is_reported_with_its_status() {
    let reason = reason("false");
    assert!(reason.contains("exit status: 1"), "{reason}");
}
