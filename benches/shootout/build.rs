//! Notes the compiler and the commit, for the results to name.

use std::env;
use std::path::Path;
use std::process::Command;

/// What a command prints, if it can be run and succeeds.
fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    output.status.success().then(|| text.trim().to_owned())
}

/// The commit, with `-dirty` if the measured code differs from it.
fn commit(measured: &[&str]) -> Option<String> {
    let commit = output_of("git", &["rev-parse", "HEAD"])?;
    let status = ["--no-optional-locks", "status", "--porcelain", "--"];
    let changes = output_of("git", &[&status, measured].concat())?;
    Some(commit + if changes.is_empty() { "" } else { "-dirty" })
}

fn main() {
    let measured = ["../../src", "../workloads", "."];
    let history = output_of("git", &["rev-parse", "--git-path", "logs/HEAD"]);
    for path in measured.into_iter().chain(history.as_deref()) {
        if Path::new(path).exists() {
            println!("cargo::rerun-if-changed={path}");
        }
    }
    if let Some(commit) = commit(&measured) {
        println!("cargo::rustc-env=SHOOTOUT_COMMIT={commit}");
    }
    if let Some(compiler) = (env::var("RUSTC").ok()).and_then(|rustc| output_of(&rustc, &["-V"])) {
        println!("cargo::rustc-env=SHOOTOUT_COMPILER={compiler}");
    }
}
