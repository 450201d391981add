//! Semaphores, and a pool that hands out the things that a semaphore would only count.

mod binary;
mod counting;
mod permit;
mod pool;

pub use binary::BinarySemaphore;
pub use counting::Semaphore;
pub use permit::{Permit, Request, SemaphoreRef};
pub use pool::{Lease, Pool};
