//! The two checkers behind `proberen-check`. The examples `attempts` and `deadlock` use them too,
//! and `docs/protocols.md` is their manual.

#[macro_use]
extern crate support;

pub mod protocol;
pub mod table;
