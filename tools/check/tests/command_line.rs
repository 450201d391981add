//! Runs the program as a student would.

use std::fs;
use std::process::Command;

const TABLE: &str = "Allocation Max Available\nP0 1 3 2\nP1 1 4";

/// Runs a command line in a folder that has `text` as `file`, and checks how it ends.
#[track_caller]
fn expect(line: &str, text: &str, status: i32, phrase: &str) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("file"), text).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_proberen-check"));
    let command = command.args(line.split_whitespace()).current_dir(&folder);
    let output = command.output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{said}");
    assert!(said.contains(phrase), "{said}");
}

#[test]
fn the_exit_status_is_the_verdict_on_a_protocol() {
    let sound = "semaphore s = 1\nloop { P(s); critical; V(s) }";
    expect("protocol file", sound, 0, "holds");
    expect("protocol file", "loop { critical }", 1, "mutual exclusion");
    expect("protocol file --max-states 1", sound, 2, "no verdict");
}

#[test]
fn a_table_is_solved_questioned_or_drawn() {
    expect("table file", TABLE, 0, "SAFE: all can finish");
    expect("table file --request P1,1", TABLE, 0, "is unsafe");
    expect("table file --dot", TABLE, 0, "digraph");
}

#[test]
fn a_bad_command_line_is_refused_with_its_cause() {
    expect("", "", 2, "protocol, table");
    expect("protocol", "", 2, "<FILE>");
    expect("table missing", "", 2, "error: missing: ");
}
