use std::sync::Arc;

use proberen::{CancelToken, Region};

use crate::support::{Data, SOON, join_all, model, set_scene, spawn, together, until};

fn region() -> Arc<Region<Data>> {
    Arc::default()
}

#[test]
fn two_threads_take_turns() {
    model(|| {
        together(&region(), 2, |region, me| {
            for turn in [me, me + 2] {
                let data = region.enter_when(|data| data.get() == turn);
                assert_eq!(data.bump(), turn + 1);
            }
        });
    });
}

#[test]
fn two_threads_meet_by_resuming() {
    model(|| {
        together(&region(), 2, |region, _| {
            let mut data = region.enter();
            data.bump();
            data.resume_when(|data| data.get() >= 2);
            assert!(data.bump() > 2);
        });
    });
}

#[test]
fn a_woken_waiter_that_is_overtaken_waits_again() {
    model(|| {
        let region = region();
        let waiter = spawn(&region, |region| {
            region.enter_when(|data| data.get() % 2 == 1).get()
        });
        until(|| region.waiting() == 1);
        for _ in 0..3 {
            region.enter().bump();
        }
        assert_eq!(waiter.join().unwrap() % 2, 1);
    });
}

#[test]
fn one_change_lets_in_two_waiters() {
    model(|| {
        let region = region();
        let wait = |region: &Region<Data>| region.enter_when(|data| data.get() > 0).bump();
        let waiters = [(); 2].map(|()| spawn(&region, wait));
        set_scene(|| region.waiting() == 2);
        region.enter().bump();
        join_all(waiters);
        assert_eq!(region.enter().get(), 3);
    });
}

/// In the first round a waiter may let its offer expire. The second then wakes both at once.
#[test]
fn waiters_that_are_woken_together_after_a_late_one_each_get_in() {
    model(|| {
        let region = region();
        let wait = |region: &Region<Data>| {
            drop(region.enter_when(|data| data.get() > 0));
            region.enter_when(|data| data.get() > 1).bump()
        };
        let waiters = [(); 2].map(|()| spawn(&region, wait));
        set_scene(|| region.waiting() == 2);
        region.enter().bump();
        set_scene(|| region.waiting() == 2);
        region.enter().bump();
        join_all(waiters);
        assert_eq!(region.enter().get(), 4);
    });
}

#[test]
fn a_condition_is_not_evaluated_after_its_wait_has_timed_out() {
    model(|| {
        let region = region();
        let waiter = spawn(&region, |region| {
            // The model fails if another thread's call is not ordered before the read below.
            let calls = Data::default();
            let holds = |data: &Data| calls.bump() > 0 && data.get() == 1;
            let entered = region.enter_when_within(holds, SOON).map(|data| data.get());
            calls.bump();
            entered
        });
        region.enter().bump();
        assert_eq!(waiter.join().unwrap().unwrap_or(1), 1);
        assert!(region.try_enter().is_some());
    });
}

#[test]
fn resuming_is_inside_again_whether_or_not_it_times_out() {
    model(|| {
        let region = region();
        let mut data = region.enter();
        let other = spawn(&region, |region| region.enter().bump());
        let resumed = data.resume_when_within(|data| data.get() == 1, SOON);
        assert_eq!(data.bump(), 1 + usize::from(resumed.is_ok()));
        drop(data);
        other.join().unwrap();
    });
}

#[test]
fn a_woken_waiter_that_gives_up_lets_in_the_next() {
    model(|| {
        let shared = Arc::new((Region::new(Data::default()), CancelToken::new()));
        let (region, token) = &*shared;
        let quitter = spawn(&shared, |(region, token)| {
            drop(region.enter_when_within(|data| data.get() > 0, token));
        });
        set_scene(|| region.waiting() == 1);
        let next = spawn(&shared, |(region, _)| {
            region.enter_when(|data| data.get() > 0).get()
        });
        set_scene(|| region.waiting() == 2);
        region.enter().bump();
        // Getting in first keeps the woken waiter outside while it gives up.
        let overtaking = region.try_enter();
        token.cancel();
        drop(overtaking);
        quitter.join().unwrap();
        assert_eq!(next.join().unwrap(), 1);
    });
}

#[test]
fn a_reader_waits_for_its_condition_and_keeps_the_writer_out() {
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let reader = spawn(&region, |region| {
            region.read_when(|data| data.get() >= 1).get()
        });
        region.enter().bump();
        region.enter().bump();
        assert!(reader.join().unwrap() >= 1);
    });
}

#[test]
fn a_reader_that_is_handed_the_region_does_not_hide_the_next_waiter() {
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let reader = spawn(&region, |region| {
            region.read_when(|data| data.get() >= 1).get()
        });
        crate::support::set_scene(|| region.waiting() == 1);
        let writer = spawn(&region, |region| {
            region.enter_when(|data| data.get() == 1).bump()
        });
        crate::support::set_scene(|| region.waiting() == 2);
        region.enter().bump();
        crate::support::join_all([reader, writer]);
    });
}

#[test]
fn a_model_of_two_threads_ends_with_no_bound_on_preemptions() {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = None;
    builder.check(|| {
        let region = region();
        let waiter = spawn(&region, |region| {
            region.enter_when(|data| data.get() == 1).bump()
        });
        region.enter().bump();
        assert_eq!(waiter.join().unwrap(), 2);
    });
}
