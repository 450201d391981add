//! Printing that ends the program quietly when nobody reads any more, as in `example | head`.

use std::fmt;
use std::io::{self, Write};
use std::process;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::watchdog;

/// Set by `main` before it starts any thread. A test never sets it.
pub(crate) static IS_PROGRAM: AtomicBool = AtomicBool::new(false);

/// Like `println!`, but a closed pipe ends the program with status 0 instead of a panic.
#[macro_export]
macro_rules! say {
    () => { $crate::say!("") };
    ($($format:tt)+) => { $crate::output::line(format_args!($($format)+)) };
}

/// Prints one line. This is what `say!` calls.
pub fn line(text: fmt::Arguments<'_>) {
    if !IS_PROGRAM.load(Relaxed) {
        // The test harness captures only the standard macros.
        println!("{text}");
        return watchdog::progress();
    }
    let text = format!("{text}\n");
    // A pager may keep this write waiting for as long as its user likes.
    match watchdog::excused(|| io::stdout().write_all(text.as_bytes())) {
        Ok(()) => {}
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => process::exit(0),
        Err(error) => die(format_args!("cannot write the output: {error}")),
    }
}

/// Prints an underlined title between blank lines.
pub fn heading(title: impl fmt::Display) {
    let title = title.to_string();
    say!("\n{title}\n{}\n", "=".repeat(title.chars().count()));
}

/// Reports an error on standard error, if anyone is listening there.
pub fn complain(cause: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "error: {cause}");
}

/// Says something on standard error that is no part of the result.
pub fn note(remark: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "note: {remark}");
}

/// Reports an error and ends the program with status 1, whatever its other threads are doing.
pub fn die(cause: impl fmt::Display) -> ! {
    complain(cause);
    process::exit(1)
}

/// A number and its noun: "1 page", "2 pages".
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Items as a sentence has them: "a", "a and b", "a, b and c".
pub fn listed(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}
