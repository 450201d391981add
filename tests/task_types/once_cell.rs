//! `task::OnceCell`, polled by hand. tokio's own tests of it run in `.ci/outside`.

use std::future::{pending, ready};

use fixtures::by_hand::Task;
use futures_lite::future::yield_now;
use proberen::task::{OnceCell, SetError};
use support::{crash, survive};

#[test]
fn an_initializer_that_is_dropped_fails_or_panics_leaves_the_cell_to_the_next() {
    for ending in ["dropped", "fails", "panics"] {
        let cell = OnceCell::new();
        let mut first = Task::waiting(cell.get_or_try_init(|| async {
            yield_now().await;
            if ending == "fails" { Err(()) } else { crash() }
        }));
        let [second, third] = [2, 3].map(|n| Task::waiting(cell.get_or_init(move || ready(n))));
        assert_eq!(cell.set(4), Err(SetError::InitializingError(4)));
        match ending {
            "fails" => assert_eq!(first.poll(), Some(Err(()))),
            "panics" => assert!(survive(|| first.poll()).is_none()),
            _ => {}
        }
        drop(first);
        assert_eq!((second.finish(), third.finish()), (&2, &2));
        assert_eq!(cell.set(5), Err(SetError::AlreadyInitializedError(5)));
    }
}

#[test]
fn a_cell_that_was_made_with_its_value_never_gets_another() {
    let mut cell = OnceCell::from(1);
    assert!(cell.set(2).unwrap_err().is_already_init_err());
    assert_eq!(Task::new(cell.get_or_init(pending)).poll(), Some(&1));
    let tried = Task::new(cell.get_or_try_init(|| ready(Ok::<_, ()>(3)))).poll();
    assert_eq!(tried, Some(Ok(&1)));
    assert_eq!(
        (cell.take(), cell.set(4), cell.get()),
        (Some(1), Ok(()), Some(&4))
    );
}

static_assertions::assert_impl_all!(OnceCell<u8>: Send, Sync);
static_assertions::assert_not_impl_any!(OnceCell<std::cell::Cell<u8>>: Sync);
static_assertions::assert_not_impl_any!(OnceCell<std::sync::MutexGuard<'static, u8>>: Send, Sync);
