//! A busy host: other processes that only compute.
//!
//! Each is this same program, started again with a variable set. It ends when its standard input
//! closes, so it cannot outlive its parent however that ends.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{self, Child, Command, Stdio};
use std::{env, thread};

use super::os;
use super::work::work_alone;

const VARIABLE: &str = "PROBEREN_BUSY_NEIGHBOUR";
const READY: &str = "computing";

/// Busy processes, which end when this is dropped.
pub struct Neighbours(Vec<Child>);

impl Neighbours {
    /// Starts `per_cpu` processes for each CPU, and returns once all are running. With `arguments`,
    /// this program must come to [`serve_if_asked`].
    pub fn start(per_cpu: usize, arguments: &[&str]) -> io::Result<Self> {
        let mut neighbours = Self(Vec::new());
        for _ in 0..per_cpu * os::cpus() {
            let mut child = Command::new(env::current_exe()?)
                .args(arguments)
                .env(VARIABLE, "1")
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()?;
            let output = BufReader::new(child.stdout.take().expect("it is piped"));
            neighbours.0.push(child);
            if !(output.lines().map_while(Result::ok)).any(|line| line.ends_with(READY)) {
                return Err(io::Error::other("a busy process ended at once"));
            }
        }
        Ok(neighbours)
    }

    pub fn ids(&self) -> Vec<u32> {
        self.0.iter().map(Child::id).collect()
    }
}

impl Drop for Neighbours {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| drop(child.stdin.take()));
        self.0.iter_mut().for_each(|child| drop(child.wait()));
    }
}

/// Never returns if this process was started as a busy neighbour.
pub fn serve_if_asked() {
    if env::var_os(VARIABLE).is_none() {
        return;
    }
    thread::spawn(|| {
        loop {
            work_alone(1000);
        }
    });
    // Either call fails only if the parent has gone.
    let _ = writeln!(io::stdout(), "{READY}");
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    process::exit(0);
}
