//! A seeded model on a virtual clock: a task that is polled after each wake-up is served, however
//! late and in whatever order the polls come, and whatever the others do.

use std::time::Duration;

use fastrand::Rng;
use fixtures::by_hand::Task;
use support::watchdog;
use tokio::task::unconstrained;

use crate::kinds::KINDS;
use crate::order::{Held, Take};
use crate::paused::on_paused_time;

/// The most steps of the clock for which anybody holds the primitive.
const LONGEST_HOLD: u32 = 3;

/// How often a task may be woken in vain once it is first in line. It loses at most 24 races, and
/// then its offers double from 4 ms until they outlast the latest poll here, which takes 8 s.
const MOST_WAKE_UPS: u32 = 24 + 12;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Habit {
    /// It is polled this many steps after each wake-up.
    Late(u32),
    /// It is polled up to this many steps after each wake-up, so out of order.
    Erratic(u32),
    /// Its future is polled late a few times and then never again.
    SetAside,
    /// It never waits, and tries again at every step, like a thread that loops on `try_lock`.
    Greedy,
}

struct Player {
    habit: Habit,
    way: Take,
    waiting: Option<Task<'static, Held>>,
    holding: Option<Held>,
    /// The step at which it releases what it holds, or at which its woken future is polled.
    due: Option<u32>,
    /// The count of everybody's turns when it began to wait.
    asked_at: u32,
    turns: u32,
}

impl Player {
    /// Plays one step, in which `turns` counts everybody's turns.
    fn step(&mut self, now: u32, turns: &mut u32, rng: &mut Rng) {
        if self.waiting.as_ref().is_some_and(Task::is_woken) && self.due.is_none() {
            self.due = Some(match self.habit {
                Habit::Late(steps) => now + steps,
                Habit::Erratic(steps) => now + rng.u32(..=steps),
                _ if rng.bool() => now + 1,
                _ => u32::MAX,
            });
        }
        let is_due = self.due.take_if(|due| *due <= now).is_some();
        let is_idle = self.waiting.is_none() && self.holding.is_none();
        if !is_due && !is_idle {
            return;
        }
        self.holding = None;
        let mut task = self.waiting.take().unwrap_or_else(|| {
            self.asked_at = *turns;
            Task::new((self.way)())
        });
        self.holding = task.poll();
        if self.holding.is_some() {
            self.due = Some(now + rng.u32(1..=LONGEST_HOLD));
            self.turns += 1;
            *turns += 1;
        } else if self.habit != Habit::Greedy {
            self.waiting = Some(task);
        }
    }

    fn is_polled(&self) -> bool {
        matches!(self.habit, Habit::Late(_) | Habit::Erratic(_))
    }
}

async fn play(name: &str, ways: &[Take], seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let step = Duration::from_micros(rng.choice([20, 700, 5_000, 1_000_000]).unwrap());
    let latest = rng.u32(..=8);
    let others = [
        Habit::Late(0),
        Habit::Late(latest),
        Habit::Erratic(latest),
        Habit::SetAside,
        Habit::Greedy,
    ];
    let mut habits = vec![Habit::Greedy, Habit::Late(latest)];
    for _ in 0..rng.u8(..5) {
        habits.push(rng.choice(others).unwrap());
    }
    let mut players = Vec::new();
    for habit in habits {
        players.push(Player {
            habit,
            way: rng.choice(ways).unwrap().clone(),
            waiting: None,
            holding: None,
            due: None,
            asked_at: 0,
            turns: 0,
        });
    }
    // Everybody may be ahead of it. While one of them is on its way, and until the release after,
    // each player can have a turn at every step.
    let count = players.len() as u32;
    let most_turns = count * MOST_WAKE_UPS * (latest + 1 + LONGEST_HOLD) * count;
    let mut turns = 0;
    for now in 0..100_000 {
        rng.shuffle(&mut players);
        for player in &mut players {
            player.step(now, &mut turns, &mut rng);
            let starves = player.is_polled()
                && player.waiting.is_some()
                && turns - player.asked_at > most_turns;
            assert!(!starves, "a task starves at a {name} with seed {seed}");
        }
        if players.iter().all(|it| !it.is_polled() || it.turns >= 3) {
            return;
        }
        tokio::time::advance(step).await;
    }
    panic!("nobody gets a turn at a {name} with seed {seed}");
}

#[test]
fn a_task_that_is_polled_gets_in_within_a_bounded_number_of_turns() {
    for (name, make) in KINDS {
        watchdog(move || {
            for seed in 0..300 {
                on_paused_time(unconstrained(play(name, &make(), seed)));
            }
        });
    }
}
