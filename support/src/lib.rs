//! What proberen's examples, tools, benchmarks and tests all need, and none of them is about:
//! arguments, output, checks, a watchdog and drawing.
//!
//! It does not use proberen, so a fault in the library cannot blind the checks. An example starts
//! like this:
//!
//! ```ignore
//! #[macro_use]
//! extern crate support;
//!
//! /// The first line of `--help`.
//! #[derive(clap::Parser)]
//! struct Args {
//!     /// How many rounds to run
//!     #[arg(long, default_value_t = 3, value_parser = support::between(1usize, 100))]
//!     rounds: usize,
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     support::main(run)
//! }
//!
//! fn run(args: Args) -> support::Outcome {
//!     say!("{} rounds", args.rounds);
//!     check!(args.rounds > 0, "there was a round");
//!     Ok(())
//! }
//!
//! #[test]
//! fn one_round_passes_its_checks() {
//!     support::test(run, "--rounds 1");
//! }
//! ```
//!
//! The exit status is 0 when every check holds or the reader of the output goes away, 1 for a
//! broken check, a panic or a hang, and 2 for a bad argument or a file that cannot be used.

#[macro_use]
pub mod output;
#[macro_use]
mod check;
mod choice;
mod cli;
pub mod clock;
mod input;
mod probe;
mod shared;
pub mod table;
mod testing;
#[cfg(test)]
mod tests;
mod timeline;
mod trace;
mod watchdog;

pub use check::{Failure, Outcome, delivered, verdict};
pub use choice::Choice;
pub use cli::{
    between, cause_of, chosen, fields, main, name_of, test, test_refusal, title_of, try_run,
};
pub use clock::Cast;
pub use input::{LARGEST_FILE, nearest, read_text, unusable};
pub use output::{count, heading, listed};
pub use probe::Probe;
pub use shared::Shared;
pub use table::Table;
pub use testing::{crash, message_of, panic_message, survive, until};
pub use timeline::Timeline;
pub use trace::Trace;
pub use watchdog::{excused, patience, progress, wait_until, watchdog};
