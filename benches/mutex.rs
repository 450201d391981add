//! `Mutex` alone and contended, with short and long critical sections, and `Condvar` in a buffer.

mod timing;

use timing::bench;
use workloads::contenders::{buffers, locks, with_peers};
use workloads::os::cpus;
use workloads::race::Shape;

fn main() {
    timing::main(|c| {
        let alone = [
            locks::mutexes(),
            vec![locks::one("proberen::ReentrantMutex")],
        ]
        .concat();
        bench(c, "mutex", &[Shape::threads(1).work(1, 0)], &alone);
        for per_cpu in [1, 4, 32] {
            let shape = Shape::threads(per_cpu * cpus().max(2));
            let shapes = [shape.work(1, 0), shape.work(20, 50), shape.work(200, 1000)];
            bench(c, "mutex", &shapes, &locks::mutexes());
        }
        let buffers = with_peers(&buffers::all(), "proberen::Condvar");
        bench(c, "condvar-buffer", &[2, 8].map(Shape::threads), &buffers);
    });
}
