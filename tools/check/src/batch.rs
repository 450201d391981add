//! Works through many files, so that one bad file does not keep the others from their verdicts.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use support::{Failure, Outcome, Table};

/// What is kept of one file, for the summary or for `--json`.
pub struct Record {
    /// The verdict in capitals, or that there is none.
    pub verdict: String,
    /// A JSON object with whatever else is known.
    pub fields: Value,
}

impl Default for Record {
    fn default() -> Self {
        Self {
            verdict: "NO VERDICT".to_owned(),
            fields: json!({}),
        }
    }
}

/// Lets `work` judge each file, and then prints a summary or, `as_json`, all the records.
///
/// The outcome is the worst of theirs: a file without a verdict, or else one that is broken.
pub fn each_file(
    files: &[PathBuf],
    as_json: bool,
    work: impl Fn(&Path, &mut Record) -> Outcome,
) -> Outcome {
    if let ([only], false) = (files, as_json) {
        return work(only, &mut Record::default());
    }
    let mut summary = Table::new(["file", "status", "verdict", "because of"]);
    let mut objects = Vec::new();
    let (mut broken, mut unusable): (u64, u64) = (0, 0);
    for file in files {
        let mut record = Record::default();
        let (status, cause) = match work(file, &mut record) {
            Ok(()) => (0, None),
            Err(Failure::Usage(cause)) => (2, Some(cause)),
            Err(Failure::Broken(cause) | Failure::Other(cause)) => (1, Some(cause)),
        };
        broken += u64::from(status == 1);
        unusable += u64::from(status == 2);
        let name = file.display().to_string();
        let cause = cause.map(|it| {
            it.strip_prefix(&format!("{name}: "))
                .unwrap_or(&it)
                .to_owned()
        });
        let first_line = cause
            .iter()
            .flat_map(|it| it.lines())
            .next()
            .unwrap_or_default();
        summary.row(&[&name, &status, &record.verdict, &first_line]);
        record.fields["file"] = json!(name);
        record.fields["status"] = json!(status);
        record.fields["verdict"] = json!(record.verdict);
        record.fields["cause"] = json!(cause);
        objects.push(record.fields);
    }
    if as_json {
        say!("{:#}", Value::from(objects));
    } else {
        support::heading("summary");
        say!("{summary}");
    }
    let all = support::count(files.len() as u64, "file");
    match (unusable, broken) {
        (0, 0) => Ok(()),
        (0, _) => Err(Failure::Other(format!("broken: {broken} of {all}"))),
        _ => Err(Failure::Usage(format!(
            "no verdict: {unusable} of {all}; broken: {broken}"
        ))),
    }
}
