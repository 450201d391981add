//! The readers-writers locks, from all reads to half writes.

mod timing;
mod workloads;

use timing::{bench, lock_shapes};
use workloads::contenders::rwlocks;

fn main() {
    timing::main(|c| {
        for shape in lock_shapes() {
            bench(
                c,
                "rwlock",
                &[0, 1, 50].map(|writes| shape.writes(writes)),
                &rwlocks::general(),
            );
            bench(c, "rwlock", &[shape.writes(10)], &rwlocks::all());
        }
    });
}
