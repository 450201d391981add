//! Mutexes and semaphores for tasks.

use crate::workloads::race::Contender;
use crate::workloads::tasks::{AsyncLock, exclusive, yielding};

pub fn mutexes() -> Vec<Contender> {
    vec![
        exclusive::<proberen::Region<()>>("proberen::Region"),
        exclusive::<tokio::sync::Mutex<()>>("tokio::Mutex"),
        exclusive::<async_lock::Mutex<()>>("async_lock::Mutex"),
    ]
}

pub fn semaphores() -> Vec<Contender> {
    vec![
        exclusive::<proberen::Semaphore>("proberen::Semaphore"),
        exclusive::<tokio::sync::Semaphore>("tokio::Semaphore"),
        exclusive::<async_lock::Semaphore>("async_lock::Semaphore"),
    ]
}

pub fn limiters() -> Vec<Contender> {
    vec![
        yielding::<proberen::Semaphore>("proberen::Semaphore"),
        yielding::<tokio::sync::Semaphore>("tokio::Semaphore"),
        yielding::<async_lock::Semaphore>("async_lock::Semaphore"),
    ]
}

macro_rules! async_lock {
    ($($type:ty = |$permits:pat_param| $data:expr, $take:ident;)*) => {$(
        impl AsyncLock for $type {
            fn new($permits: usize) -> Self {
                <$type>::new($data)
            }

            #[inline(always)]
            fn take(&self) -> impl Future<Output = impl Send> + Send {
                self.$take()
            }
        }
    )*};
}

async_lock! {
    proberen::Region<()> = |_| (), enter_async;
    tokio::sync::Mutex<()> = |_| (), lock;
    async_lock::Mutex<()> = |_| (), lock;
    proberen::Semaphore = |permits| permits, acquire_async;
    tokio::sync::Semaphore = |permits| permits, acquire;
    async_lock::Semaphore = |permits| permits, acquire;
}
