//! The `diagnostics` feature. The hangs are real, and their threads are left behind, so each test
//! looks only at the threads that it has named.

#[path = "../support/doors.rs"]
mod doors;
#[path = "../support/mod.rs"]
mod support;

mod certain;
mod order;
mod stage;
mod suspected;
mod waits;
mod watching;
