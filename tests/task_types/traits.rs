//! Auto traits, and what the futures borrow and weigh.

use std::cell::Cell;
use std::marker::PhantomPinned;
use std::rc::Rc;
use std::sync::Arc;

use proberen::task::futures::{Notified, OwnedNotified};
use proberen::task::*;
use static_assertions::{assert_impl_all, assert_not_impl_any};

type OnlySend = Cell<u8>;
type OnlySync = std::sync::MutexGuard<'static, u8>;

macro_rules! each {
    ($assert:ident $traits:tt: $($type:ty),* $(,)?) => { $(each!(@one $assert $traits $type);)* };
    (@one $assert:ident [$($trait:path),*] $type:ty) => { $assert!($type: $($trait),*); };
}

each! { assert_impl_all [Send, Sync, Unpin]:
    Mutex<OnlySend>, RwLock<u8>, Semaphore, Notify, Barrier, PollSemaphore,
    SemaphorePermit<'static>, OwnedSemaphorePermit,
    MutexGuard<'static, PhantomPinned>, OwnedRwLockReadGuard<PhantomPinned>,
}
each! { assert_impl_all [Send, Sync]: Notified<'static>, OwnedNotified }
each! { assert_not_impl_any [Unpin]: Notified<'static>, OwnedNotified }
each! { assert_impl_all [Send]:
    RwLock<OnlySend>, MutexGuard<'static, OnlySend>, MappedMutexGuard<'static, OnlySend>,
    OwnedMutexGuard<OnlySend>, OwnedMappedMutexGuard<OnlySend>, RwLockReadGuard<'static, OnlySync>,
}
each! { assert_not_impl_any [Sync]:
    RwLock<OnlySend>, MutexGuard<'static, OnlySend>, MappedMutexGuard<'static, OnlySend>,
    OwnedMutexGuard<OnlySend>, OwnedMappedMutexGuard<u8, OnlySend>,
}
each! { assert_not_impl_any [Send, Sync]:
    Mutex<OnlySync>, RwLock<OnlySync>, MutexGuard<'static, OnlySync>, OwnedMutexGuard<OnlySync>,
    MappedMutexGuard<'static, Rc<u8>>, OwnedMappedMutexGuard<OnlySync, u8>,
    OwnedMappedMutexGuard<u8, OnlySync>, RwLockReadGuard<'static, OnlySend>,
    RwLockWriteGuard<'static, OnlySend>, RwLockWriteGuard<'static, OnlySync>,
    RwLockMappedWriteGuard<'static, OnlySync>, OwnedRwLockWriteGuard<OnlySend>,
    OwnedRwLockReadGuard<OnlySync, u8>, OwnedRwLockReadGuard<u8, OnlySend>,
    OwnedRwLockMappedWriteGuard<OnlySend, u8>, OwnedRwLockMappedWriteGuard<u8, OnlySync>,
}

#[test]
fn owned_futures_can_be_spawned_and_all_are_small() {
    fn spawned(future: impl Future + Send + Sync + 'static) -> usize {
        size_of_val(&future)
    }

    static MUTEX: Mutex<u8> = Mutex::const_new(0);
    static LOCK: RwLock<u8> = RwLock::const_new(0);
    static SEMAPHORE: Semaphore = Semaphore::const_new(0);
    static NOTIFY: Notify = Notify::const_new();
    static BARRIER: Barrier = Barrier::new(1);
    let unsized_mutex: Arc<Mutex<[u8]>> = Arc::new(Mutex::new([0]));
    let sizes = [
        spawned(MUTEX.lock()),
        spawned(LOCK.read()),
        spawned(LOCK.write()),
        spawned(SEMAPHORE.acquire()),
        spawned(NOTIFY.notified()),
        spawned(BARRIER.wait()),
        spawned(unsized_mutex.lock_owned()),
        spawned(Arc::new(RwLock::new(0)).read_owned()),
        spawned(Arc::new(RwLock::new(0)).write_owned()),
        spawned(Arc::new(Semaphore::new(0)).acquire_owned()),
        spawned(Arc::new(Semaphore::new(0)).acquire_many_owned(2)),
        spawned(Arc::new(Notify::new()).notified_owned()),
    ];
    assert!(
        cfg!(feature = "diagnostics") || sizes.iter().all(|&size| size <= 160),
        "{sizes:?}"
    );
}

/// The compiler forgets lifetimes when it asks whether an `async` block is `Send`, and a bound inside
/// a future that needs them would make this an error.
#[tokio::test]
async fn a_task_can_hold_data_with_lifetimes_across_an_await() {
    type Handler = Box<dyn Fn(&str) -> usize + Send + Sync>;
    let handler = Arc::new(RwLock::<Handler>::new(Box::new(str::len)));
    let task = tokio::spawn(async move {
        let (name, permits) = (Mutex::new("four"), Semaphore::new(1));
        let (name, _permit) = (name.lock().await, permits.acquire().await);
        let handler = handler.read_owned().await;
        tokio::task::yield_now().await;
        handler(*name)
    });
    assert_eq!(task.await.unwrap(), 4);
}
