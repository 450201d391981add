//! The four strict policies. Each is one rule: may this reader go ahead of a waiting writer?
//!
//! The rest is common. A reader always enters when no writer is active or waiting, and a writer
//! enters, in order of arrival, when the lock is free and no reader may.

/// The admission rule of a [`RawStrictRwLock`](super::RawStrictRwLock). It cannot be implemented
/// outside this crate.
pub trait Policy: private::Rule {}

pub(super) mod private {
    /// What a rule knows about a reader when a writer is waiting.
    pub struct Reader {
        /// It came before every waiting writer.
        pub came_first: bool,
        /// It was waiting when a writer left, just now.
        pub saw_writer_leave: bool,
    }

    pub trait Rule {
        /// Whether `goes_ahead` is always true.
        const READERS_IGNORE_WRITERS: bool = false;

        fn goes_ahead(reader: Reader) -> bool;
    }
}

use private::{Reader, Rule};

/// The policy of a [`ReaderFirstRwLock`](super::ReaderFirstRwLock).
///
/// ```
/// use proberen::lock_api::RwLock;
/// use proberen::rwlock::{RawStrictRwLock, ReaderFirst};
///
/// assert_eq!(*RwLock::<RawStrictRwLock<ReaderFirst>, _>::new(1).read(), 1);
/// ```
#[derive(Debug)]
pub enum ReaderFirst {}

impl Policy for ReaderFirst {}

impl Rule for ReaderFirst {
    const READERS_IGNORE_WRITERS: bool = true;

    fn goes_ahead(_: Reader) -> bool {
        true
    }
}

/// The policy of a [`WriterFirstRwLock`](super::WriterFirstRwLock).
///
/// ```
/// use proberen::lock_api::RwLock;
/// use proberen::rwlock::{RawStrictRwLock, WriterFirst};
///
/// assert_eq!(*RwLock::<RawStrictRwLock<WriterFirst>, _>::new(1).read(), 1);
/// ```
#[derive(Debug)]
pub enum WriterFirst {}

impl Policy for WriterFirst {}

impl Rule for WriterFirst {
    fn goes_ahead(_: Reader) -> bool {
        false
    }
}

/// The policy of a [`PhaseFairRwLock`](super::PhaseFairRwLock).
///
/// ```
/// use proberen::lock_api::RwLock;
/// use proberen::rwlock::{PhaseFair, RawStrictRwLock};
///
/// assert_eq!(*RwLock::<RawStrictRwLock<PhaseFair>, _>::new(1).read(), 1);
/// ```
#[derive(Debug)]
pub enum PhaseFair {}

impl Policy for PhaseFair {}

impl Rule for PhaseFair {
    fn goes_ahead(reader: Reader) -> bool {
        reader.came_first || reader.saw_writer_leave
    }
}

/// The policy of a [`FifoRwLock`](super::FifoRwLock).
///
/// ```
/// use proberen::lock_api::RwLock;
/// use proberen::rwlock::{Fifo, RawStrictRwLock};
///
/// assert_eq!(*RwLock::<RawStrictRwLock<Fifo>, _>::new(1).read(), 1);
/// ```
#[derive(Debug)]
pub enum Fifo {}

impl Policy for Fifo {}

impl Rule for Fifo {
    fn goes_ahead(reader: Reader) -> bool {
        reader.came_first
    }
}
