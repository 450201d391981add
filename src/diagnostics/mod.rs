//! Makes a hang explain itself: who waits for what, who holds it, and at which lines.
//!
//! With the `diagnostics` feature, every blocking primitive keeps a record, including those that a
//! dependency uses. The program needs no change: set `PROBEREN_WATCH=5s` and read standard error.
//! For a program that is only slow, [`contention`] says which lines hold the others up, and
//! `PROBEREN_PROFILE=path` keeps that in a file. `PROBEREN_BACKTRACE=1` adds stacks to both.
//!
//! ```
//! use proberen::{Mutex, diagnostics};
//!
//! static LOG: Mutex<()> = Mutex::new(());
//!
//! std::thread::spawn(|| {
//!     let _first = LOG.lock();
//!     let _second = LOG.lock(); // waits for itself
//! });
//! let report = loop {
//!     match diagnostics::report() {
//!         report if report.deadlocks().is_empty() => std::thread::yield_now(),
//!         report => break report,
//!     }
//! };
//! assert!(report.to_string().starts_with("deadlock: 1 thread"));
//! ```
//!
//! The [`spin`](crate::spin) and [`software`](crate::software) locks are not recorded, and nor is a
//! wait on anything outside this crate.
//! [Deadlock](https://docs.rs/crate/proberen/latest/source/docs/deadlock.md)
//! explains how to read a report.

mod analysis;
mod blockers;
mod census;
mod dot;
mod environment;
mod facts;
mod long_waits;
mod obstacles;
mod order;
mod profile;
mod profile_file;
mod profile_text;
mod reduction;
mod report;
mod report_text;
#[cfg(feature = "serde")]
mod serialize;
mod stack;
mod tasks;
mod text;
mod watch;

use std::time::Duration;

pub use crate::trace::{Access, Delays, Primitive, Stack};
pub use blockers::Blocker;
pub(crate) use environment::obey_environment;
pub use facts::{Hold, Party, Wait};
pub use order::{OrderStep, OrderWarning, order_warnings};
pub use profile::{Cause, HolderLine, Profile, WaiterLine, contention, reset_contention};
pub use report::{Deadlock, Reason, Report, Suspicion, report};
pub use watch::{Watcher, watch, watch_holds, watch_suspected};

/// How long a suspicion must last to be worth an alarm. A healthy program passes through states that
/// look like hangs, and a busy executor may take a good part of this to poll a task.
const LASTING: Duration = Duration::from_secs(1);
