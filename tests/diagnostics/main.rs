//! The `diagnostics` feature. The hangs are real, and their threads are left behind, so each test
//! looks only at the threads that it has named.

mod certain;
mod cost;
mod healthy;
mod layers;
mod order;
mod profile;
mod stage;
mod suspected;
mod task_types;
mod tasks;
mod waits;
mod watching;
