//! `Barrier`, and `Exchanger` as a barrier for two.

mod timing;

use timing::bench;
use workloads::contenders::barriers;
use workloads::race::Shape;

fn main() {
    timing::main(|c| {
        let field = barriers::all();
        bench(c, "barrier", &[2, 8, 64].map(Shape::threads), &field);
    });
}
