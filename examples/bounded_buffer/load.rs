//! Many producers and consumers at full speed, and the checks that every buffer must pass.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use support::{Cast, Outcome};

use crate::Buffer;

#[derive(Clone, Copy)]
pub struct Load {
    pub capacity: usize,
    pub producers: u64,
    pub consumers: u64,
    pub items: u64,
}

/// Passes the numbers below `items` through the buffer, and returns the most seen in it at once.
pub fn run(buffer: &dyn Buffer<u64>, load: Load) -> Outcome<u64> {
    let Load {
        producers,
        consumers,
        items,
        ..
    } = load;
    let capacity = load.capacity as u64;
    // Puts that have ended less takes that have begun: never more than the buffer really holds.
    let [puts, takes, fullest] = &[0; 3].map(AtomicU64::new);
    let share = |thread: u64, threads: u64| (thread..items).step_by(threads as usize);

    let mut cast = Cast::new();
    for producer in 0..producers {
        cast.add(move || {
            for item in share(producer, producers) {
                buffer.put(item);
                let ended = puts.fetch_add(1, SeqCst) + 1;
                fullest.fetch_max(ended.saturating_sub(takes.load(SeqCst)), SeqCst);
                support::progress();
            }
            Vec::new()
        });
    }
    for consumer in 0..consumers {
        cast.add(move || {
            // A late start gives the producers their chance to overfill the buffer.
            support::wait_until(|| fullest.load(SeqCst) >= capacity.min(items));
            let take = |_| {
                takes.fetch_add(1, SeqCst);
                buffer.take()
            };
            share(consumer, consumers).map(take).collect()
        });
    }
    let taken = cast.race();

    ensure!(
        support::delivered(&taken, producers, items),
        "every item comes out once, in its producer's order"
    );
    let fullest = fullest.load(SeqCst);
    ensure!(
        fullest <= capacity,
        "a buffer of {capacity} never holds {fullest} items"
    );
    Ok(fullest)
}
