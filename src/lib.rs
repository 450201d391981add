//! Synchronization primitives.
