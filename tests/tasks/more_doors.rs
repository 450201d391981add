//! The readers, the owned forms and the other variants of a future, as doors.

use std::sync::Arc;

use proberen::{CancelToken, Lease, Pool, Region, Semaphore};

use crate::by_hand::{Door, Passing, Task};

struct Variant<P> {
    primitive: Arc<P>,
    pass: for<'a> fn(&'a Arc<P>) -> Passing<'a>,
    open: fn(&P),
}

impl<P: Send + Sync> Door for Variant<P> {
    fn pass(&self) -> Passing<'_> {
        (self.pass)(&self.primitive)
    }

    fn open(&self) {
        (self.open)(&self.primitive);
    }

    fn waiting(&self) -> Option<usize> {
        None
    }
}

fn pool_with_its_item_gone() -> Pool<()> {
    let pool = Pool::new([()]);
    Lease::detach(pool.take());
    pool
}

/// Runs `check` with a maker of each of these doors.
pub fn each_variant(check: impl Fn(&dyn Fn() -> Arc<dyn Door>)) {
    macro_rules! variants {
        ($new:expr, $open:expr, |$it:ident| $($pass:expr),*) => {$(
            println!("{}", stringify!($pass));
            check(&|| Arc::new(Variant {
                primitive: Arc::new($new),
                pass: |$it| Box::pin(async move { _ = $pass }),
                open: $open,
            }));
        )*};
    }
    variants! { Region::new(false), |it| *it.enter() = true, |it|
        it.read_when_async(|open| *open).await,
        it.enter_when_owned_async(|open| *open).await,
        it.enter_owned_async().await.resume_when(|open| *open).await
    }
    variants! { pool_with_its_item_gone(), |it| it.add(()), |it|
        it.take_owned_async().await,
        it.take_ranked_async(1).await,
        it.take_many_async(1).await
    }
    variants! { Semaphore::new(0), Semaphore::signal, |it| (it.wait_async().await, it.signal()) }
    variants! { CancelToken::new(), CancelToken::cancel, |it|
        it.cancelled_owned().await,
        it.child_owned().child_owned().cancelled_owned().await,
        it.run_until_cancelled(std::future::pending::<()>()).await
    }
}

#[test]
fn a_variant_that_is_dropped_before_or_after_its_wake_up_holds_nobody_up() {
    each_variant(|make| {
        let door = make();
        let [early, woken, last] = [(); 3].map(|()| Task::waiting(door.pass()));
        drop(early);
        assert!(!woken.is_woken());
        door.open();
        assert!(woken.is_woken());
        drop(woken);
        last.finish();
    });
}
