//! From the command line to the exit status.

use std::fmt::Display;
use std::path::PathBuf;
use std::process::{self, ExitCode};
use std::str::FromStr;
use std::sync::atomic::Ordering::Relaxed;
use std::{env, iter, panic};

use clap::{Parser, ValueEnum};

use crate::{Failure, Outcome, output, watchdog};

/// The name of the running program's file.
fn program() -> String {
    let path = PathBuf::from(env::args_os().next().unwrap_or_default());
    path.file_stem().unwrap_or_default().display().to_string()
}

/// Parses the command line, runs the example under the watchdog and reports how it ended.
pub fn main<A: Parser>(run: impl FnOnce(A) -> Outcome) -> ExitCode {
    output::IS_PROGRAM.store(true, Relaxed);
    // A thread that panics would leave the others waiting for it.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        report(panic);
        process::exit(1);
    }));

    let outcome = match A::try_parse_from(env::args_os()) {
        Ok(args) => watchdog::watch(&program(), || run(args)),
        Err(error) if error.use_stderr() => Err(Failure::Usage(cause_of(&error))),
        Err(help) => {
            say!("{}", help.to_string().trim_end());
            Ok(())
        }
    };
    let Err(failure) = outcome else {
        return ExitCode::SUCCESS;
    };
    output::complain(&failure);
    match failure {
        Failure::Usage(_) => ExitCode::from(2),
        Failure::Broken(_) | Failure::Other(_) => ExitCode::FAILURE,
    }
}

/// For tests: runs the example as if `arguments`, split at spaces, were its command line.
pub fn try_run<A: Parser>(run: impl FnOnce(A) -> Outcome, arguments: &str) -> Outcome {
    let name = program();
    let words = iter::once(&*name).chain(arguments.split_whitespace());
    let args = A::try_parse_from(words).map_err(|error| Failure::Usage(cause_of(&error)))?;
    watchdog::watch(&format!("{name} {arguments}"), || run(args))
}

/// For tests: like [`try_run`], but panics unless every check holds.
#[track_caller]
pub fn test<A: Parser>(run: impl FnOnce(A) -> Outcome, arguments: &str) {
    if let Err(failure) = try_run(run, arguments) {
        panic!("{arguments}: {failure}");
    }
}

/// For tests: panics unless the arguments are refused, with a cause of one line.
#[track_caller]
pub fn test_refusal<A: Parser>(run: impl FnOnce(A) -> Outcome, arguments: &str) {
    match try_run(run, arguments) {
        Err(Failure::Usage(cause)) => assert_eq!(cause.lines().count(), 1, "{cause}"),
        outcome => panic!("{arguments}: not refused, but {outcome:?}"),
    }
}

/// Keeps the first paragraph of clap's report, which is the cause, and drops the usage text.
pub fn cause_of(error: &clap::Error) -> String {
    let report = error.to_string();
    let cause = report.trim_start_matches("error: ").lines().map(str::trim);
    let cause: Vec<_> = cause.take_while(|line| !line.is_empty()).collect();
    cause.join(" ")
}

/// A `value_parser` for a whole number from `low` to `high`, both included.
pub fn between<N>(low: N, high: N) -> impl Fn(&str) -> Result<N, String> + Clone
where
    N: FromStr + PartialOrd + Display + Copy,
{
    move |text| match text.parse() {
        Ok(number) if low <= number && number <= high => Ok(number),
        _ => Err(format!("expected a whole number from {low} to {high}")),
    }
}

/// Parses numbers joined by colons, such as `3:10`. Each must lie in its named range.
pub fn fields<const N: usize>(
    text: &str,
    ranges: [(&str, u64, u64); N],
) -> Result<[u64; N], String> {
    let parts: Vec<_> = text.split(':').collect();
    if parts.len() != N {
        return Err(format!(
            "expected {}",
            ranges.map(|(name, ..)| name).join(":")
        ));
    }
    let mut numbers = [0; N];
    for ((number, part), (name, low, high)) in numbers.iter_mut().zip(parts).zip(ranges) {
        *number = between(low, high)(part).map_err(|cause| format!("{cause} for {name}"))?;
    }
    Ok(numbers)
}

/// A variant's line in `--help`, and how to select it: a title for its part of the output.
pub fn title_of(prefix: &str, variant: &impl ValueEnum) -> String {
    let value = variant.to_possible_value().expect("no variant is skipped");
    let help = value.get_help().expect("every variant has a doc comment");
    format!("{help} ({prefix} {})", value.get_name())
}

/// The variants that were asked for (an `Option` or a `Vec`), or all of them if none was.
pub fn chosen<V: ValueEnum>(asked: impl IntoIterator<Item = V>) -> Vec<V> {
    let asked: Vec<V> = asked.into_iter().collect();
    if asked.is_empty() {
        V::value_variants().to_vec()
    } else {
        asked
    }
}

/// A variant as it is spelled on the command line.
pub fn name_of(variant: &impl ValueEnum) -> String {
    let value = variant.to_possible_value().expect("no variant is skipped");
    value.get_name().to_owned()
}
