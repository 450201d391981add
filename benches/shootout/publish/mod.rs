//! Races the programs on an idle host and on busy ones, and writes the figures into the manual.

mod markdown;

use std::fs;
use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use clap::Parser;

use crate::kind::Part;
use crate::options::Options;
use crate::results::Results;
use crate::{Failure, heats, plot};

const CHART: &str = "docs/programs.svg";

/// A place in a page that holds figures. It lies between `<!-- name: begin -->` and
/// `<!-- name: end -->`.
struct Slot {
    page: &'static str,
    name: &'static str,
}

const TABLES: Slot = Slot {
    page: "docs/performance.md",
    name: "programs",
};

/// The README may do without it.
const HEADLINE: Slot = Slot {
    page: "README.md",
    name: "headline",
};

/// The commands whose figures are published: the plain shootout, and the programs on busy hosts.
/// There a thread gets its CPU in slices of milliseconds, and a round needs many.
const COMMANDS: [&str; 3] = [
    "shootout",
    "shootout --workloads programs --busy 1 --duration 100ms",
    "shootout --workloads programs --busy 4 --duration 100ms",
];

/// Writes nothing unless every contender passes its checks.
pub fn publish(options: &Options, root: &Path, out: &mut dyn Write) -> Result<(), Failure> {
    // A page with no place for the figures should fail now, not after the race.
    TABLES.require(root)?;
    HEADLINE.find(root)?;

    let mut hosts = Vec::new();
    for command in COMMANDS {
        hosts.push(race_programs(command, options, out)?);
        writeln!(out)?;
    }
    let (idle, busy) = (&hosts[0], &hosts[1]);
    write(&root.join(CHART), &plot::draw_groups(idle, busy)?, out)?;
    TABLES.fill(root, &markdown::tables(&hosts), out)?;
    if HEADLINE.find(root)?.is_some() {
        HEADLINE.fill(root, &markdown::headline(&hosts), out)?;
    }
    Ok(())
}

/// Runs the programs of `command` in rounds as long as its own, so that the figures are the ones
/// that it prints. Only the number of rounds differs.
fn race_programs(command: &str, given: &Options, out: &mut dyn Write) -> Result<Results, Failure> {
    let mut options = Options::parse_from(command.split(' '));
    let mut heats = heats::heats(&options)?;
    let length = heats::schedule(&options, &heats, Duration::ZERO).length;
    (options.duration, options.rounds) = (given.duration.or(Some(length)), given.rounds);
    heats.retain(|heat| heat.kind.part() == Part::Programs);
    let results = crate::race(&options, &heats, out)?;
    crate::refuse_faults(&results)?;
    Ok(results)
}

impl Slot {
    fn markers(&self) -> [String; 2] {
        ["begin", "end"].map(|edge| format!("<!-- {}: {edge} -->", self.name))
    }

    /// The page's text and the part between the markers, or `None` if it has neither marker.
    fn find(&self, root: &Path) -> Result<Option<(String, Range<usize>)>, Failure> {
        let path = root.join(self.page);
        let text = fs::read_to_string(&path)
            .map_err(|e| Failure::Usage(format!("cannot read {}: {e}", path.display())))?;
        let [begin, end] = self.markers();
        let places = |marker| Vec::from_iter(text.match_indices(marker).map(|found| found.0));
        match (&places(&begin)[..], &places(&end)[..]) {
            ([], []) => Ok(None),
            (&[from], &[to]) if from < to => Ok(Some((text, from + begin.len()..to))),
            _ => Err(self.misplaced()),
        }
    }

    fn require(&self, root: &Path) -> Result<(String, Range<usize>), Failure> {
        self.find(root)?.ok_or_else(|| self.misplaced())
    }

    fn misplaced(&self) -> Failure {
        let (page, [begin, end]) = (self.page, self.markers());
        Failure::Usage(format!(
            "{page} needs one {begin} and, after it, one {end} to say where the figures go"
        ))
    }

    /// Reads the page anew, to keep what was edited during the race.
    fn fill(&self, root: &Path, figures: &str, out: &mut dyn Write) -> Result<(), Failure> {
        let (mut text, between) = self.require(root)?;
        text.replace_range(between, &format!("\n\n{figures}\n"));
        write(&root.join(self.page), &text, out)
    }
}

fn write(path: &Path, text: &str, out: &mut dyn Write) -> Result<(), Failure> {
    fs::write(path, text).map_err(|error| Failure::cannot_write(path, &error))?;
    Ok(writeln!(out, "wrote {}", path.display())?)
}
