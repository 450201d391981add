//! Wakers are user code.

use std::panic::resume_unwind;
use std::sync::{Arc, Barrier, Mutex};
use std::task::{RawWaker, RawWakerVTable, Wake, Waker};
use std::thread;

use fixtures::async_doors::{AsyncDoor, each_door};
use fixtures::by_hand::Task;
use proberen::Region;
use support::watchdog;

#[test]
fn the_waker_of_the_latest_poll_is_woken() {
    each_door(|make| {
        let door = make();
        let mut task = Task::new(door.pass());
        assert!(task.poll_with(Waker::noop()).is_none() && task.poll().is_none());
        door.open();
        task.finish();
    });
}

#[test]
fn a_waker_that_panics_harms_no_other_waiter() {
    struct Faulty;

    impl Wake for Faulty {
        fn wake(self: Arc<Self>) {
            std::panic::resume_unwind(Box::new("faulty"));
        }
    }

    each_door(|make| {
        let door = make();
        let mut faulty = Task::new(door.pass());
        assert!(faulty.poll_with(&Arc::new(Faulty).into()).is_none());
        let next = Task::waiting(door.pass());
        door.open();
        assert!(faulty.poll().is_some());
        next.finish();
    });
}

/// A waker that joins and leaves the door's line whenever it is cloned, woken or dropped.
fn meddler(door: &Arc<AsyncDoor>) -> Waker {
    fn meddle(door: *const ()) {
        // SAFETY: the test keeps the door for longer than any copy of the waker.
        let door: &Arc<AsyncDoor> = unsafe { &*door.cast() };
        Task::new(door.pass()).poll();
    }
    fn clone(door: *const ()) -> RawWaker {
        meddle(door);
        RawWaker::new(door, &TABLE)
    }
    static TABLE: RawWakerVTable = RawWakerVTable::new(clone, meddle, meddle, meddle);
    // SAFETY: the functions are safe to call on any thread, any number of times.
    unsafe { Waker::new(std::ptr::from_ref(door).cast(), &TABLE) }
}

#[test]
fn a_waker_may_call_back_into_the_primitive() {
    watchdog(|| {
        each_door(|make| {
            let door = make();
            let waker = meddler(&door);
            // More than are woken in one batch.
            let mut tasks: Vec<Task<'_, ()>> = (0..70).map(|_| Task::new(door.pass())).collect();
            for task in &mut tasks {
                assert!(task.poll_with(&waker).is_none() && task.poll_with(&waker).is_none());
            }
            tasks.pop();
            door.open();
            tasks
                .iter_mut()
                .for_each(|task| assert!(task.poll_with(&waker).is_some()));
        });
    });
}

#[test]
fn a_panic_whose_payload_panics_too_harms_no_other_waiter() {
    struct Payload;

    impl Drop for Payload {
        fn drop(&mut self) {
            std::panic::resume_unwind(Box::new("payload"));
        }
    }

    struct Faulty;

    impl Wake for Faulty {
        fn wake(self: Arc<Self>) {
            std::panic::resume_unwind(Box::new(Payload));
        }
    }

    let event = proberen::Event::new();
    let mut faulty = Task::new(event.wait_async());
    assert!(faulty.poll_with(&Arc::new(Faulty).into()).is_none());
    let others: Vec<Task<'_, ()>> = (0..20).map(|_| Task::waiting(event.wait_async())).collect();
    event.set();
    others.into_iter().for_each(Task::finish);
}

#[test]
fn a_waker_whose_destructor_panics_loses_no_permit() {
    static PERMITS: proberen::Semaphore = proberen::Semaphore::new(0);
    // The permit comes after the first try, so the clone turns out not to be needed.
    fn clone(_: *const ()) -> RawWaker {
        PERMITS.signal();
        RawWaker::new(std::ptr::null(), &TABLE)
    }
    fn fail(_: *const ()) {
        std::panic::resume_unwind(Box::new("faulty"));
    }
    static TABLE: RawWakerVTable = RawWakerVTable::new(clone, fail, fail, fail);
    // SAFETY: the functions are safe to call on any thread, any number of times.
    let waker = std::mem::ManuallyDrop::new(unsafe { Waker::new(std::ptr::null(), &TABLE) });
    assert!(Task::new(PERMITS.wait_async()).poll_with(&waker).is_some());
    assert_eq!(PERMITS.available(), 0);
}

