//! The spinlocks beside the `spin` crate's.

mod timing;
mod workloads;

use timing::{bench, lock_shapes};
use workloads::contenders::locks::{fair_mutex, spinlocks};

fn main() {
    timing::main(|c| {
        bench(
            c,
            "spinlock",
            &lock_shapes(),
            &[spinlocks(), vec![fair_mutex()]].concat(),
        );
    });
}
