//! Seats the philosophers, and records, checks and draws their dinner.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use support::{Cast, Outcome, Timeline, clock};

use crate::Strategy;
use crate::forks::{Forks, Hands};
use crate::states::neighbours;

/// Given a seat and the number of meals eaten there: how long to think and then to eat, or `None`
/// to go home.
pub type Appetite<'a> = &'a (dyn Fn(usize, u64) -> Option<(u64, u64)> + Sync);

/// What one philosopher did.
#[derive(Default)]
pub struct Diary {
    pub waits: Vec<Range<u64>>,
    pub meals: Vec<Range<u64>>,
    ate_beside_a_neighbour: bool,
}

impl Diary {
    pub fn longest_wait(&self) -> u64 {
        self.waits
            .iter()
            .map(|wait| wait.end - wait.start)
            .max()
            .unwrap_or(0)
    }
}

pub struct Dinner {
    pub diaries: Vec<Diary>,
    /// When everyone was stuck, and with what in their hands.
    pub deadlock: Option<(u64, Vec<Hands>)>,
}

fn philosopher(
    strategy: &dyn Strategy,
    seat: usize,
    appetite: Appetite,
    eating: &[AtomicBool],
) -> Diary {
    let mut diary = Diary::default();
    while let Some((think, eat)) = appetite(seat, diary.meals.len() as u64) {
        clock::sleep(think);
        let hungry = clock::now();
        let meal = strategy.dine(seat, &mut || {
            eating[seat].store(true, SeqCst);
            let beside = neighbours(seat, eating.len()).map(|other| eating[other].load(SeqCst));
            diary.ate_beside_a_neighbour |= beside.contains(&true);
            diary.waits.push(hungry..clock::now());
            diary.meals.push(clock::timed(|| clock::sleep(eat)).0);
            eating[seat].store(false, SeqCst);
        });
        if meal.is_err() {
            break;
        }
        support::progress();
    }
    diary
}

/// Seats the philosophers, has `run` run them, and checks that neighbours never ate together.
fn serve(
    strategy: &dyn Strategy,
    seats: usize,
    appetite: Appetite,
    run: impl FnOnce(Cast<Diary>) -> Vec<Diary>,
) -> Outcome<Vec<Diary>> {
    let eating: &Vec<_> = &(0..seats).map(|_| AtomicBool::new(false)).collect();
    let mut cast = Cast::new();
    for seat in 0..seats {
        cast.add(move || philosopher(strategy, seat, appetite, eating));
    }
    let diaries = run(cast);
    ensure!(
        !diaries.iter().any(|diary| diary.ate_beside_a_neighbour),
        "neighbours never eat at the same time"
    );
    Ok(diaries)
}

/// A dinner by the simulated clock. A deadlock is recorded, and then broken up.
pub fn play(
    strategy: &dyn Strategy,
    forks: &Forks,
    seats: usize,
    appetite: Appetite,
) -> Outcome<Dinner> {
    let mut deadlock = None;
    let rescue = |tick| {
        deadlock = Some((tick, forks.hands()));
        forks.give_up.cancel();
    };
    let diaries = serve(strategy, seats, appetite, |cast| {
        cast.play_or(|| strategy.blocked(), rescue)
    })?;
    Ok(Dinner { diaries, deadlock })
}

/// A dinner at full speed. Returns how many meals were eaten.
pub fn race(strategy: &dyn Strategy, seats: usize, meals: u64) -> Outcome<usize> {
    let appetite = |_, eaten| (eaten < meals).then_some((1, 1));
    let diaries = serve(strategy, seats, &appetite, |cast| cast.race())?;
    Ok(diaries.iter().map(|diary| diary.meals.len()).sum())
}

pub fn draw(diaries: &[Diary]) -> Timeline {
    let mut timeline = Timeline::new("tick");
    for (seat, diary) in diaries.iter().enumerate() {
        let lane = format!("P{seat}");
        for (spans, mark) in [(&diary.waits, '.'), (&diary.meals, '#')] {
            for span in spans {
                timeline.span(&lane, span.clone(), mark);
            }
        }
        let (meals, wait) = (diary.meals.len(), diary.longest_wait());
        timeline.remark(&lane, format!("meals {meals:2}, longest wait {wait:2}"));
    }
    timeline
}
