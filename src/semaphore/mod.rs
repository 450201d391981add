//! Semaphores, and a pool that hands out the things that a semaphore would only count.

mod binary;
mod counting;
mod lease;
mod permit;
mod pool;
mod store;

pub use binary::BinarySemaphore;
pub use counting::Semaphore;
pub use lease::{Lease, OwnedLease};
pub use permit::{Permit, Request, SemaphoreRef};
pub use pool::Pool;
