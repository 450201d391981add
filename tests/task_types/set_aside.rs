//! However other tasks come and go, a task is not locked out by the futures that it has set aside.

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use fastrand::Rng;
use fixtures::by_hand::{Task, Wakes};
use proberen::Region;
use proberen::task::{Mutex, RwLock, Semaphore};
use support::watchdog;

use crate::kinds;
use crate::order::{Held, Take, Taking, each_lock, take};

#[test]
fn a_task_that_finds_the_lock_held_behind_its_own_future_is_woken_by_the_release() {
    for races_lost in 0..4 {
        for take in each_lock(false) {
            let mut holder = Task::new(take()).poll();
            let mut aside = Task::waiting(take());
            for race in 0..=races_lost {
                drop(holder);
                holder = Task::new(take()).poll();
                if race < races_lost && aside.poll().is_some() {
                    break;
                }
            }
            let mut live = Task::new(take());
            if holder.is_some() && live.poll().is_none() {
                drop(holder);
                assert!(live.is_woken(), "after {races_lost} lost races");
            }
        }
    }
}

/// A task, all of whose futures have one waker.
#[derive(Default)]
struct Player {
    wakes: Arc<Wakes>,
    waiting: Option<Taking>,
    holding: Option<Held>,
    aside: Vec<Taking>,
}

impl Player {
    fn ask(&mut self, way: &Take) {
        self.waiting = Some(way());
        self.poll();
    }

    fn poll(&mut self) {
        let waker = Waker::from(Arc::clone(&self.wakes));
        if let Some(future) = &mut self.waiting
            && let Poll::Ready(held) = future.as_mut().poll(&mut Context::from_waker(&waker))
        {
            (self.waiting, self.holding) = (None, Some(held));
        }
    }

    /// Does what an executor would, and returns whether there was anything to do.
    fn run(&mut self) -> bool {
        let is_woken = self.wakes.take();
        if is_woken {
            self.poll();
        }
        is_woken
    }

    fn step(&mut self, ways: &[Take], sets_aside: bool, rng: &mut Rng) {
        if self.waiting.is_none() {
            // Most come straight back, which makes the others lose races.
            if self.holding.take().is_none() || rng.u8(..4) != 0 {
                self.ask(&ways[rng.usize(..ways.len())]);
            }
            return;
        }
        match rng.u8(..12) {
            0 => self.waiting = None,
            1..4 if sets_aside => self.aside.extend(self.waiting.take()),
            _ => _ = self.run(),
        }
    }
}

#[test]
fn a_task_that_is_woken_with_its_own_future_and_loses_is_woken_by_the_next_permit() {
    let semaphore = Arc::new(Semaphore::new(0));
    let wait = take(Arc::clone(&semaphore), Semaphore::acquire_owned);
    let add_and_overtake = |permits: u32| {
        semaphore.add_permits(permits as usize);
        semaphore.try_acquire_many(permits).unwrap().forget();
    };
    let mut task = Player::default();
    task.ask(&wait);
    add_and_overtake(1);
    assert!(task.run());
    task.aside.extend(task.waiting.take());
    task.ask(&wait);
    add_and_overtake(2);
    assert!(task.run());
    semaphore.add_permits(1);
    assert!(task.run() && task.holding.is_some());
}

#[test]
fn a_task_that_loses_a_race_is_not_held_up_by_a_future_behind_it() {
    let mutex = Mutex::new(());
    let held = mutex.try_lock().unwrap();
    let [_aside, mut live, mut behind] = [(); 3].map(|()| Task::waiting(mutex.lock()));
    let overtake = |held| (drop(held), mutex.try_lock().unwrap()).1;
    let held = overtake(overtake(overtake(held)));
    assert!(behind.is_woken() && behind.poll().is_none());
    let held = overtake(held);
    assert!(behind.is_woken() && live.poll().is_none());
    drop(held);
    drop(live.finish());
}

#[test]
fn a_task_that_goes_back_to_a_false_condition_has_the_next_release_wake_a_sleeper() {
    let region = Region::new(false);
    let [mut live, mut other] = [(); 2].map(|()| Task::waiting(region.enter_when_async(|&it| it)));
    let own = Waker::from(Arc::<Wakes>::default());
    *region.enter() = true;
    *region.enter() = false;
    assert!(other.poll().is_none());
    let held = region.enter();
    let [mut aside, sleeper] = [(); 2].map(|()| Task::waiting(region.enter_async()));
    drop(held);
    let held = region.enter();
    assert!(aside.poll_with(&own).is_none());
    drop(held);
    let reader = region.try_read().unwrap();
    assert!(live.poll_with(&own).is_none());
    let _late = Task::waiting(region.enter_async());
    drop(reader);
    assert!(sleeper.is_woken());
}

#[test]
fn a_task_that_was_woken_as_a_backup_and_is_dropped_after_a_poll_passes_the_wake_up_on() {
    let lock = RwLock::new(());
    let held = lock.try_write().unwrap();
    let head = Task::waiting(lock.write());
    drop(held);
    let reader = lock.try_read().unwrap();
    let [_aside, mut spare, sleeper] = [(); 3].map(|()| Task::waiting(lock.write()));
    drop(reader);
    drop(head.finish());
    assert!(spare.is_woken());
    // The lock is kept for the future that is set aside, unless this thread has been held up.
    drop((spare.poll(), spare));
    assert!(sleeper.is_woken());
}

/// Plays some steps, and then lets every task finish. Only the first sets futures aside.
fn is_never_locked_out(make: fn() -> Vec<Take>) {
    watchdog(move || {
        for seed in 0..2000 {
            let (ways, mut rng) = (make(), Rng::with_seed(seed));
            let mut players: Vec<Player> = (0..rng.u8(2..6)).map(|_| Player::default()).collect();
            for _ in 0..rng.u8(..60) {
                let turn = rng.usize(..players.len());
                players[turn].step(&ways, turn == 0, &mut rng);
            }
            loop {
                let mut order: Vec<&mut Player> = players.iter_mut().collect();
                rng.shuffle(&mut order);
                let goes_on = |it: &mut Player| it.holding.take().is_some() || it.run();
                if !order.into_iter().any(goes_on) {
                    break;
                }
                if rng.u8(..8) == 0 {
                    let gives_up = rng.usize(1..players.len());
                    players[gives_up].waiting = None;
                }
            }
            assert!(players[0].waiting.is_none(), "locked out with seed {seed}");
        }
    });
}

#[test]
fn at_a_mutex() {
    is_never_locked_out(kinds::mutex);
}

#[test]
fn at_a_readers_writers_lock() {
    is_never_locked_out(|| kinds::writing_and_reading(RwLock::new(())));
}

#[test]
fn at_a_lock_for_two_readers() {
    is_never_locked_out(|| kinds::writing_and_reading(RwLock::with_max_readers((), 2)));
}

#[test]
fn at_a_semaphore() {
    is_never_locked_out(kinds::three_permits);
}

#[test]
fn at_a_semaphore_with_ranks() {
    is_never_locked_out(|| {
        let semaphore = Arc::new(proberen::Semaphore::new(2));
        let way = |(permits, rank): (usize, i64)| {
            take(Arc::clone(&semaphore), move |it| {
                it.request_owned(permits).rank(rank).acquire_async()
            })
        };
        [(1, 0), (2, 0), (1, -1), (2, 1)].map(way).into()
    });
}

#[test]
fn at_a_region() {
    is_never_locked_out(kinds::region_with_a_condition);
}
