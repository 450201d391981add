//! The readers-writers locks, from all reads to half writes.

mod timing;

use timing::bench;
use workloads::contenders::rwlocks;
use workloads::race::lock_shapes;

fn main() {
    timing::main(|c| {
        for shape in lock_shapes() {
            let shapes = [0, 1, 50].map(|writes| shape.writes(writes));
            let field = rwlocks::general();
            bench(c, "rwlock", &shapes, &field);
            bench(c, "rwlock", &[shape.writes(10)], &rwlocks::all());
        }
    });
}
