use std::sync::Arc;
use std::time::Duration;

use proberen::{CancelToken, Event, Semaphore, WaitError};

use crate::support::{Data, model, spawn};

#[test]
fn cancelling_ends_a_wait_that_is_just_starting_and_publishes_to_it() {
    model(|| {
        let shared = Arc::new((CancelToken::new(), Data::default()));
        let sleeper = spawn(&shared, |(token, data)| {
            assert_eq!(token.sleep(Duration::MAX), Err(WaitError::Cancelled));
            assert_eq!(data.get(), 1);
        });
        shared.1.bump();
        shared.0.cancel();
        sleeper.join().unwrap();
    });
}

#[test]
fn one_token_ends_waits_on_two_primitives() {
    model(|| {
        let token = Arc::new(CancelToken::new());
        let waiters = [
            spawn(&token, |token| Semaphore::new(0).wait_within(token)),
            spawn(&token, |token| Event::new().wait_within(token)),
        ];
        token.cancel();
        for waiter in waiters {
            assert_eq!(waiter.join().unwrap(), Err(WaitError::Cancelled));
        }
    });
}
