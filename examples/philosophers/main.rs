//! The dining philosophers: each needs the forks on both sides, and shares each with a neighbour.
//!
//! Each strategy has a function or a file of its own. `dinner.rs` runs, checks and draws them.

#[macro_use]
extern crate support;

mod admission;
mod both_forks;
mod butler;
mod dinner;
mod forks;
mod monitor;
mod one_by_one;
mod pick_up;
mod private;
mod region;
mod states;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use proberen::WaitError;

use admission::Admission;
use dinner::{Appetite, Diary, Dinner};
use forks::Forks;
use one_by_one::Rule;
use support::{Choice, Failure, Outcome, Table, between, clock, heading, name_of, title_of};

type Eat<'a> = &'a mut dyn FnMut();
/// An error means that the philosopher was told to stop waiting.
type Meal = Result<(), WaitError>;

trait Strategy: Sync {
    /// Calls `eat` while neither neighbour of `seat` eats.
    fn dine(&self, seat: usize, eat: Eat) -> Meal;
    /// How many threads are blocked. Only the simulated clock asks.
    fn blocked(&self) -> usize;
}

/// The dining philosophers: one strategy that deadlocks, and eleven that do not.
#[derive(Parser)]
#[command(mut_arg("with", |with| with.visible_alias("strategy")))]
struct Args {
    #[command(flatten)]
    strategy: Choice<Kind>,
    /// Seats at the table
    #[arg(long, default_value_t = 5, value_parser = between(2usize, 32))]
    philosophers: usize,
    /// The tick from which a philosopher who finishes a meal goes home
    #[arg(long, default_value_t = 45, value_parser = between(1u64, 10_000))]
    ticks: u64,
    /// Meals for each philosopher in the run at full speed
    #[arg(long, default_value_t = 50, value_parser = between(1u64, 100_000))]
    meals: u64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// Left fork, then right fork
    Naive,
    /// The fork with the lower number first
    Ordered,
    /// One left-hander among right-handers
    LeftHander,
    /// Odd seats start on the left, even seats on the right
    OddEven,
    /// Only one may eat at a time
    OneAtATime,
    /// Only one may pick up forks at a time
    OnePicksUp,
    /// A butler keeps one seat empty
    Butler,
    /// The butler as a monitor
    ButlerMonitor,
    /// Both forks in one call of lock_all
    #[value(alias = "lock_all")]
    LockAll,
    /// A private semaphore for each philosopher
    PrivateSemaphores,
    /// A Hoare monitor
    Monitor,
    /// A conditional critical region
    Region,
}

impl Kind {
    fn strategy(self, forks: &Forks, seats: usize) -> Box<dyn Strategy + '_> {
        match self {
            Self::Naive => Box::new(Rule(forks, one_by_one::naive)),
            Self::Ordered => Box::new(Rule(forks, one_by_one::ordered)),
            Self::LeftHander => Box::new(Rule(forks, one_by_one::left_hander)),
            Self::OddEven => Box::new(Rule(forks, one_by_one::odd_even)),
            Self::OneAtATime => Box::new(Admission::one_at_a_time(forks)),
            Self::Butler => Box::new(Admission::butler(forks, seats)),
            Self::OnePicksUp => Box::new(pick_up::OnePicksUp::new(forks)),
            Self::ButlerMonitor => Box::new(butler::Butler::new(forks, seats)),
            Self::LockAll => Box::new(both_forks::BothForks::new(seats)),
            Self::PrivateSemaphores => Box::new(private::Private::new(seats)),
            Self::Monitor => Box::new(monitor::Hoare::new(seats)),
            Self::Region => Box::new(region::Conditional::new(seats)),
        }
    }

    fn play(self, seats: usize, appetite: Appetite) -> Outcome<Dinner> {
        let forks = Forks::new(seats);
        dinner::play(&*self.strategy(&forks, seats), &forks, seats, appetite)
    }
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let seats = args.philosophers;
    // All get hungry together. After that their habits differ a little.
    let appetite = |seat: usize, eaten: u64| {
        let habit = seat as u64 + eaten;
        let think = if eaten == 0 { 1 } else { 1 + habit % 3 };
        (clock::now() < args.ticks).then_some((think, 2 + habit % 2))
    };
    say!(
        "Philosopher Pn sits between fork n, on the left, and the next fork. All get hungry at tick 1."
    );
    say!("# is eating, a dot is waiting, and a blank is thinking.");

    let mut table = Table::new(["--with", "meals", "fewest for one", "longest wait"]);
    for kind in args.strategy.or_all() {
        heading(title_of("--with", &kind));
        let dinner = kind.play(seats, &appetite)?;
        if kind == Kind::Naive {
            explain_deadlock(&dinner)?;
            continue;
        }
        ensure!(
            dinner.deadlock.is_none(),
            "only the naive strategy deadlocks"
        );
        say!("{}\n", dinner::draw(&dinner.diaries));
        let raced = dinner::race(
            &*kind.strategy(&Forks::new(seats), seats),
            seats,
            args.meals,
        )?;
        check!(
            raced as u64 == seats as u64 * args.meals,
            "no deadlock, and no neighbours ate together, here or in {raced} meals at full speed"
        );
        match kind {
            Kind::OnePicksUp => wait_needlessly()?,
            Kind::PrivateSemaphores => starve_one()?,
            _ => {}
        }
        let meals = dinner.diaries.iter().map(|diary| diary.meals.len());
        let (total, fewest) = (meals.clone().sum::<usize>(), meals.min().unwrap_or(0));
        let wait = dinner
            .diaries
            .iter()
            .map(Diary::longest_wait)
            .max()
            .unwrap_or(0);
        table.row(&[&name_of(&kind), &total, &fewest, &wait]);
    }
    if args.strategy.named().is_empty() {
        heading("The strategies that work, compared");
        say!("{table}\n");
        say!(
            "A butler prevents a cycle but not a chain, in which all hold one fork and only the last eats."
        );
    }
    Ok(())
}

