//! A tokio program whose parking_lot is patched. `.ci/outside` runs it, to see that it gets a report
//! of its hang and a profile of its waits.

use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;
use proberen::diagnostics::{contention, report};

static LOCKS: [Mutex<()>; 3] = [const { Mutex::new(()) }; 3];
static BOTH_HOLD_ONE: Barrier = Barrier::new(2);

/// Returns the text once it names this file.
fn eventually(text: impl Fn() -> String) -> String {
    loop {
        let text = text();
        if text.contains(file!()) {
            return text;
        }
        thread::sleep(Duration::from_millis(10));
    }
}

fn main() {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder.worker_threads(2).build().unwrap();

    let held = LOCKS[2].lock();
    runtime.spawn(async { drop(LOCKS[2].lock()) });
    eventually(|| report().waits().iter().map(ToString::to_string).collect());
    drop(held);
    assert!(eventually(|| contention().to_string()).contains("held a Mutex"));

    for own in 0..2 {
        runtime.spawn(async move {
            let _held = LOCKS[own].lock();
            BOTH_HOLD_ONE.wait();
            drop(LOCKS[1 - own].lock());
        });
    }
    let deadlock = || report().deadlocks().first().map(ToString::to_string);
    assert!(eventually(|| deadlock().unwrap_or_default()).contains("2 threads"));
    runtime.shutdown_background();
}
