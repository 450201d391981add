//! Models of the shipped primitives, for the loom model checker. Run them with `cargo loom`.
//!
//! A lost wake-up shows as a deadlock, and a missing ordering as a race on `support::Data`.

#![cfg(loom)]

mod support;

mod async_methods;
mod cancel;
mod condvar;
mod deadlock;
mod event;
mod layers;
mod locks;
mod monitor;
mod mutex;
mod recursive;
mod region;
mod region_tasks;
mod rendezvous;
mod rwlock;
mod semaphore;
mod semaphore_orderings;
mod task_types;
mod upgrade;
mod users;
