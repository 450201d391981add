//! The types that are built from others: those of `sync`, `WaitGroup`, and the pieces for tasks.

use std::sync::Arc;

use loom::future::block_on;
use proberen::{WaitGroup, sync, task};

use crate::async_methods::set_aside;
use crate::support::{Data, SOON, model, spawn, together};

#[test]
fn a_std_like_mutex_excludes() {
    model(|| {
        let mutex = Arc::new(sync::Mutex::new(Data::default()));
        together(&mutex, 3, |mutex, _| mutex.lock().unwrap().bump());
        assert_eq!(mutex.try_lock().unwrap().get(), 3);
    });
}

#[test]
fn a_std_like_rwlock_keeps_its_writer_apart() {
    model(|| {
        let lock = Arc::new(sync::RwLock::new(Data::default()));
        together(&lock, 3, |lock, id| match id {
            0 => lock.write().unwrap().bump(),
            _ => lock.read().unwrap().get(),
        });
        assert_eq!(lock.try_write().unwrap().get(), 1);
    });
}

/// The waiter consumes the mutex as soon as its own guard is gone. The model fails if the setter uses
/// it after that, or without being ordered before it.
#[test]
fn a_std_like_mutex_may_be_freed_while_its_last_holder_is_still_unlocking() {
    model(|| {
        let latch = Arc::new((sync::Mutex::new(false), sync::Condvar::new()));
        let setter = spawn(&latch, |(is_set, changed)| {
            let mut is_set = is_set.lock().unwrap();
            *is_set = true;
            changed.notify_all();
        });
        let (is_set, changed) = &*latch;
        drop(changed.wait_while(is_set.lock().unwrap(), |is_set| !*is_set));
        // SAFETY: the mutex owns nothing, and the copy stands for the same atomic in the model.
        assert!(unsafe { std::ptr::read(is_set) }.into_inner().unwrap());
        setter.join().unwrap();
    });
}

/// Here the holder may find a sleeper, whom a third thread then wakes before the holder has.
#[test]
fn a_std_like_mutex_may_be_freed_while_its_last_holder_is_about_to_wake_a_sleeper() {
    model(|| {
        let mutex = Arc::new(sync::Mutex::new(()));
        let held = mutex.lock();
        let sleeper = spawn(&mutex, |mutex| drop(mutex.lock()));
        // This lets it go to sleep without using up a preemption.
        loom::thread::yield_now();
        let last = spawn(&mutex, |mutex| {
            drop(mutex.lock());
            sleeper.join().unwrap();
            // SAFETY: the mutex owns nothing, and the copy stands for the same atomic in the model.
            unsafe { std::ptr::read(mutex) }.into_inner().unwrap();
        });
        drop(held);
        last.join().unwrap();
    });
}

#[test]
fn a_once_lock_and_a_lazy_lock_publish_one_value() {
    model(|| {
        let shared = Arc::new((sync::OnceLock::new(), Data::default()));
        let values = together(&shared, 3, |(cell, runs), id| match id {
            0 => *cell.wait() + runs.get(),
            _ => *cell.get_or_init(|| runs.bump()) + runs.get(),
        });
        assert_eq!(values, [2; 3]);
    });
    model(|| {
        let lazy = Arc::new(sync::LazyLock::new(|| {
            let data = Data::default();
            data.bump();
            data
        }));
        assert_eq!(together(&lazy, 2, |lazy, _| lazy.get()), [1; 2]);
    });
}

#[test]
fn a_groups_waiter_sees_what_every_member_did() {
    let waits: [fn(&WaitGroup) -> bool; 4] = [
        |group| group.wait_within(None).is_ok(),
        |group| group.wait_within(SOON).is_ok(),
        WaitGroup::try_wait,
        |group| {
            block_on(group.wait_async());
            true
        },
    ];
    for wait in waits {
        model(move || {
            let (group, data) = (Arc::new(WaitGroup::new()), Arc::<[Data; 2]>::default());
            let members = [0, 1].map(|id| {
                let member = group.enter_owned();
                spawn(&data, move |data| (data[id].bump(), drop(member)))
            });
            if wait(&group) {
                assert_eq!((data[0].get(), data[1].get()), (1, 1));
            }
            members.into_iter().for_each(|it| _ = it.join().unwrap());
        });
    }
}

/// The waiter has set the group's flag, and the one who asks never does.
#[test]
fn whoever_finds_a_watched_group_empty_sees_what_its_last_member_did() {
    model(|| {
        let shared = Arc::new((WaitGroup::new(), Data::default()));
        let (group, data) = &*shared;
        let member = group.enter();
        let _waiter = set_aside(group.wait_async());
        let asker = spawn(&shared, |(group, data)| {
            !group.try_wait() || data.get() == 1
        });
        data.bump();
        drop(member);
        assert!(asker.join().unwrap());
    });
}

#[test]
fn the_end_of_one_round_does_not_release_a_waiter_of_the_next() {
    model(|| {
        let group = Arc::new(WaitGroup::new());
        let first = group.enter_owned();
        let earlier = set_aside(group.wait_async());
        let leaving = spawn(&group, |_| drop(first));
        let second = group.enter();
        let mut later = set_aside(group.wait_async());
        leaving.join().unwrap();
        assert_eq!(crate::async_methods::poll_once(later.as_mut()), None);
        drop(second);
        block_on(earlier);
        block_on(later);
    });
}

type Monitor = (task::Mutex<Data>, task::Condvar);

async fn take((jobs, arrived): &Monitor) {
    drop(
        arrived
            .wait_while(jobs.lock().await, |jobs| jobs.get() == 0)
            .await,
    );
}

#[test]
fn a_task_that_waits_misses_no_notification() {
    for notify in [task::Condvar::notify_one, task::Condvar::notify_all] {
        model(move || {
            let monitor = Arc::new(Monitor::default());
            let waiter = spawn(&monitor, |monitor| block_on(take(monitor)));
            monitor.0.blocking_lock().bump();
            notify(&monitor.1);
            waiter.join().unwrap();
        });
    }
}

#[test]
fn a_notification_that_races_with_a_drop_reaches_the_next_task() {
    model(|| {
        let monitor = Arc::new(Monitor::default());
        let [first, second] = [(); 2].map(|()| set_aside(take(&monitor)));
        let notifier = spawn(&monitor, |(jobs, arrived)| {
            jobs.blocking_lock().bump();
            arrived.notify_one();
        });
        drop(first);
        block_on(second);
        notifier.join().unwrap();
    });
}

#[test]
fn one_initializer_fills_a_cell_after_another_has_failed() {
    model(|| {
        let shared = Arc::new((task::OnceCell::new(), Data::default()));
        let values = together(&shared, 2, |(cell, runs), _| {
            let init = || async { Some(runs.bump()).filter(|&run| run > 1).ok_or(()) };
            _ = block_on(cell.get_or_try_init(init));
            let value = *block_on(cell.get_or_try_init(init)).unwrap();
            (value, runs.get())
        });
        assert_eq!(values, [(2, 2); 2]);
    });
}
