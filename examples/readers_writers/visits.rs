//! Sends readers and writers through a solution, and records and draws what happens to them.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use support::{Cast, Outcome, Timeline, clock};

use crate::Solution;

#[derive(Clone, Copy)]
pub struct Arrival {
    pub writes: bool,
    pub tick: u64,
    pub stay: u64,
}

impl Arrival {
    /// Parses `r3:4`: a reader that arrives at tick 3 and stays for 4.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (writes, times) = match text.split_at_checked(1) {
            Some(("r" | "R", times)) => (false, times),
            Some(("w" | "W", times)) => (true, times),
            _ => return Err("expected r or w and then TICK:STAY, as in r3:4".into()),
        };
        let [tick, stay] = support::fields(times, [("TICK", 0, 10_000), ("STAY", 1, 10_000)])?;
        Ok(Self { writes, tick, stay })
    }
}

/// What became of an arrival. `arrived`, `entered` and `left` are places in one order of events,
/// which is finer than ticks.
#[derive(Clone, Copy)]
pub struct Visit {
    pub arrival: Arrival,
    pub waited: u64,
    pub arrived: u64,
    pub entered: u64,
    pub left: u64,
}

impl Visit {
    pub fn writes(&self) -> bool {
        self.arrival.writes
    }

    /// Whether this came later than `other`, could not share with it, and went first.
    pub fn overtook(&self, other: &Self) -> bool {
        (self.writes() || other.writes())
            && self.arrived > other.arrived
            && self.entered < other.entered
    }
}

fn visit(solution: &dyn Solution, arrival: Arrival, events: &AtomicU64) -> Visit {
    let stamp = || events.fetch_add(1, SeqCst);
    let (arrived, since) = (stamp(), clock::now());
    let mut visit = None;
    let mut stay = || {
        let (entered, waited) = (stamp(), clock::now() - since);
        clock::sleep(arrival.stay);
        visit = Some(Visit {
            arrival,
            waited,
            arrived,
            entered,
            left: stamp(),
        });
    };
    if arrival.writes {
        solution.writer(&mut stay);
    } else {
        solution.reader(&mut stay);
    }
    support::progress();
    visit.expect("the solution let the visitor in")
}

/// Plays the arrivals by the simulated clock.
pub fn play(solution: &dyn Solution, arrivals: &[Arrival]) -> Vec<Visit> {
    let events = &AtomicU64::new(0);
    let mut cast = Cast::new();
    for &arrival in arrivals {
        cast.add(move || {
            clock::sleep_until(arrival.tick);
            visit(solution, arrival, events)
        });
    }
    cast.play(|| solution.blocked())
}

/// Has three readers and two writers visit `rounds` times each, at full speed.
pub fn race(solution: &dyn Solution, rounds: usize) -> Vec<Visit> {
    let events = &AtomicU64::new(0);
    let mut cast = Cast::<Vec<_>>::new();
    for writes in [false, true, false, true, false] {
        let arrival = Arrival {
            writes,
            tick: 0,
            stay: 1,
        };
        cast.add(move || {
            (0..rounds)
                .map(|_| visit(solution, arrival, events))
                .collect()
        });
    }
    cast.race().concat()
}

pub fn check_exclusion(visits: &[Visit]) -> Outcome {
    let mut visits = visits.to_vec();
    visits.sort_by_key(|visit| visit.entered);
    let (mut all_left, mut writers_left) = (0, 0);
    for visit in visits {
        let must_have_left = if visit.writes() {
            all_left
        } else {
            writers_left
        };
        ensure!(must_have_left <= visit.entered, "a writer is always alone");
        all_left = all_left.max(visit.left);
        if visit.writes() {
            writers_left = visit.left;
        }
    }
    Ok(())
}

pub fn draw(visits: &[Visit]) -> Timeline {
    let mut timeline = Timeline::new("tick");
    for (index, visit) in visits.iter().enumerate() {
        let (kind, mark) = if visit.writes() {
            ("writer", 'W')
        } else {
            ("reader", 'r')
        };
        let alike = visits[..=index]
            .iter()
            .filter(|other| other.writes() == visit.writes());
        let lane = format!("{kind} {}", alike.count());
        let start = visit.arrival.tick + visit.waited;
        timeline.span(&lane, visit.arrival.tick..start, '.');
        timeline.span(&lane, start..start + visit.arrival.stay, mark);
        let overtakers = visits.iter().filter(|other| other.overtook(visit)).count();
        if overtakers > 0 {
            timeline.remark(&lane, format!("overtaken by {overtakers}"));
        }
    }
    timeline
}
