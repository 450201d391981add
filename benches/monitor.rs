//! `Monitor` as a plain lock, in a buffer under each discipline, and with long queues.

mod timing;

use timing::bench;
use workloads::contenders::{buffers, locks, queues, with_peers};
use workloads::race::{Shape, lock_shapes};

fn main() {
    timing::main(|c| {
        let ours = "proberen::Monitor";
        let field = [locks::one("proberen::Monitor"), locks::baseline()];
        bench(c, "monitor", &lock_shapes(), &field);
        let field = with_peers(&buffers::all(), ours);
        bench(c, "monitor-buffer", &[2, 8].map(Shape::threads), &field);
        let field = with_peers(&queues::all(), ours);
        bench(c, "monitor-waiters", &queues::LENGTHS, &field);
    });
}
