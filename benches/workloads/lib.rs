//! Self-checking workloads and their contenders, shared by the benchmarks and the shootout.
//!
//! A workload is generic over the primitive it drives, so each contender gets a loop of its own
//! with the primitive's fast path inlined. [`contenders`] lists who runs each workload, [`round`]
//! runs one of them once, and [`race`] interleaves many. [`programs`] has the
//! whole programs, and the other workloads are tight loops.

#![allow(missing_docs, reason = "only the benchmarks and the shootout use it")]

pub mod barrier;
pub mod buffer;
pub mod busy;
pub mod contenders;
pub mod distance;
pub mod entrant;
pub mod exclusion;
pub mod layers;
pub mod lock;
pub mod os;
pub mod permits;
pub mod ping_pong;
pub mod programs;
pub mod queue;
pub mod race;
pub mod readers;
pub mod round;
pub mod stats;
pub mod summary;
pub mod tasks;
pub mod turns;
pub mod units;
pub mod work;
