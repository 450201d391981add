//! The sleeping barber: barbers sleep when there is no customer, and customers leave when there is
//! no chair. It is a pool of workers with a bounded queue that refuses work instead of blocking.
//!
//! Each solution has a file of its own. `day.rs` runs, checks and draws them.

#[macro_use]
extern crate support;

mod day;
mod monitor;
mod semaphores;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use day::Day;
use support::{Choice, Outcome, between, heading};

trait Shop: Sync {
    /// Returns true after a haircut, or false at once if the shop is full.
    fn customer(&self, me: usize) -> bool;
    /// Cuts hair until the shop closes.
    fn barber(&self, cut: &mut dyn FnMut(usize));
    /// Sends the barbers home. No customer may come after this.
    fn close(&self);
    /// How many threads are blocked. Only the simulated clock asks.
    fn blocked(&self) -> usize;
}

/// The sleeping barber, with several barbers and chairs.
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    with: Choice<With>,
    /// Barbers, each with a chair to cut hair in
    #[arg(long, default_value_t = 2, value_parser = between(1usize, 9))]
    barbers: usize,
    /// Chairs to wait in
    #[arg(long, default_value_t = 3, value_parser = between(0usize, 9))]
    chairs: usize,
    /// Customers, who are named A to Z
    #[arg(long, default_value_t = 12, value_parser = between(1usize, 26))]
    customers: usize,
    /// Ticks that the fastest barber needs for a haircut
    #[arg(long, default_value_t = 5, value_parser = between(1u64, 100))]
    haircut: u64,
    /// Visits by each customer in the run at full speed
    #[arg(long, default_value_t = 100, value_parser = between(1usize, 100_000))]
    rounds: usize,
}

#[derive(Clone, Copy, ValueEnum)]
enum With {
    /// Semaphores, with a private one for each customer
    Semaphores,
    /// A Mesa monitor
    Monitor,
}

impl With {
    fn shop(self, args: &Args) -> Box<dyn Shop> {
        let Args {
            barbers,
            chairs,
            customers,
            ..
        } = *args;
        match self {
            Self::Semaphores => Box::new(semaphores::Semaphores::new(barbers, chairs, customers)),
            Self::Monitor => Box::new(monitor::Mesa::new(barbers, chairs, customers)),
        }
    }
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let chosen = args.with.or_all();
    chosen.into_iter().try_for_each(|with| show(with, &args))
}

fn show(with: With, args: &Args) -> Outcome {
    heading(format!(
        "A day at the shop (--with {} --barbers {} --chairs {})",
        support::name_of(&with),
        args.barbers,
        args.chairs
    ));
    say!("A barber sleeps (z) or cuts the hair of the customer with that letter.");
    say!(
        "A customer waits (.), sits with the barber of that number, or finds the shop full (x).\n"
    );
    let day = Day::play(with, args);
    say!("{}\n", day.draw(args.barbers));
    day.check_haircuts()?;
    day.check_times(args.barbers, args.chairs)?;

    heading(format!("At full speed (--rounds {})", args.rounds));
    Day::race(with, args).check_haircuts()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variants_are_named_plainly_or_by_with_and_default_to_all() {
        use With::{Monitor, Semaphores};

        let chosen = |line: &str| Args::parse_from(line.split(' ')).with.or_all();
        assert!(matches!(chosen("x")[..], [Semaphores, Monitor]));
        for line in ["x monitor", "x --with monitor"] {
            assert!(matches!(chosen(line)[..], [Monitor]));
        }
        for line in ["x monitor --with semaphores", "x monitor,semaphores"] {
            assert!(matches!(chosen(line)[..], [Monitor, Semaphores]));
        }
    }

    #[test]
    fn shops_of_every_shape_pass_their_checks() {
        for barbers in [1, 2, 9] {
            for chairs in [0, 1, 3, 9] {
                support::test(
                    run,
                    &format!("--barbers {barbers} --chairs {chairs} --rounds 5"),
                );
            }
        }
        support::test(run, "--customers 1");
        support::test(run, "--customers 26 --haircut 1 --rounds 20");
    }

    #[test]
    fn a_day_fails_the_checks_of_another_shop() {
        let day = Day::play(With::Semaphores, &Args::parse_from(["barber"]));
        assert_eq!(day.check_times(2, 3), Ok(()));
        for (barbers, chairs) in [(2, 2), (2, 4), (3, 3)] {
            assert!(day.check_times(barbers, chairs).is_err());
        }
    }

    #[test]
    fn a_shop_without_barbers_is_refused() {
        support::test_refusal(run, "--barbers 0");
    }
}