fn explain_deadlock(dinner: &Dinner) -> Outcome {
    let Some((tick, hands)) = &dinner.deadlock else {
        return Err(Failure::Broken("the naive strategy deadlocks".into()));
    };
    let cycle = forks::cycle(hands);
    say!("Deadlock at tick {tick}. Nobody will put down a fork before getting another:\n");
    for (&seat, next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
        let (held, wanted) = (
            hands[seat].holds[0],
            hands[seat].wants.expect("it is stuck"),
        );
        say!("  P{seat} holds fork {held} and waits for fork {wanted}, which P{next} holds");
    }
    let names: Vec<_> = cycle
        .iter()
        .chain(cycle.first())
        .map(|seat| format!("P{seat}"))
        .collect();
    say!("\n  {}\n", names.join(" -> "));
    check!(
        cycle.len() == hands.len(),
        "the cycle takes in all {} philosophers",
        hands.len()
    );
    Ok(())
}

/// The schedule in which P1 has the turn and waits for a fork, while both of P3's lie free.
fn wait_needlessly() -> Outcome {
    const HUNGRY: u64 = 2;
    let plot = |seat: usize, eaten: u64| match (seat, eaten) {
        (0, 0) => Some((0, 10)),
        (1, 0) => Some((1, 3)),
        (3, 0) => Some((HUNGRY, 3)),
        _ => None,
    };
    let diaries = Kind::OnePicksUp.play(5, &plot)?.diaries;
    say!("\nBut it wastes time. Of five, P1 keeps the turn while waiting for P0's fork:\n");
    say!("{}\n", dinner::draw(&diaries[..4]));
    let fed = diaries[3].meals[0].start;
    check!(
        fed == diaries[0].meals[0].end,
        "P3 waited until tick {fed} for P0 to finish, although they share no fork"
    );
    let fed = Kind::Ordered.play(5, &plot)?.diaries[3].meals[0].start;
    check!(
        fed == HUNGRY,
        "with ordered forks, P3 eats at once, at tick {fed}"
    );
    Ok(())
}

/// The schedule in which P0 and P2 overlap their meals, so that P1 never finds both forks free.
fn starve_one() -> Outcome {
    const MEALS: u64 = 8;
    let plot = |seat, eaten| match (seat, eaten) {
        (0, 0) => Some((0, 4)),
        (1, 0) => Some((1, 4)),
        (2, 0) => Some((3, 4)),
        (0 | 2, ..MEALS) => Some((2, 4)),
        _ => None,
    };
    let diaries = Kind::PrivateSemaphores.play(5, &plot)?.diaries;
    say!(
        "\nBut it is not fair. At a table of five, P0 and P2 overlap their meals and starve P1:\n"
    );
    say!("{}\n", dinner::draw(&diaries[..3]));
    let fed = diaries[1].meals[0].start;
    let mut others = diaries[0].meals.iter().chain(&diaries[2].meals);
    check!(
        others.all(|meal| meal.end <= fed),
        "P1 ate only when both had gone home, at tick {fed}"
    );
    let fed_fairly = Kind::Butler.play(5, &plot)?.diaries[1].meals[0].start;
    check!(
        fed_fairly < fed,
        "with a butler and a queue at each fork, P1 eats at tick {fed_fairly}"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_strategy_passes_its_checks() {
        for kind in Kind::value_variants() {
            support::test(run, &format!("--strategy {} --meals 20", name_of(kind)));
        }
    }

    #[test]
    fn other_tables_pass_too() {
        for seats in [2, 3, 8] {
            support::test(run, &format!("--philosophers {seats} --ticks 10 --meals 5"));
        }
    }

    #[test]
    fn a_strategy_is_named_plainly_or_by_either_flag() {
        for line in ["x butler", "x --with butler", "x --strategy butler"] {
            assert!(Args::parse_from(line.split(' ')).strategy.or_all() == [Kind::Butler]);
        }
    }

    #[test]
    fn a_table_for_one_is_refused() {
        support::test_refusal(run, "--philosophers 1");
    }

    #[test]
    fn eating_without_forks_fails_the_checks() {
        let forks = Forks::new(3);
        let rude = Rule(&forks, |_, _, eat| {
            eat();
            Ok(())
        });
        let outcome = dinner::play(&rude, &forks, 3, &|_, eaten| (eaten == 0).then_some((1, 1)));
        assert!(matches!(outcome, Err(Failure::Broken(_))));
    }
}
