//! The `_async` methods of the types that threads use too, such as `Semaphore::acquire_async`.
//! They are polled by hand, and run on tokio and on futures-lite's executor.

#[cfg(feature = "tokio")]
mod budget;
mod executors;
mod giving_up;
mod herd;
mod lasting;
mod line_model;
mod offers;
mod order;
mod owned;
mod region;
mod region_readers;
mod returning;
mod size;
mod tokens;
mod wakers;
