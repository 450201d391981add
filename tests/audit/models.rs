//! Builds the loom models and runs them one to a process.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{fs, thread};

struct Model {
    name: String,
    time: Duration,
    /// The sites that it reaches.
    places: BTreeSet<String>,
}

pub struct Models {
    program: PathBuf,
    /// Quickest first, so that most weakenings are caught in milliseconds.
    models: Vec<Model>,
}

impl Models {
    /// Runs each model as it is, which must pass, to learn its time and its sites.
    pub fn build_and_run() -> Self {
        let mut this = Self {
            program: build(),
            models: Vec::new(),
        };
        let list = output_of(Command::new(&this.program).arg("--list"));
        let names: Vec<&str> =
            (list.lines().filter_map(|line| line.strip_suffix(": test"))).collect();
        this.models = in_parallel(&names, |name| this.survey(name));
        this.models.sort_by_key(|model| model.time);
        println!("{} models pass as they are", this.models.len());
        this
    }

    fn survey(&self, name: &str) -> Model {
        let log = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name.replace(':', "-"));
        fs::write(&log, "").expect("the log can be made");
        let start = Instant::now();
        let passed = succeeds(self.command(name).env("PROBEREN_AUDIT_LOG", &log));
        assert!(passed, "a model fails as it is; see `cargo loom {name}`");
        println!("model {name} passed in {:.1?}", start.elapsed());
        let places = fs::read_to_string(&log).expect("the log can be read");
        Model {
            name: name.to_owned(),
            time: start.elapsed(),
            places: places.lines().map(str::to_owned).collect(),
        }
    }

    fn command(&self, name: &str) -> Command {
        let mut command = Command::new(&self.program);
        command.args(["--exact", name]).env("RUST_BACKTRACE", "0");
        command.stdout(Stdio::null()).stderr(Stdio::null());
        command
    }

    pub fn places(&self) -> impl Iterator<Item = &str> {
        (self.models.iter()).flat_map(|model| model.places.iter().map(String::as_str))
    }

    pub fn reaching(&self, place: &str) -> Vec<&str> {
        let models = self
            .models
            .iter()
            .filter(|model| model.places.contains(place));
        models.map(|model| model.name.as_str()).collect()
    }

    pub fn passes(&self, name: &str, weakening: &str) -> bool {
        succeeds(self.command(name).env("PROBEREN_AUDIT_WEAKEN", weakening))
    }
}

fn build() -> PathBuf {
    let arguments = [
        "loom",
        "--no-run",
        "--message-format=json-render-diagnostics",
    ];
    let messages = output_of(Command::new(env!("CARGO")).args(arguments));
    let program = (messages.lines())
        .filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok())
        .find_map(|message| message["executable"].as_str().map(PathBuf::from));
    program.expect("cargo names the program that it built")
}

fn succeeds(command: &mut Command) -> bool {
    command.status().expect("the models can be run").success()
}

fn output_of(command: &mut Command) -> String {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?} failed");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// Maps `items` on all CPUs. The results come in no particular order.
pub fn in_parallel<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let worker = || -> Vec<R> {
        let mine = std::iter::from_fn(|| items.get(next.fetch_add(1, Relaxed)));
        mine.map(&work).collect()
    };
    let cpus = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|s| {
        let workers: Vec<_> = (0..cpus).map(|_| s.spawn(worker)).collect();
        (workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap()))
        .collect()
    })
}
