//! The protocol checker, which runs a page of pseudocode in every possible order.
//!
//! `language` compiles the text to a `program`, `machine` takes one step of it, `search` tries all
//! orders of steps, and `report` prints what it finds.

mod language;
mod limits;
mod machine;
mod meter;
mod program;
mod properties;
mod report;
mod search;
mod settings;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde_json::json;
use support::{Failure, Outcome};

use crate::batch::Record;
pub use language::GUIDE;
use program::Program;
pub use properties::{EXCLUSION, NO_DEADLOCK, NO_LIVELOCK, NO_STARVATION, PROGRESS};
use report::Report;
use report::trace::Trace;
use search::{Halt, Verdict};
pub use settings::{Memory, Settings};

/// The result of a search, in brief.
pub struct Summary {
    /// How many threads run the protocol.
    pub threads: usize,
    /// How many states the search saw.
    pub states: usize,
    /// The length of the trace that breaks a property, if there is one.
    pub steps: Option<usize>,
    /// The property that this trace breaks.
    pub broken: Option<String>,
}

/// The form in which a report is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// Print the protocol, a trace and the properties.
    Text,
    /// Print nothing, and put all of it into the record.
    Json,
    /// Print a picture of the trace.
    Svg,
}

/// Prints a protocol and what the search finds in it.
pub fn examine(name: &Path, text: &str, settings: &Settings) -> Outcome<Summary> {
    let (program, verdict) = searched(name, text, settings, Format::Text, &mut Record::default())?;
    let report = Report::new(&program, &verdict);
    say!("{}", report.text());
    Ok(Summary {
        threads: program.threads.len(),
        states: verdict.states,
        steps: report
            .shown
            .map(|found| found.path.len() + found.cycle.len()),
        broken: report
            .shown
            .map(|found| found.flaw.property(&program).to_owned()),
    })
}

/// Searches a protocol of the user's own and prints the report. It is expected to be sound, so a
/// flaw in it is a failure.
pub fn search_file(path: &Path, settings: &Settings) -> Outcome {
    judge_file(path, settings, &[], Format::Text, &mut Record::default())
}

/// Like [`search_file`], but if some properties are `required`, only they decide the outcome.
pub fn judge_file(
    path: &Path,
    settings: &Settings,
    required: &[String],
    format: Format,
    record: &mut Record,
) -> Outcome {
    let text = support::read_text(path)?;
    let judge = || {
        let (program, verdict) = searched(path, &text, settings, format, record)?;
        let decisive = properties::decisive(&program, &verdict, required);
        let mut report = Report::new(&program, &verdict);
        if let Ok(Some(found)) = decisive {
            report.shown = Some(found);
        }
        record.verdict = report.conclusion().0.to_owned();
        match format {
            Format::Text => say!("{}", report.text()),
            Format::Json => record.fields = report::json::report(&report),
            Format::Svg => say!("{}", report::picture::draw(&report)),
        }
        match decisive.map_err(|cause| support::unusable(path, cause))? {
            Some(found) => Err(Failure::Broken(found.flaw.property(&program).to_owned())),
            None => Ok(()),
        }
    };
    limits::with_stack(judge)
        .map_err(|it| support::unusable(path, format!("cannot start the search: {it}")))?
}

/// Reads a protocol and searches it. It reports what comes before a verdict, or in place of one.
fn searched(
    name: &Path,
    text: &str,
    settings: &Settings,
    format: Format,
    record: &mut Record,
) -> Outcome<(Program, Verdict)> {
    let mut program = language::parse(text).map_err(|it| support::unusable(name, it))?;
    if let Some(length) = settings.buffer_length() {
        program.add_store_buffers(length);
    }
    if format == Format::Text {
        support::heading(name.display());
        say!("{}\n", report::listing(text));
    }
    let budget = settings.budget();
    let halt = match meter::watch(|seen| search::search(&program, budget, settings.strict, seen)) {
        Ok(verdict) => return Ok((program, verdict)),
        Err(halt) => halt,
    };
    record.fields = json!({ "notes": program.notes });
    if let Halt::Fault(path, _) = &halt
        && !path.is_empty()
    {
        let trace = Trace::new(&program, path, &[]);
        record.fields["trace"] = report::json::trace(&trace);
        if format == Format::Text {
            say!(
                "{}\n\nAfter these steps, the next cannot be carried out.",
                trace.text()
            );
        }
    }
    if let Some(notes) = report::notes(&program).filter(|_| format == Format::Text) {
        say!("{notes}");
    }
    Err(support::unusable(
        name,
        report::halt::cause(&program, &halt, budget),
    ))
}
