//! The plain shared variable of the textbooks.

use std::ops::DerefMut;
use std::panic::Location;
use std::sync::Mutex;

use crate::output::die;

/// A variable that something else, usually a semaphore, is meant to protect.
///
/// It never waits, so it cannot mend a wrong solution. If two threads use it at once, the program
/// ends with an error that says where.
#[derive(Default)]
pub struct Shared<T>(Mutex<T>);

impl<T> Shared<T> {
    /// A variable that starts as `value`.
    pub const fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    /// The value. Let go of it before letting the next thread in.
    #[track_caller]
    pub fn get(&self) -> impl DerefMut<Target = T> {
        let place = Location::caller();
        let broken = |_| {
            die(format_args!(
                "two threads use one variable at once, at {place}"
            ))
        };
        self.0.try_lock().unwrap_or_else(broken)
    }
}
