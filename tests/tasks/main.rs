//! The `_async` forms: polled by hand, and run on tokio and on futures-lite's executor.

#[path = "../support/mod.rs"]
mod support;

mod by_hand;
mod executors;
mod giving_up;
mod order;
mod region;
mod wakers;
