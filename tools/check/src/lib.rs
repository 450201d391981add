//! The two checkers behind `proberen-check`. The examples `attempts` and `deadlock` use them too,
//! and their manual begins at `docs/protocols.md`.

#[macro_use]
extern crate support;

pub mod batch;
pub mod protocol;
pub mod table;
