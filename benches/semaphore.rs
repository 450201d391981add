//! The semaphores and the pool: alone, shared, handing off, and with long queues.

mod timing;

use timing::bench;
use workloads::contenders::{queues, semaphores, with_peers};
use workloads::race::{Shape, lock_shapes};

fn main() {
    timing::main(|c| {
        let [alone, _, crowded] = lock_shapes();
        bench(c, "semaphore-alone", &[alone], &semaphores::as_locks());
        bench(c, "permits", &[crowded], &semaphores::permits());
        let field = semaphores::ping_pong();
        bench(c, "ping-pong", &[Shape::threads(2)], &field);
        let field = semaphores::buffers();
        bench(c, "semaphore-buffer", &[2, 8].map(Shape::threads), &field);
        let field = with_peers(&queues::all(), "proberen::Semaphore");
        bench(c, "semaphore-waiters", &queues::LENGTHS, &field);
    });
}
