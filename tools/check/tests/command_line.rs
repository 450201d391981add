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
    expect("file", "", 2, "proberen-check protocol file");
    expect("protocol", "", 2, "<FILE>");
    expect("table missing", "", 2, "error: missing: ");
}

/// Runs a command line in the folder of the programs in C, and gives its status and its output.
fn run(line: &str) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_proberen-check"));
    let output = command
        .args(line.split_whitespace())
        .current_dir("tests/programs/c")
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
    )
}

#[test]
fn many_files_get_a_verdict_each_and_the_worst_status() {
    let (sound, starving) = ("peterson.sound.txt", "exchange.starvation.txt");
    assert_eq!(run(&format!("protocol {sound} {starving}")).0, 1);
    assert_eq!(
        run(&format!(
            "protocol {sound} {starving} --require exclusion,deadlock"
        ))
        .0,
        0
    );
    assert_eq!(run(&format!("protocol {sound} --memory tso")).0, 1);
    let (status, output) = run(&format!("protocol missing {sound} {starving}"));
    let summary: Vec<&str> = output.split_once("summary").unwrap().1.lines().collect();
    assert_eq!(status, 2);
    for (line, verdict) in
        summary[summary.len() - 3..]
            .iter()
            .zip(["NO VERDICT", "SOUND", "BROKEN"])
    {
        assert!(line.contains(verdict), "{output}");
    }
}

#[test]
fn json_has_the_verdicts_and_traces_of_each_file() {
    let (_, output) =
        run("protocol --json missing lost-update.assertions.txt alternation.progress.txt");
    let files: serde_json::Value = serde_json::from_str(&output).unwrap();
    assert_eq!(
        (&files[0]["file"], &files[0]["status"]),
        (&"missing".into(), &2.into())
    );
    assert_eq!(files[1]["final_values"]["n"], serde_json::json!([2, 3, 4]));
    assert_eq!(files[1]["outputs"]["texts"][0], "The sum is 2\n");
    let progress = &files[2]["properties"][1];
    assert_eq!(
        (&progress["key"], &progress["result"]),
        (&"progress".into(), &"broken".into())
    );
    let last = progress["trace"].as_array().unwrap().last().unwrap();
    assert_eq!((&last["line"], &last["repeats"]), (&5.into(), &true.into()));
    expect(
        "table file --json --request P1,1",
        TABLE,
        0,
        "\"answer\": \"NOT NOW\"",
    );
}

#[test]
fn a_picture_is_all_that_is_printed_and_is_of_one_file() {
    let (status, output) = run("protocol --svg alternation.progress.txt");
    assert!(
        status == 1 && output.starts_with("<svg") && output.ends_with("</svg>\n"),
        "{output}"
    );
    expect("protocol --svg file file", "skip", 2, "of one file");
}
