//! The constructions, one to a file.

pub mod barrier;
pub mod block_wakeup;
pub mod java_monitor;
pub mod monitor;
pub mod region;
pub mod semaphore_from_binary;
pub mod semaphore_from_event_counts;
pub mod semaphore_from_monitor;
pub mod semaphore_from_test_and_set;
pub mod ticket_lock;
pub mod wait_post;

/// Dijkstra's two operations. The common checks see every construction through them.
pub trait Pv: Sync {
    fn p(&self);
    fn v(&self);
}