/// A waker that drops a future, as an executor does when it has shut down.
struct Dropping(Mutex<Option<Task<'static, ()>>>);

impl Wake for Dropping {
    fn wake(self: Arc<Self>) {
        let task = self.0.lock().unwrap().take();
        drop(task);
    }
}

fn wait_until(
    region: &Arc<Region<u8>>,
    condition: impl FnMut(&u8) -> bool + Send + 'static,
) -> Task<'static, ()> {
    let entering = region.enter_when_owned_async(condition);
    Task::waiting(async { drop(entering.await) })
}

#[test]
fn the_waker_of_a_condition_that_has_panicked_may_drop_its_future() {
    watchdog(|| {
        let (region, goal) = (Arc::new(Region::new(0)), 2);
        let panics = move |&n: &u8| n != 0 && (n == goal || resume_unwind(Box::new("faulty")));
        let mut faulty = wait_until(&region, panics);
        let others = [(); 3].map(|()| wait_until(&region, move |&n| n == goal));
        let dropping = Arc::new(Dropping(Mutex::new(None)));
        assert!(faulty.poll_with(&Arc::clone(&dropping).into()).is_none());
        *dropping.0.lock().unwrap() = Some(faulty);
        *region.enter() = 1;
        assert_eq!(region.waiting(), 3);
        *region.enter() = 2;
        for task in others {
            task.finish();
        }
    });
}

#[test]
fn giving_up_does_not_wait_for_the_condition_of_another() {
    watchdog(|| {
        let (region, meeting) = (Arc::new(Region::new(0)), Arc::new(Barrier::new(2)));
        let in_condition = Arc::clone(&meeting);
        let _slow = wait_until(&region, move |&n| {
            if n == 1 {
                in_condition.wait();
                in_condition.wait();
            }
            false
        });
        let other = wait_until(&region, |_| false);
        thread::scope(|scope| {
            scope.spawn(|| *region.enter() = 1);
            meeting.wait();
            drop(other);
            meeting.wait();
        });
    });
}

#[test]
fn waiters_that_keep_arriving_do_not_keep_a_writer_from_leaving() {
    /// Queues a waiter whose condition queues another one each time that it is evaluated.
    fn arrive(region: Arc<Region<u8>>, arrivals: Arc<Mutex<Vec<Task<'static, ()>>>>) {
        let (inner, list) = (Arc::clone(&region), Arc::clone(&arrivals));
        let task = wait_until(&region, move |_| {
            if list.lock().unwrap().len() < 100 {
                let (inner, list) = (Arc::clone(&inner), Arc::clone(&list));
                thread::spawn(move || arrive(inner, list)).join().unwrap();
            }
            false
        });
        arrivals.lock().unwrap().push(task);
    }

    watchdog(|| {
        let (region, arrivals) = (Arc::new(Region::new(0)), Arc::default());
        let writing = region.enter();
        arrive(Arc::clone(&region), Arc::clone(&arrivals));
        drop(writing);
        let tasks = std::mem::take(&mut *arrivals.lock().unwrap());
        assert!((2..100).contains(&tasks.len()));
    });
}

#[test]
fn nor_do_waiters_that_keep_joining_a_condition_which_panics() {
    static REGION: Region<u8> = Region::new(0);
    static ARRIVALS: Mutex<Vec<Task<'static, ()>>> = Mutex::new(Vec::new());

    fn condition(n: &u8) -> bool {
        if *n == 0 {
            return false;
        }
        if ARRIVALS.lock().unwrap().len() < 100 {
            thread::spawn(arrive).join().unwrap();
        }
        resume_unwind(Box::new("faulty"))
    }

    fn arrive() {
        let task = Task::waiting(async { drop(REGION.enter_when_async(condition).await) });
        ARRIVALS.lock().unwrap().push(task);
    }

    watchdog(|| {
        arrive();
        *REGION.enter() = 1;
        let tasks = std::mem::take(&mut *ARRIVALS.lock().unwrap());
        assert!((2..100).contains(&tasks.len()));
        assert!(tasks.iter().all(Task::is_woken));
    });
}
