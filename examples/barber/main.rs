//! The sleeping barber: barbers sleep when there is no customer, and customers leave when there is
//! no chair. It is a pool of workers with a bounded queue that refuses work instead of blocking.
//!
//! The solution is in `shop.rs`. `day.rs` runs, checks and draws it.

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

mod day;
mod shop;

use std::process::ExitCode;

use clap::Parser;

use day::Day;
use support::{Outcome, between, heading};

/// The sleeping barber, with several barbers and chairs.
#[derive(Parser)]
struct Args {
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

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    heading(format!(
        "A day at the shop (--barbers {} --chairs {})",
        args.barbers, args.chairs
    ));
    say!("A barber sleeps (z) or cuts the hair of the customer with that letter.");
    say!(
        "A customer waits (.), sits with the barber of that number, or finds the shop full (x).\n"
    );
    let day = Day::play(&args);
    say!("{}\n", day.draw(args.barbers));
    day.check_haircuts()?;
    day.check_times(args.barbers, args.chairs)?;

    heading(format!("At full speed (--rounds {})", args.rounds));
    Day::race(&args).check_haircuts()
}

#[cfg(test)]
#[path = "../support/tests.rs"]
mod support_tests;

#[cfg(test)]
mod tests {
    use super::*;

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
        let day = Day::play(&Args::parse_from(["barber"]));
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
