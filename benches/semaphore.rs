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
        bench(
            c,
            "ping-pong",
            &[Shape::threads(2)],
            &semaphores::ping_pong(),
        );
        bench(
            c,
            "semaphore-buffer",
            &[2, 8].map(Shape::threads),
            &semaphores::buffers(),
        );
        bench(
            c,
            "semaphore-waiters",
            &queues::LENGTHS,
            &with_peers(&queues::all(), "proberen::Semaphore"),
        );
    });
}
