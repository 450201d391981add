//! The spinlocks beside the `spin` crate's.

mod timing;

use timing::bench;
use workloads::contenders::locks::{fair_mutex, spinlocks};
use workloads::race::lock_shapes;

fn main() {
    timing::main(|c| {
        let field = [spinlocks(), vec![fair_mutex()]].concat();
        bench(c, "spinlock", &lock_shapes(), &field);
    });
}
