//! `EventCount` taking turns, in Reed and Kanodia's buffer, and with long queues. `Event` plays
//! ping-pong beside the semaphores, in their benchmark.

mod timing;

use timing::bench;
use workloads::contenders::{buffers, queues, turns, with_peers};
use workloads::race::Shape;

fn main() {
    timing::main(|c| {
        let ours = "proberen::EventCount";
        let field = with_peers(&turns::all(), ours);
        bench(c, "event-turns", &[1, 2, 64].map(Shape::threads), &field);
        let field = with_peers(&buffers::all(), ours);
        bench(c, "event-buffer", &[2, 8].map(Shape::threads), &field);
        let field = with_peers(&queues::all(), ours);
        bench(c, "event-waiters", &queues::LENGTHS, &field);
    });
}
