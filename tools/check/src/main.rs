//! The command line of the protocol checker and the table solver.

use std::path::PathBuf;
use std::process::ExitCode;

use proberen_check::{protocol, table};

/// Checks a protocol written in pseudocode, or solves a banker's or detection exercise.
#[derive(clap::Parser)]
#[command(version, arg_required_else_help = false)]
enum Command {
    /// Run a protocol in every order, and print one that breaks it or the properties that hold
    #[command(after_long_help = protocol::GUIDE)]
    Protocol {
        /// The protocol, or - for standard input; --help describes the language
        file: PathBuf,
        #[command(flatten)]
        limits: protocol::Limits,
    },
    /// Work an allocation table step by step, and answer its questions
    #[command(after_long_help = table::GUIDE)]
    Table {
        /// The exercise, or - for standard input; --help shows the table
        file: PathBuf,
        /// Ask whether a process may have more, as in "P1 1,0,1"
        #[arg(long, conflicts_with = "dot")]
        request: Vec<String>,
        /// Print nothing but the allocation graph, to pipe into `dot -Tsvg`
        #[arg(long)]
        dot: bool,
    },
}

fn main() -> ExitCode {
    support::main(|command| match command {
        Command::Protocol { file, limits } => protocol::search_file(&file, limits.budget()),
        Command::Table { file, request, dot } => table::work_file(&file, &request, dot),
    })
}
