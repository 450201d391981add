//! Models of the shipped primitives, for the loom model checker. Run them with `cargo loom`.

#![cfg(loom)]

mod support;

mod semaphore;
