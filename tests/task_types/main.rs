//! The types of `proberen::task`: polled by hand, run on tokio, and shared with threads.

mod condvar;
mod guards;
mod kinds;
mod late;
#[cfg(feature = "tokio")]
mod liveness;
mod notify;
mod once_cell;
mod order;
#[cfg(feature = "tokio")]
mod paused;
mod readers;
#[cfg(feature = "diagnostics")]
mod reports;
mod runtime;
mod semaphore;
mod set_aside;
mod traits;
