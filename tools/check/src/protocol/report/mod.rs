//! Puts what the search found into words and tables, into JSON, or into a picture.

mod endings;
pub mod halt;
pub mod json;
pub mod picture;
pub mod trace;

use support::Table;

use crate::protocol::program::{Op, Program};
use crate::protocol::properties::{self, Finding, Property};
use crate::protocol::search::{Counterexample, Flaw, Verdict};
use trace::Trace;

/// The width that traces and notes keep to.
const COLUMNS: usize = 100;

pub fn listing(text: &str) -> String {
    let lines = (1..).zip(text.lines());
    let numbered = lines.map(|(number, line): (u32, &str)| format!("{number:>4}  {line}"));
    let lines: Vec<String> = numbered.map(|line| line.trim_end().to_owned()).collect();
    lines.join("\n")
}

/// How the text was read, a note to a paragraph.
pub fn notes(program: &Program) -> Option<String> {
    let options = textwrap::Options::new(COLUMNS)
        .initial_indent("Note: ")
        .subsequent_indent("      ");
    let notes: Vec<String> = program
        .notes
        .iter()
        .map(|it| textwrap::fill(it, &options))
        .collect();
    (!notes.is_empty()).then(|| notes.join("\n"))
}

/// A finished search, with the flaw that the report is to lead with.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    pub program: &'a Program,
    pub verdict: &'a Verdict,
    pub shown: Option<&'a Counterexample>,
}

impl<'a> Report<'a> {
    /// A report that leads with the first flaw.
    pub fn new(program: &'a Program, verdict: &'a Verdict) -> Self {
        Self {
            program,
            verdict,
            shown: verdict.counterexamples.first(),
        }
    }

    pub fn text(&self) -> String {
        let Self {
            program,
            verdict,
            shown,
        } = *self;
        let mut parts = Vec::new();
        if let Some(found) = shown
            && !(found.path.is_empty() && found.cycle.is_empty())
        {
            parts.push(Trace::new(program, &found.path, &found.cycle).text());
        }
        let (word, meaning) = self.conclusion();
        parts.push(format!("{word}: {meaning}"));
        parts.extend(notes(program));
        if shown.is_none() {
            parts.extend(endings::presumed_idle(program, verdict));
        }
        let mut table = Table::new(["property", "result"]);
        for property in properties::findings(program, verdict) {
            table.row(&[&property.name, &self.result(&property)]);
        }
        parts.push(table.to_string());
        parts.extend(endings::final_values(program, &verdict.endings));
        parts.extend(verdict.outputs.as_ref().map(endings::outputs));
        parts.join("\n\n")
    }

    fn result(&self, property: &Property) -> String {
        match &property.finding {
            Finding::Holds
                if property.name == properties::EXCLUSION && self.program.admits_several() =>
            {
                format!("holds, with at most {} inside", self.verdict.most_inside)
            }
            Finding::Holds => "holds".to_owned(),
            Finding::HoldsIf(condition) => format!("holds only if {condition}"),
            Finding::NotChecked(why) => format!("not checked: {why}"),
            Finding::Broken(found) if found.flaw.property(self.program) == property.name => {
                "BROKEN".to_owned()
            }
            Finding::Broken(found) => match found.flaw {
                Flaw::Deadlock(_) => "BROKEN, by the deadlock".to_owned(),
                Flaw::Livelock(_) => "BROKEN, by the livelock".to_owned(),
                _ => "BROKEN, by the lack of progress".to_owned(),
            },
        }
    }

    /// The verdict in capitals, and the sentences that follow it.
    pub fn conclusion(&self) -> (&'static str, String) {
        let Self {
            program,
            verdict,
            shown,
        } = *self;
        let threads = support::count(program.threads.len() as u64, "thread");
        let states = support::count(verdict.states as u64, "reachable state");
        if let Some(found) = shown {
            let (property, explanation) = (found.flaw.property(program), self.explanation(found));
            return (
                "BROKEN",
                format!("{property}, with {threads}.\n{explanation}"),
            );
        }
        let gaps = self.gaps();
        let (word, mut meaning) = if !gaps.is_empty() {
            (
                "PARTLY CHECKED",
                format!("no flaw with {threads}, in {states}.\n{}", gaps.join("\n")),
            )
        } else if verdict.most_inside > 0 || !verdict.asserted.is_empty() {
            let mut meaning = format!("with {threads}, no property is broken in {states}.");
            if verdict.asserted.len() < program.claims.len()
                || program.has_critical() && verdict.most_inside == 0
            {
                meaning.push_str("\nNo run reaches some of them: see below.");
            }
            ("SOUND", meaning)
        } else if verdict.always_ends {
            let idle = if verdict.idleness.declared.is_empty() {
                ""
            } else {
                " or falls idle"
            };
            (
                "ENDS",
                format!("every run of {threads} ends{idle}, in {states}. Nothing is asserted."),
            )
        } else {
            let meaning = format!(
                "with {threads}, only in that nobody is held up for ever, in {states}.\n\
                 No run meets a `critical` or an `assert`, so exclusion and results were not checked."
            );
            ("SOUND", meaning)
        };
        if !verdict.idleness.declared.is_empty() {
            let names = program.names(&verdict.idleness.declared);
            meaning.push_str(&format!("\nIdle at the end, as declared: {names}."));
        }
        (word, meaning)
    }

