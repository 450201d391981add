use std::sync::Arc;

use proberen::Semaphore;

use crate::support::{Data, SOON, model, spawn};

#[test]
fn a_signal_publishes_to_its_waiter() {
    model(|| {
        let shared = Arc::new((Semaphore::new(0), Data::default()));
        let waiter = spawn(&shared, |(semaphore, data)| {
            semaphore.wait();
            assert_eq!(data.get(), 1);
        });
        shared.1.bump();
        shared.0.signal();
        waiter.join().unwrap();
    });
}

#[test]
fn a_signal_that_races_with_a_timeout_is_kept() {
    model(|| {
        let semaphore = Arc::new(Semaphore::new(0));
        let waiter = spawn(&semaphore, |semaphore| semaphore.wait_within(SOON).is_ok());
        semaphore.signal();
        let taken = usize::from(waiter.join().unwrap());
        assert_eq!(taken + semaphore.available(), 1);
    });
}

#[test]
fn two_signals_wake_two_sleepers() {
    model(|| {
        let semaphore = Arc::new(Semaphore::new(0));
        let waiters = [(); 2].map(|()| spawn(&semaphore, Semaphore::wait));
        semaphore.signal();
        semaphore.signal();
        for waiter in waiters {
            waiter.join().unwrap();
        }
        assert_eq!(semaphore.available(), 0);
    });
}
