//! Any graph, by Conway's fork and join. A fork starts a thread. A join counts the threads that
//! reach it: the last one goes on, and the others quit. Nobody ever waits.

use std::thread;

use proberen::Mutex;

use crate::stage::Stage;

/// Whether this thread is the last to arrive.
fn join(count: &Mutex<u32>) -> bool {
    let mut count = count.lock();
    *count -= 1;
    *count == 0
}

pub fn crossed(stage: &Stage) {
    let (before_s6, before_s7) = (Mutex::new(2), Mutex::new(2));
    let to_s7 = || {
        if join(&before_s7) {
            stage.step("S7");
        }
    };
    let to_s6 = || {
        if join(&before_s6) {
            stage.step("S6");
            to_s7();
        }
    };
    thread::scope(|fork| {
        stage.step("S1");
        fork.spawn(|| {
            stage.step("S3");
            to_s6();
        });
        stage.step("S2");
        stage.step("S4");
        fork.spawn(to_s6);
        stage.step("S5");
        to_s7();
    });
}
