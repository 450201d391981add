//! Where and how a run was made, so that a reader can make it again.

use std::process::Command;
use std::{env, fs};

use serde::Serialize;
use workloads::os;

use crate::options::Options;

/// What the system does not say is `None`.
#[derive(Serialize)]
pub struct Provenance {
    version: &'static str,
    os: &'static str,
    arch: &'static str,
    pub cpus: usize,
    pub busy_per_cpu: usize,
    pub rounds: u32,
    pub pinned: bool,
    pub cpu_model: Option<String>,
    kernel: Option<String>,
    compiler: Option<&'static str>,
    /// That of proberen, with `-dirty` if its code had been changed.
    commit: Option<&'static str>,
    command: String,
}

fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout).trim().to_owned();
    (output.status.success() && !text.is_empty()).then_some(text)
}

/// The value on the first line of `text` that reads `name: value`.
fn field_of(text: &str, name: &str) -> Option<String> {
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let (_, value) = fields.find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?;
    Some(value.trim().to_owned())
}

fn cpu_model() -> Option<String> {
    let name_in = |text: String| field_of(&text, "model name");
    // Linux on Arm has only numbers in that file.
    (fs::read_to_string("/proc/cpuinfo").ok().and_then(name_in))
        .or_else(|| output_of("lscpu", &[]).and_then(name_in))
        .or_else(|| output_of("sysctl", &["-n", "machdep.cpu.brand_string"]))
        .or_else(|| env::var("PROCESSOR_IDENTIFIER").ok())
}

/// The command line as a shell would read it, without the program's folder.
fn command() -> String {
    let mut words = Vec::from_iter(env::args_os().map(|word| word.to_string_lossy().into_owned()));
    if let Some(program) = words.first_mut() {
        *program = program
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default()
            .into();
    }
    let is_plain = |c: char| c.is_alphanumeric() || "-_.,:/=+".contains(c);
    let quoted = |word: String| match !word.is_empty() && word.chars().all(is_plain) {
        true => word,
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    Vec::from_iter(words.into_iter().map(quoted)).join(" ")
}

impl Provenance {
    pub fn new(options: &Options) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION"),
            os: env::consts::OS,
            arch: env::consts::ARCH,
            cpus: os::cpus(),
            busy_per_cpu: options.busy,
            rounds: options.rounds,
            pinned: options.pin,
            cpu_model: cpu_model(),
            kernel: output_of("uname", &["-sr"]),
            compiler: option_env!("SHOOTOUT_COMPILER"),
            commit: option_env!("SHOOTOUT_COMMIT"),
            command: command(),
        }
    }

    /// The main points, on one line.
    pub fn conditions(&self) -> String {
        let Self {
            version, os, arch, ..
        } = self;
        let busy = match self.busy_per_cpu {
            0 => String::new(),
            1 => " and a busy process for each".into(),
            count => format!(" and {count} busy processes for each"),
        };
        let pinned = if self.pinned { ", threads pinned" } else { "" };
        let cpus = support::count(self.cpus as u64, "CPU");
        let rounds = support::count(self.rounds.into(), "round");
        format!("proberen {version} on {os} {arch} with {cpus}{busy}{pinned}, median of {rounds}")
    }
}
