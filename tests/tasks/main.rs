//! The `_async` forms: polled by hand, and run on tokio and on futures-lite's executor.

#[path = "../support/mod.rs"]
mod support;

#[cfg(feature = "tokio")]
mod budget;
mod by_hand;
mod executors;
mod giving_up;
mod herd;
mod lasting;
mod line_model;
mod more_doors;
mod offers;
mod order;
mod owned;
mod region;
mod region_readers;
mod returning;
mod tokens;
mod wakers;
