//! Any graph, by semaphores. All statements start at once, and each edge is a semaphore at zero:
//! the statement before it does V, and the one after it does P.

use std::thread;

use proberen::Semaphore;

use crate::stage::Stage;

pub fn crossed(stage: &Stage) {
    let [s1_s2, s1_s3, s2_s4, s3_s6, s4_s5, s4_s6, s5_s7, s6_s7] = &[0; 8].map(Semaphore::fair);
    let statements: [(&[_], _, &[_]); 7] = [
        (&[], "S1", &[s1_s2, s1_s3]),
        (&[s1_s2], "S2", &[s2_s4]),
        (&[s1_s3], "S3", &[s3_s6]),
        (&[s2_s4], "S4", &[s4_s5, s4_s6]),
        (&[s4_s5], "S5", &[s5_s7]),
        (&[s3_s6, s4_s6], "S6", &[s6_s7]),
        (&[s5_s7, s6_s7], "S7", &[]),
    ];
    thread::scope(|scope| {
        for (before, name, after) in statements {
            scope.spawn(move || {
                before.iter().for_each(|edge: &&Semaphore| edge.wait());
                stage.step(name);
                after.iter().for_each(|edge| edge.signal());
            });
        }
    });
}
