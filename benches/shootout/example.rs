//! Races this crate against std, parking_lot and others: in whole programs, then in tight loops.
//!
//! ```text
//! cargo run --release --example shootout
//! cargo run --release --example shootout -- --workloads programs --busy 1
//! cargo run --release --example shootout -- --locks ticket,mcslock,clh --inside 10,100,1000 --plot race.svg
//! ```
//!
//! Every workload checks itself. A contender that lets two threads in, loses an item or hangs posts
//! no figure, and the program exits with status 1. `benches/own-lock` races a lock of your own.

fn main() -> std::process::ExitCode {
    proberen_shootout::main(&[])
}
