//! The spinlocks beside the `spin` crate's.

mod timing;

use timing::bench;
use workloads::contenders::locks::{one, spinlocks};
use workloads::race::lock_shapes;

fn main() {
    timing::main(|c| {
        let field = [spinlocks(), vec![one("parking_lot::FairMutex")]].concat();
        bench(c, "spinlock", &lock_shapes(), &field);
    });
}
