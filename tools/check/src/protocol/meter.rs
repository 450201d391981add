//! Shows on a terminal how far a long search has come.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};

/// A search that is over sooner shows nothing.
const DELAY: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(200);

/// Runs a search, which counts its states in the number that it is given.
pub fn watch<R>(search: impl FnOnce(&AtomicUsize) -> R) -> R {
    let (seen, spinner) = (AtomicUsize::new(0), ProgressBar::new_spinner());
    if spinner.is_hidden() {
        return search(&seen);
    }
    let style = ProgressStyle::with_template("{spinner} searching: {msg} states in {elapsed}");
    spinner.set_style(style.expect("the template is valid"));
    let (running, finished) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let seen = &seen;
        scope.spawn(move || {
            let mut pause = DELAY;
            while finished.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                // Only ever displayed, so it orders nothing.
                spinner.set_message(HumanCount(seen.load(Relaxed) as u64).to_string());
                spinner.tick();
                pause = REFRESH;
            }
            spinner.finish_and_clear();
        });
        // Dropped on return and on unwinding, which lets the other thread go.
        let _running = running;
        search(seen)
    })
}
