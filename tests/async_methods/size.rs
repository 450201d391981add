//! What a future weighs.

use std::sync::Arc;

use proberen::{Barrier, CancelToken, EventCount, Pool, Region, Semaphore};

#[test]
fn a_future_is_small() {
    let (semaphore, region) = (Arc::new(Semaphore::new(0)), Region::new(0));
    let (pool, barrier, token) = (
        Arc::new(Pool::new([0])),
        Barrier::new(2),
        CancelToken::new(),
    );
    let sizes = [
        size_of_val(&semaphore.acquire_async()),
        size_of_val(&semaphore.request_owned(2).acquire_async()),
        size_of_val(&pool.take_owned_async()),
        size_of_val(&region.enter_async()),
        size_of_val(&region.enter_when_async(|_| true)),
        size_of_val(&EventCount::new().wait_async(1)),
        size_of_val(&barrier.wait_async()),
        size_of_val(&token.cancelled()),
    ];
    let most = if cfg!(feature = "diagnostics") {
        256
    } else {
        160
    };
    assert!(sizes.iter().all(|&size| size <= most), "{sizes:?}");
}
