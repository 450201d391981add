//! A region's async readers and owned guards, and a pool's owned future.

use std::sync::Arc;

use loom::future::block_on;
use loom::thread;
use proberen::{Pool, Region};

use crate::async_methods::{poll_once, set_aside};
use crate::support::{Data, model, spawn};

#[test]
fn an_async_reader_and_an_owned_writer_exclude_each_other() {
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let reader = spawn(&region, |region| {
            let first = block_on(region.read_async()).get();
            assert!(first <= block_on(region.read_when_async(|data| data.get() == 1)).get());
        });
        block_on(region.enter_owned_async()).bump();
        reader.join().unwrap();
    });
}

#[test]
fn an_owned_guard_resumes_and_leaves_on_another_thread() {
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let guard = region.try_enter_owned().unwrap();
        let other = thread::spawn(move || {
            guard.bump();
            block_on(guard.resume_when(|data| data.get() == 2)).bump()
        });
        block_on(region.enter_when_owned_async(|data| data.get() == 1)).bump();
        assert_eq!(other.join().unwrap(), 3);
    });
}

#[test]
fn a_reader_that_is_dropped_as_it_is_let_in_keeps_no_writer_out() {
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let reader = spawn(&region, |region| {
            poll_once(region.read_when_async(|data| data.get() == 1)).map(|data| data.get())
        });
        region.enter().bump();
        block_on(region.enter_owned_async()).bump();
        assert!(reader.join().unwrap().is_none_or(|seen| seen == 1));
        assert!(region.try_enter_owned().is_some() && region.waiting() == 0);
    });
}

#[test]
fn a_task_that_goes_back_to_a_shut_line_misses_no_change() {
    fn is_odd(data: &Data) -> bool {
        data.get() % 2 == 1
    }
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let wait = |()| set_aside(region.enter_when_owned_async(is_odd));
        let [mut first, second] = [(); 2].map(wait);
        region.enter().bump();
        region.enter().bump();
        assert!(poll_once(first.as_mut()).is_none());
        let writer = spawn(&region, move |region| {
            region.enter().bump();
            drop(first);
        });
        assert_eq!(block_on(second).get(), 3);
        writer.join().unwrap();
    });
}

#[test]
fn an_owned_future_takes_the_item_that_comes_back() {
    model(|| {
        let pool = Arc::new(Pool::new([Data::default()]));
        let (lease, dropped, kept) = (
            pool.take(),
            pool.take_owned_async(),
            pool.take_owned_async(),
        );
        let task = thread::spawn(|| {
            drop(poll_once(dropped));
            block_on(kept).bump()
        });
        lease.bump();
        drop(lease);
        assert_eq!((task.join().unwrap(), pool.available()), (2, 1));
    });
}

#[test]
fn a_writer_whose_condition_is_false_lets_a_second_reader_in() {
    for is_task in [false, true] {
        model(move || {
            let region: Arc<Region<Data>> = Arc::default();
            let first = block_on(region.read_async());
            let writer = spawn(&region, move |region| match is_task {
                true => block_on(region.enter_when_async(|data| data.get() == 1)).bump(),
                false => region.enter_when(|data| data.get() == 1).bump(),
            });
            assert_eq!(block_on(region.read_async()).get(), 0);
            drop(first);
            region.enter().bump();
            assert_eq!(writer.join().unwrap(), 2);
        });
    }
}
