use std::sync::Arc;

use proberen::{Mutex, MutexGuard, ReentrantMutex};

use crate::support::{Data, SOON, model, set_scene, spawn, together, until};

fn waiting<T>(mutex: &Mutex<T>) -> usize {
    // SAFETY: nothing is unlocked through the raw mutex.
    unsafe { mutex.raw() }.waiting()
}

#[test]
fn a_timeout_that_races_with_the_unlock_leaves_the_mutex_free() {
    model(|| {
        let mutex = Arc::new(Mutex::new(Data::default()));
        let guard = mutex.lock();
        let timed = spawn(&mutex, |mutex| {
            mutex.try_lock_for(SOON).map(|data| data.bump())
        });
        guard.bump();
        drop(guard);
        let expected = timed.join().unwrap().unwrap_or(1);
        assert_eq!(mutex.try_lock().unwrap().get(), expected);
    });
}

#[test]
fn a_waiter_that_times_out_passes_its_wake_up_on() {
    model(|| {
        let mutex = Arc::new(Mutex::new(Data::default()));
        let guard = mutex.lock();
        let timed = spawn(&mutex, |mutex| {
            mutex.try_lock_for(SOON).map(|data| data.bump())
        });
        let patient = spawn(&mutex, |mutex| mutex.lock().bump());
        drop(guard);
        let entered = 1 + usize::from(timed.join().unwrap().is_some());
        patient.join().unwrap();
        assert_eq!(mutex.lock().get(), entered);
    });
}

#[test]
fn a_fair_unlock_is_not_overtaken() {
    model(|| {
        let mutex = Arc::new(Mutex::new(Data::default()));
        let guard = mutex.lock();
        let waiter = spawn(&mutex, |mutex| mutex.lock().bump());
        until(|| waiting(&mutex) == 1);
        MutexGuard::unlock_fair(guard);
        assert_eq!(mutex.lock().bump(), 2);
        waiter.join().unwrap();
    });
}

#[test]
fn a_fair_unlock_races_with_an_arrival() {
    model(|| {
        let mutex = Arc::new(Mutex::new(Data::default()));
        together(&mutex, 2, |mutex, _| {
            let guard = mutex.lock();
            guard.bump();
            MutexGuard::unlock_fair(guard);
        });
        assert_eq!(mutex.lock().get(), 2);
    });
}

#[test]
fn mutexes_that_share_a_queue_keep_their_waiters_apart() {
    model(|| {
        let mutexes = Arc::new([(); 2].map(|()| Mutex::new(Data::default())));
        let guards = mutexes.each_ref().map(Mutex::lock);
        let waiters = [0, 1].map(|index| spawn(&mutexes, move |all| all[index].lock().bump()));
        set_scene(|| mutexes.iter().all(|mutex| waiting(mutex) == 1));
        for guard in guards {
            guard.bump();
        }
        assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [2, 2]);
    });
}

#[test]
fn a_reentrant_mutex_is_held_until_its_last_guard_goes() {
    model(|| {
        let mutex = Arc::new(ReentrantMutex::new(Data::default()));
        together(&mutex, 2, |mutex, _| {
            let outer = mutex.lock();
            let inner = mutex.lock().bump();
            assert_eq!(outer.bump(), inner + 1);
        });
        assert_eq!(mutex.lock().get(), 4);
    });
}
