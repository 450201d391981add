//! The crate's behaviour on real threads, through its public API.
//!
//! `every_lock`, `every_wait`, `fairness`, `ordinary_rust` and `stalled` hold the rules that types share.
//! The other files hold one family each.

mod stage;

#[cfg(target_os = "linux")]
mod busy_host;
mod every_lock;
mod every_wait;
mod fairness;
mod ordinary_rust;
#[cfg(target_os = "linux")]
mod stalled;

mod event;
mod like_std;
mod monitor;
mod mutex;
mod once;
mod pool;
mod porting;
mod region;
mod region_readers;
mod rendezvous;
mod rwlock;
mod semaphore;
mod semaphore_model;
mod software;
mod spin;
mod tokens;
mod upgrade;
mod wait_group;
