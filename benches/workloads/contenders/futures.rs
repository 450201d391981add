//! Mutexes, semaphores and readers-writers locks for tasks. One line here enters a type in every
//! service and loop of its kind.

use crate::race::Contender;
use crate::tasks::{AsyncLock, ForAsyncLocks, TakeAndRelease};

/// Implements [`AsyncLock`] for each type, given its methods, and lists them all in a function.
macro_rules! field {
    ($list:ident, new(|$permits:pat_param| $data:expr):
        $($name:literal = $type:ty, $take:ident $(, $read:ident)?;)*
    ) => {
        pub(crate) fn $list<W: ForAsyncLocks>() -> Vec<Contender> {
            vec![$(W::entry::<$type>($name)),*]
        }

        $(impl AsyncLock for $type {
            fn new($permits: usize) -> Self {
                <$type>::new($data)
            }

            #[inline(always)]
            fn take(&self) -> impl Future<Output = impl Send> + Send {
                self.$take()
            }

            $(
                const HAS_READERS: bool = true;

                #[inline(always)]
                fn read(&self) -> impl Future<Output = impl Send> + Send {
                    self.$read()
                }
            )?
        })*
    };
}

field! { mutexes, new(|_| ()):
    "proberen::Region" = proberen::Region<()>, enter_async;
    "proberen::task::Mutex" = proberen::task::Mutex<()>, lock;
    "tokio::Mutex" = tokio::sync::Mutex<()>, lock;
    "async_lock::Mutex" = async_lock::Mutex<()>, lock;
}

field! { semaphores, new(|permits| permits):
    "proberen::Semaphore" = proberen::Semaphore, acquire_async;
    "proberen::task::Semaphore" = proberen::task::Semaphore, acquire;
    "tokio::Semaphore" = tokio::sync::Semaphore, acquire;
    "async_lock::Semaphore" = async_lock::Semaphore, acquire;
}

field! { rwlocks, new(|_| ()):
    "proberen::task::RwLock" = proberen::task::RwLock<()>, write, read;
    "tokio::RwLock" = tokio::sync::RwLock<()>, write, read;
    "async_lock::RwLock" = async_lock::RwLock<()>, write, read;
}

/// The mutexes, the semaphores and the readers-writers locks, each in a loop that only takes and
/// releases it. This is not generic, so that those loops are compiled here beside all the others.
pub fn take_and_release() -> [Vec<Contender>; 3] {
    [
        mutexes::<TakeAndRelease>(),
        semaphores::<TakeAndRelease>(),
        rwlocks::<TakeAndRelease>(),
    ]
}
