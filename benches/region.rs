//! `Region` as a plain lock, in a buffer, and taking turns.

mod timing;

use timing::bench;
use workloads::contenders::{buffers, locks, turns, with_peers};
use workloads::race::{Shape, lock_shapes};

fn main() {
    timing::main(|c| {
        let ours = "proberen::Region";
        let field = [locks::one("proberen::Region"), locks::baseline()];
        bench(c, "region", &lock_shapes(), &field);
        let field = with_peers(&buffers::all(), ours);
        bench(c, "region-buffer", &[2, 8].map(Shape::threads), &field);
        let field = with_peers(&turns::all(), ours);
        bench(c, "region-turns", &[2, 64].map(Shape::threads), &field);
    });
}
