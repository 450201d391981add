//! The `_async` forms: polled by hand, and run on tokio and on futures-lite's executor.

#[path = "../support/mod.rs"]
mod support;

mod by_hand;
mod executors;
mod giving_up;
mod herd;
mod line_model;
mod offers;
mod order;
mod region;
mod wakers;
