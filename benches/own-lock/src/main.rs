//! Two locks of one's own in the shootout: one that is built on `lock_api`, and one that is not.
//!
//! ```text
//! cargo run --release --package own-lock
//! cargo run --release --package own-lock -- --locks polite,ticket --threads 1,2,4,8 --plot race.svg
//! ```

use std::ops::DerefMut;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::{sync, thread};

use proberen_shootout::{Lock, mutex};

/// A test-and-set lock that yields its CPU whenever it finds the lock taken.
struct RawPolite(AtomicBool);

// SAFETY: only the thread that changes the flag to true enters. Its acquire pairs with the release of
// the last holder.
unsafe impl lock_api::RawMutex for RawPolite {
    const INIT: Self = Self(AtomicBool::new(false));

    type GuardMarker = lock_api::GuardSend;

    fn lock(&self) {
        while !self.try_lock() {
            thread::yield_now();
        }
    }

    fn try_lock(&self) -> bool {
        !self.0.swap(true, Acquire)
    }

    unsafe fn unlock(&self) {
        self.0.store(false, Release);
    }
}

/// std's mutex, but it tries a hundred times before it waits.
struct Eager<T>(sync::Mutex<T>);

impl<T: Send + 'static> Lock for Eager<T> {
    type Data = T;

    fn new(data: T) -> Self {
        Self(sync::Mutex::new(data))
    }

    fn lock(&self) -> impl DerefMut<Target = T> {
        let tried = (0..100).find_map(|_| self.0.try_lock().ok());
        tried.unwrap_or_else(|| self.0.lock().expect("no holder panics"))
    }
}

fn main() -> ExitCode {
    proberen_shootout::main(&[
        mutex!("Polite", lock_api::Mutex<RawPolite, _>),
        mutex!("Eager", Eager<_>),
    ])
}
