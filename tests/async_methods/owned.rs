//! The owned forms borrow nothing.

use std::cell::Cell;
use std::mem;
use std::rc::Rc;
use std::sync::Arc;
use std::thread;

use fixtures::by_hand::Task;
use futures_lite::future::block_on;
use proberen::{CancelToken, OwnedRegionGuard, Pool, Region, Semaphore};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use support::{panic_message, until, watchdog};

assert_impl_all!(OwnedRegionGuard<u8>: Send, Sync, Unpin);
assert_impl_all!(OwnedRegionGuard<Cell<u8>>: Send);
assert_not_impl_any!(OwnedRegionGuard<Cell<u8>>: Sync);
assert_not_impl_any!(OwnedRegionGuard<Rc<u8>>: Send, Sync);

/// Spawns the future that `make` gets from the only `Arc`, which is dropped first.
async fn spawned<P, F>(primitive: P, make: impl FnOnce(&Arc<P>) -> F) -> F::Output
where
    F: Future<Output: Send> + Send + 'static,
{
    let future = make(&Arc::new(primitive));
    tokio::spawn(future).await.unwrap()
}

#[tokio::test]
async fn every_owned_future_can_be_spawned_and_outlives_its_arc() {
    assert_eq!(
        *spawned(Pool::new([1]), |it| it.take_owned_async()).await,
        1
    );
    assert_eq!(
        *spawned(Region::new(2), |it| it.enter_owned_async()).await,
        2
    );
    let guard = spawned(Region::new(3), |it| it.enter_when_owned_async(|&n| n == 3)).await;
    assert_eq!(*tokio::spawn(guard.resume_when(|_| true)).await.unwrap(), 3);
    let permit = spawned(Semaphore::new(4), |it| it.request_owned(4).acquire_async()).await;
    assert_eq!(permit.count(), 4);
    spawned(CancelToken::new(), |it| {
        (it.cancelled_owned(), it.cancel()).0
    })
    .await;
}

#[test]
fn the_data_may_borrow_or_have_no_size() {
    let text = String::from("local");
    let (pool, region) = (Arc::new(Pool::new([&text])), Arc::new(Region::new(&text)));
    assert_eq!(*block_on(pool.take_owned_async()), "local");
    let guard = block_on(region.enter_when_owned_async(|text| !text.is_empty()));
    assert_eq!(block_on(guard.resume_when(|_| true)).to_string(), "local");

    let slice: Arc<Region<[u8]>> = Arc::new(Region::new([1, 2]));
    block_on(slice.enter_owned_async())[0] = 3;
    assert_eq!(format!("{:?}", block_on(slice.read_async())), "[3, 2]");
}

#[test]
fn an_owned_future_of_a_pool_that_never_had_an_item_panics_at_the_call() {
    let pool: Arc<Pool<()>> = Arc::new(Pool::new([]));
    assert!(panic_message(|| pool.take_owned_async()).contains("ever owned"));
}

#[test]
fn an_owned_guard_is_not_mistaken_for_the_thread_that_took_it() {
    watchdog(|| {
        let region = Arc::new(Region::new(0));
        let mut guard = region.try_enter_owned().unwrap();
        assert!(region.try_enter_owned().is_none() && region.try_read().is_none());
        thread::scope(|s| {
            s.spawn(|| {
                until(|| region.waiting() == 1);
                *guard = 1;
                drop(guard);
            });
            assert_eq!(*region.enter(), 1);
        });
    });
}

#[test]
fn futures_and_guards_let_go_of_the_arc_however_they_end() {
    let region = Arc::new(Region::new(0));
    drop(region.enter_owned_async());
    drop(region.try_enter_owned().unwrap().resume_when(|_| false));
    let mut faulty = Task::waiting(region.enter_when_owned_async(|&n| n == 1 && panic!("faulty")));
    let resuming = Task::waiting(region.try_enter_owned().unwrap().resume_when(|&n| n == 1));
    *region.try_enter_owned().unwrap() = 1;
    assert_eq!(panic_message(|| faulty.poll()), "faulty");
    drop(resuming.finish());
    assert_eq!(Arc::strong_count(&region), 1);
    assert!(region.try_enter().is_some());
}

#[test]
fn a_forgotten_owned_future_keeps_its_region_alive() {
    let region = Arc::new(Region::new(vec![0]));
    mem::forget(Task::waiting(
        region.enter_when_owned_async(|it| it[0] == 1),
    ));
    let weak = Arc::downgrade(&region);
    drop(region);
    let region = weak.upgrade().unwrap();
    region.enter()[0] = 1;
    assert_eq!(*region.enter(), [1]);
}

#[test]
fn readers_and_owned_futures_are_small() {
    let (region, token) = (Arc::new(Region::new(0)), Arc::new(CancelToken::new()));
    let sizes = [
        size_of_val(&region.read_async()),
        size_of_val(&region.read_when_async(|_| true)),
        size_of_val(&region.enter_owned_async()),
        size_of_val(&region.enter_when_owned_async(|_| true)),
        size_of_val(&region.try_enter_owned().unwrap().resume_when(|_| true)),
        size_of_val(&token.cancelled_owned()),
        size_of_val(&token.run_until_cancelled(std::future::ready([0_u8; 999]))) - 1000,
    ];
    let records = usize::from(cfg!(feature = "diagnostics")) * 96;
    assert!(sizes.iter().all(|&size| size <= 160 + records), "{sizes:?}");
}
