//! The `diagnostics` feature. The hangs are real, and their threads are left behind, so each test
//! looks only at the threads that it has named.

mod blockers;
mod certain;
mod cost;
#[cfg(target_os = "linux")]
mod harmless;
mod healthy;
mod holds;
mod layers;
mod obstacles;
mod order;
mod profile;
mod quiet;
mod stacks;
mod stage;
mod suspected;
mod task_types;
mod tasks;
mod waits;
mod watching;
