//! Single notifications and broadcasts.

use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake, Waker};

use fixtures::by_hand::Task;
use futures_lite::future::{block_on, poll_once};
use proberen::task::Notify;
use proberen::task::futures::OwnedNotified;

fn is_stored(notify: &Notify) -> bool {
    pin!(notify.notified()).enable()
}

#[test]
fn one_notification_is_stored_and_a_broadcast_is_not() {
    let notify = Notify::new();
    notify.notify_waiters();
    assert!(!is_stored(&notify));
    notify.notify_one();
    notify.notify_last();
    assert!(is_stored(&notify) && !is_stored(&notify));
}

#[test]
fn a_dropped_future_passes_its_notification_to_the_same_end() {
    let notify = Notify::new();
    let [a, b, c, d, e] = [(); 5].map(|()| Task::waiting(notify.notified()));
    notify.notify_one();
    notify.notify_last();
    assert_eq!(
        [&a, &b, &c, &d, &e].map(Task::is_woken),
        [true, false, false, false, true]
    );
    drop((a, e));
    b.finish();
    d.finish();
    assert!(!c.is_woken());
    notify.notify_one();
    drop(c);
    assert!(is_stored(&notify));
}

#[test]
fn a_broadcast_reaches_every_future_that_exists_and_is_not_passed_on() {
    let notify = Notify::new();
    let mut waiting: Vec<_> = (0..40).map(|_| Task::waiting(notify.notified())).collect();
    let unpolled = notify.notified();
    notify.notify_waiters();
    let mut later = Task::waiting(notify.notified());
    waiting.truncate(20);
    waiting.into_iter().for_each(Task::finish);
    assert!(later.poll().is_none());
    drop(later);
    notify.notify_one();
    assert!(pin!(unpolled).enable() && is_stored(&notify));
}

#[test]
fn a_broadcast_takes_effect_at_once_though_it_wakes_in_batches() {
    /// As the first batch is woken, it waits anew and sends one notification.
    struct Meddler(Arc<Notify>, Mutex<Option<Pin<Box<OwnedNotified>>>>);

    impl Wake for Meddler {
        fn wake(self: Arc<Self>) {
            let mut later = Box::pin(Arc::clone(&self.0).notified_owned());
            assert!(!later.as_mut().enable());
            self.0.notify_one();
            *self.1.lock().unwrap() = Some(later);
        }
    }

    let notify = Arc::new(Notify::new());
    let meddler = Arc::new(Meddler(Arc::clone(&notify), Mutex::default()));
    let mut first = Task::new(notify.notified());
    assert!(first.poll_with(&Arc::clone(&meddler).into()).is_none());
    let rest: Vec<_> = (0..40).map(|_| Task::waiting(notify.notified())).collect();
    notify.notify_waiters();
    rest.into_iter().for_each(Task::finish);
    let later = meddler.1.lock().unwrap().take();
    assert!(later.unwrap().as_mut().enable());
}

#[test]
fn enabling_takes_a_place_in_line_and_keeps_the_waker() {
    let notify = Notify::new();
    let mut enabled = pin!(notify.notified());
    assert!(!enabled.as_mut().enable());
    let second = Task::waiting(async {
        let mut future = pin!(notify.notified());
        assert!(poll_once(&mut future).await.is_none());
        assert!(!future.as_mut().enable());
        futures_lite::future::pending::<()>().await
    });
    notify.notify_one();
    assert!(!second.is_woken());
    notify.notify_one();
    assert!(second.is_woken());
    block_on(&mut enabled);
    assert!(
        enabled
            .poll(&mut Context::from_waker(Waker::noop()))
            .is_ready()
    );
}
