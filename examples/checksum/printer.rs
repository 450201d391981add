//! Writes the results, and the notes about files that have none.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use proberen::WaitError;
use support::Timeline;

use crate::files::{Entry, Kind};
use crate::in_order::InOrder;
use crate::line;

/// What a worker made of one entry.
pub struct Done {
    pub path: PathBuf,
    /// Nothing, unless the entry is a file.
    pub digest: Option<io::Result<[u8; 32]>>,
    pub worker: usize,
    pub micros: Range<u64>,
}

pub struct Printer<'a> {
    out: BufWriter<&'a mut dyn Write>,
    notes: &'a mut dyn Write,
    pub timeline: Option<Timeline>,
    /// For each worker, how many files it has in the timeline.
    drawn: Vec<usize>,
    pub unreadable: usize,
    pub out_of_order: bool,
}

impl<'a> Printer<'a> {
    pub fn new(
        out: &'a mut dyn Write,
        notes: &'a mut dyn Write,
        workers: usize,
        draw: bool,
    ) -> Self {
        let mut timeline = Timeline::new("microseconds");
        (0..workers).for_each(|worker| timeline.remark(lane(worker), "files: 0"));
        Self {
            out: BufWriter::new(out),
            notes,
            timeline: draw.then_some(timeline),
            drawn: vec![0; workers],
            unreadable: 0,
            out_of_order: false,
        }
    }

    pub fn print_all(&mut self, entries: &[Entry], results: &InOrder<Done>) -> io::Result<()> {
        for entry in entries {
            let done = self.next(results)?;
            self.out_of_order |= done.path != entry.path;
            self.draw(&done);
            support::excused(|| self.print(entry, &done))?;
        }
        self.flush()
    }

    /// Flushes while it waits, so that no line is held back and a closed pipe is noticed.
    fn next(&mut self, results: &InOrder<Done>) -> io::Result<Done> {
        let mut patience = Duration::ZERO;
        loop {
            match results.take_within(patience) {
                Err(WaitError::TimedOut) => self.flush()?,
                result => return result.map_err(io::Error::other),
            }
            patience = Duration::from_millis(100);
        }
    }

    fn print(&mut self, entry: &Entry, done: &Done) -> io::Result<()> {
        let problem = match (&done.digest, &entry.kind) {
            (Some(Ok(digest)), _) => return self.out.write_all(&line::format(digest, &done.path)),
            (Some(Err(error)), _) | (_, Kind::Unreadable(error)) => {
                self.unreadable += 1;
                error.to_string()
            }
            (None, Kind::Skipped(why)) => format!("skipped: {why}"),
            (None, Kind::File) => unreachable!("every file is hashed"),
        };
        self.flush()?;
        self.note(format_args!(
            "checksum: {}: {problem}",
            line::printable(&entry.path)
        ));
        Ok(())
    }

    fn draw(&mut self, done: &Done) {
        if let Some(timeline) = &mut self.timeline {
            let files = &mut self.drawn[done.worker];
            let lane = lane(done.worker);
            timeline.span(&lane, done.micros.clone(), ['#', '='][*files % 2]);
            *files += 1;
            timeline.remark(&lane, format!("files: {files}"));
        }
    }

    /// A note that cannot be written is no reason to stop.
    pub fn note(&mut self, text: fmt::Arguments) {
        let _ = support::excused(|| writeln!(self.notes, "{text}"));
    }

    fn flush(&mut self) -> io::Result<()> {
        support::excused(|| self.out.flush())
    }
}

fn lane(worker: usize) -> String {
    format!("worker {worker}")
}
