//! The protocols themselves, one to a file, each to be read beside its paper.
//!
//! Use them through the aliases in [`software`](super), or name one in a [`Lock`](super::Lock):
//!
//! ```
//! use proberen::software::{Lock, algorithm};
//!
//! // A bakery whose numbers fit in a byte.
//! let lock = Lock::<algorithm::Bakery<4, 255>, _>::new(0);
//! *lock.seat().unwrap().lock() += 1;
//! ```

mod bakery;
mod black_white_bakery;
mod burns;
mod dekker;
mod dijkstra;
mod eisenberg_mcguire;
mod filter;
mod knuth;
mod lamport_fast;
mod peterson;
mod szymanski;
mod tournament;

pub use bakery::Bakery;
pub use black_white_bakery::BlackWhiteBakery;
pub use burns::Burns;
pub use dekker::Dekker;
pub use dijkstra::Dijkstra;
pub use eisenberg_mcguire::EisenbergMcGuire;
pub use filter::Filter;
pub use knuth::Knuth;
pub use lamport_fast::LamportFast;
pub use peterson::Peterson;
pub use szymanski::Szymanski;
pub use tournament::Tournament;
