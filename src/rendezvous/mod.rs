//! Meeting points: threads wait here for each other.

mod barrier;
mod exchanger;

pub use barrier::{Barrier, BarrierWaitResult};
pub use exchanger::Exchanger;
