//! The software locks: under contention, and alone as their seats grow from 2 to 64.

mod timing;

use timing::bench;
use workloads::contenders::locks::{one, software_locks, with_seats};
use workloads::race::lock_shapes;

fn main() {
    timing::main(|c| {
        let shapes = lock_shapes();
        let field = [software_locks(), vec![one("parking_lot::FairMutex")]].concat();
        bench(c, "software", &shapes, &field);
        let sizes = [
            with_seats::<2>,
            with_seats::<4>,
            with_seats::<8>,
            with_seats::<16>,
            with_seats::<32>,
            with_seats::<64>,
        ];
        for (seats, field) in [2, 4, 8, 16, 32, 64].into_iter().zip(sizes) {
            bench(
                c,
                &format!("software-{seats}-seats"),
                &shapes[..1],
                &field(),
            );
        }
    });
}