    /// What keeps a search that found no flaw from showing that there is none.
    fn gaps(&self) -> Vec<String> {
        let Self {
            program, verdict, ..
        } = *self;
        let mut gaps = Vec::new();
        if !program.restless().is_empty() {
            gaps.push(
                "A thread without `noncritical` always wants to enter, so this does not \
                 show whether\n\
                 the others can get in while it stays away."
                    .to_owned(),
            );
        }
        if !verdict.idleness.presumed.is_empty() {
            gaps.push(format!(
                "Idle at the end: {}. Without `idle`, that cannot be told from a lost wake-up.",
                program.names(&verdict.idleness.presumed)
            ));
        }
        // `ENDS` says by itself that only the final values are known.
        if program.has_unmarked_section && !(verdict.always_ends && verdict.asserted.is_empty()) {
            gaps.push(
                "A critical section has no statement that marks it, so exclusion was not checked there.".to_owned(),
            );
        }
        if verdict.overflows {
            gaps.push(
                "Some run fills a store buffer. --buffer allows longer ones, which may show more."
                    .to_owned(),
            );
        }
        gaps
    }

    fn explanation(&self, found: &Counterexample) -> String {
        let program = self.program;
        match &found.flaw {
            Flaw::Crowded(inside) => format!(
                "The critical section holds {} at once.",
                program.names(inside)
            ),
            Flaw::Assertion(_) => "The last step finds the assertion false.".to_owned(),
            Flaw::Untrue(_, values) => {
                let when = if found.path.is_empty() {
                    "At the start"
                } else {
                    "After these steps"
                };
                match values.is_empty() {
                    true => format!("{when} it is false."),
                    false => format!("{when} it is false, with {}.", values.join(", ")),
                }
            }
            Flaw::KeptOut { waiting, by } => format!(
                "Nothing makes {} leave `noncritical`, and meanwhile {} cannot get on.",
                program.names(by),
                program.names(waiting)
            ),
            Flaw::Deadlock(stuck) => format!(
                "Nobody can ever end the wait of {}.{}",
                program.names(stuck),
                self.about_idling(found, stuck)
                    .map_or(String::new(), |it| format!("\n{it}"))
            ),
            Flaw::Livelock(busy) if program.has_critical() => format!(
                "The steps of {} repeat for ever, and never reach the critical section.",
                program.names(busy)
            ),
            Flaw::Livelock(busy) => format!(
                "The steps of {} repeat for ever. If that is intended, write `loop`.",
                program.names(busy)
            ),
            Flaw::Starves(victim) => {
                format!(
                    "Others get on again and again, and {} never does.",
                    program.names(&[*victim])
                )
            }
        }
    }

    /// Why the threads that are `stuck` in a deadlock do not count as idle, if one might think so.
    fn about_idling(&self, found: &Counterexample, stuck: &[usize]) -> Option<String> {
        let (program, threads) = (self.program, &self.program.threads);
        let state = Trace::new(program, &found.path, &[]).last_state;
        for &number in stuck {
            if let Some(condition) = &threads[number].idle {
                let (name, values) = (&threads[number].name, program.observed(condition, &state));
                let values = if values.is_empty() {
                    String::new()
                } else {
                    format!(", with {}", values.join(", "))
                };
                return Some(format!("The `idle when` of {name} is false here{values}."));
            }
        }
        let has_ended = threads
            .iter()
            .any(|it| matches!(it.next(&state).op, Op::End));
        if !has_ended || stuck.iter().any(|&it| threads[it].service.is_none()) {
            return None;
        }
        let mut never_served = self.verdict.idleness.never_served.clone();
        never_served.retain(|it| stuck.contains(it));
        Some(match never_served.is_empty() {
            true => "If a server may be left waiting once its work is done, say when that is \
             at its top,\n\
                     with `idle when c`."
                .to_owned(),
            false => format!(
                "In no run does {} get past its first wait.",
                program.names(&never_served)
            ),
        })
    }
}
