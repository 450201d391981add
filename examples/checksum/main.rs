//! A real program: `sha256sum` for files and whole directories, in parallel.
//!
//! A semaphore caps the bytes in memory (`hasher.rs`). A sequencer and event counts keep the output
//! in order (`in_order.rs`). A token stops every worker when the output is closed (`checksum`).

#[macro_use]
extern crate support;

mod files;
mod hasher;
mod in_order;
mod line;
mod pipe;
mod printer;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;
use std::{fs, thread};

use clap::Parser;
use proberen::{CancelToken, Semaphore};

use files::{Entry, Kind};
use hasher::Hasher;
use in_order::InOrder;
use printer::{Done, Printer};
use support::{Failure, Outcome};

/// How many files the workers may be ahead of the output.
const AHEAD: usize = 1024;

/// Prints the SHA-256 of files, and of every file under directories, as sha256sum would
///
/// The paths come in the order given, and each directory's files sorted by path. Check the output
/// with `sha256sum -c`. A link to a file is followed. Links to directories, pipes, sockets and
/// devices are skipped with a note. A path that does not exist is refused, with exit status 2. If a
/// file cannot be read the rest go on, and the exit status is 1.
#[derive(Parser)]
struct Args {
    /// Files and directories
    #[arg(value_name = "PATH", default_value = "src")]
    paths: Vec<PathBuf>,
    /// How many files to hash at once [default: one for each processor]
    #[arg(long, short, value_parser = support::between(1usize, 256))]
    jobs: Option<usize>,
    /// The most file data to hold in memory: bytes, or a number followed by K, M or G
    #[arg(long, value_name = "SIZE", default_value = "8M", value_parser = size)]
    memory: usize,
    /// Afterwards, draw what each worker did on standard error
    #[arg(long)]
    timeline: bool,
}

fn size(text: &str) -> Result<usize, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[digits.len()..].to_ascii_uppercase().as_str() {
        "" => 1,
        "K" => 1 << 10,
        "M" => 1 << 20,
        "G" => 1 << 30,
        _ => 0,
    };
    match digits
        .parse::<usize>()
        .map(|number| number.saturating_mul(unit))
    {
        Ok(bytes @ 1..) => Ok(bytes.min(Semaphore::MAX_PERMITS)),
        _ => Err("expected a size above zero, such as 4096, 64K or 8M".to_owned()),
    }
}

fn main() -> ExitCode {
    let mut out = pipe::Watched(io::stdout());
    support::main(|args| checksum(&args, &mut out, &mut io::stderr()).map(drop))
}

/// Returns the number of bytes read.
fn checksum(args: &Args, out: &mut dyn Write, notes: &mut dyn Write) -> Outcome<u64> {
    for path in &args.paths {
        let missing = |error| Failure::Usage(format!("{}: {error}", line::printable(path)));
        fs::metadata(path).map_err(missing)?;
    }
    let listed = args.paths.iter().flat_map(|path| files::list(path));
    let entries: Vec<Entry> = support::excused(|| listed.collect());
    let processors = thread::available_parallelism().map_or(1, usize::from);
    let workers = args.jobs.unwrap_or(processors).min(entries.len());

    let stop = CancelToken::new();
    let (hasher, results) = (Hasher::new(args.memory, &stop), InOrder::new(AHEAD, &stop));
    let start = Instant::now();
    let work = |worker, entry: &Entry| {
        let began = start.elapsed().as_micros() as u64;
        let digest = matches!(entry.kind, Kind::File).then(|| hasher.hash(&entry.path));
        let (path, micros) = (
            entry.path.clone(),
            began..start.elapsed().as_micros() as u64,
        );
        Done {
            path,
            digest,
            worker,
            micros,
        }
    };
    let mut printer = Printer::new(out, notes, workers, args.timeline);
    let printed = thread::scope(|scope| {
        for worker in 0..workers {
            let (results, entries, stop) = (&results, &entries, &stop);
            scope.spawn(move || {
                let _guard = stop.cancel_on_panic();
                results.work(entries, |entry| work(worker, entry))
            });
        }
        let _guard = stop.cancel_on_panic();
        // However the printing ends, nobody wants more results.
        let printed = printer.print_all(&entries, &results);
        stop.cancel();
        printed
    });

    let (most, read) = (
        hasher.meter.most_held.into_inner(),
        hasher.meter.read.into_inner(),
    );
    ensure!(
        most <= args.memory,
        "the {most} bytes held at once are within the cap"
    );
    if let Err(error) = printed
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        return Err(Failure::Other(format!("cannot write the output: {error}")));
    }
    ensure!(
        !printer.out_of_order,
        "the results come in the order of their paths"
    );
    if let Some(timeline) = printer.timeline.take() {
        printer.note(format_args!(
            "{timeline}\nThe mark changes from one file to the next."
        ));
        let cap = args.memory;
        printer.note(format_args!(
            "Read {read} bytes, holding at most {most} of the {cap} allowed."
        ));
    }
    match printer.unreadable {
        0 => Ok(read),
        count => Err(Failure::Other(format!(
            "{count} of {} paths could not be read",
            entries.len()
        ))),
    }
}
