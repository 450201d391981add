//! Every primitive at which tasks compete, behind one interface.

use std::sync::Arc;

use proberen::Region;
use proberen::task::{Mutex, RwLock, Semaphore};

use crate::order::{Take, take};

/// A name, and a function that makes a primitive and returns the ways to take it. The first way
/// excludes all others.
pub type Kind = (&'static str, fn() -> Vec<Take>);

pub const KINDS: [Kind; 6] = [
    ("Mutex", mutex),
    ("RwLock", || writing_and_reading(RwLock::new(()))),
    ("task::Semaphore", three_permits),
    ("Semaphore", || {
        let semaphore = Arc::new(proberen::Semaphore::new(1));
        vec![take(semaphore, |it| it.request_owned(1).acquire_async())]
    }),
    ("Region", || {
        vec![take(Arc::new(Region::new(())), |it| it.enter_owned_async())]
    }),
    ("Region with a condition", region_with_a_condition),
];

pub fn mutex() -> Vec<Take> {
    vec![take(Arc::new(Mutex::new(())), Mutex::lock_owned)]
}

pub fn writing_and_reading(lock: RwLock<()>) -> Vec<Take> {
    let lock = Arc::new(lock);
    vec![
        take(Arc::clone(&lock), RwLock::write_owned),
        take(lock, RwLock::read_owned),
    ]
}

pub fn three_permits() -> Vec<Take> {
    let semaphore = Arc::new(Semaphore::new(3));
    vec![
        take(Arc::clone(&semaphore), |it| it.acquire_many_owned(3)),
        take(Arc::clone(&semaphore), |it| it.acquire_many_owned(2)),
        take(semaphore, Semaphore::acquire_owned),
    ]
}

pub fn region_with_a_condition() -> Vec<Take> {
    let region = Arc::new(Region::new(true));
    vec![
        take(Arc::clone(&region), |it| {
            it.enter_when_owned_async(|&open| open)
        }),
        take(region, |it| it.enter_owned_async()),
    ]
}
