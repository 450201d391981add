//! The command line of the protocol checker and the table solver.

use std::path::PathBuf;
use std::process::ExitCode;

use proberen_check::protocol::Format;
use proberen_check::{batch, protocol, table};
use support::{Failure, Outcome};

/// Checks a protocol written in pseudocode, or solves a banker's or detection exercise.
#[derive(clap::Parser)]
#[command(version, arg_required_else_help = false)]
enum Command {
    /// Run a protocol in every order, and print one that breaks it or the properties that hold
    #[command(after_long_help = protocol::GUIDE)]
    Protocol {
        /// The protocols, or - for standard input; --help describes the language
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Let only these decide the exit status: exclusion, assertions, progress, deadlock,
        /// livelock, starvation, or the name of an assertion
        #[arg(long, value_name = "PROPERTIES", value_delimiter = ',')]
        require: Vec<String>,
        /// Print nothing but the verdicts and traces of each file, as JSON
        #[arg(long)]
        json: bool,
        /// Print nothing but a picture of the trace, as in `--svg mine.txt > trace.svg`
        #[arg(long, conflicts_with = "json")]
        svg: bool,
        #[command(flatten)]
        settings: protocol::Settings,
    },
    /// Work an allocation table step by step, and answer its questions
    #[command(after_long_help = table::GUIDE)]
    Table {
        /// The exercises, or - for standard input; --help shows the table
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Ask whether a process may have more, as in "P1 1,0,1"
        #[arg(long, conflicts_with = "dot")]
        request: Vec<String>,
        /// Print nothing but the verdict and answers of each file, as JSON
        #[arg(long)]
        json: bool,
        /// Print nothing but the allocation graph, to pipe into `dot -Tsvg`
        #[arg(long, conflicts_with = "json")]
        dot: bool,
    },
    #[command(external_subcommand)]
    Other(Vec<String>),
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Other(words) => Err(Failure::Usage(format!(
            "say what {0:?} is: `proberen-check protocol {0}` or `proberen-check table {0}`",
            words[0]
        ))),
        Command::Protocol {
            files, svg: true, ..
        }
        | Command::Table {
            files, dot: true, ..
        } if files.len() > 1 => Err(Failure::Usage(format!(
            "a picture is of one file, not of {}: draw each by itself",
            files.len()
        ))),
        Command::Protocol {
            files,
            require,
            json,
            svg,
            settings,
        } => {
            let format = match (json, svg) {
                (true, _) => Format::Json,
                (_, true) => Format::Svg,
                _ => Format::Text,
            };
            batch::each_file(&files, json, |file, record| {
                protocol::judge_file(file, &settings, &require, format, record)
            })
        }
        Command::Table {
            files,
            request,
            dot: true,
            ..
        } => table::work_file(&files[0], &request, true),
        Command::Table {
            files,
            request,
            json,
            ..
        } => batch::each_file(&files, json, |file, record| {
            if files.len() > 1 && !json {
                support::heading(file.display());
            }
            table::solve_file(file, &request, json, record)
        }),
    }
}
