//! Runs a day at the shop, and checks and draws it.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use proberen::Mutex;
use support::{Cast, Outcome, Timeline, clock};

use crate::{Args, Shop, With};

/// Ticks from one customer to the next, repeated: a rush, and then a lull.
const GAPS: [u64; 12] = [2, 1, 1, 1, 0, 1, 1, 1, 1, 15, 2, 1];

struct Haircut {
    barber: usize,
    customer: usize,
    time: Range<u64>,
}

struct Visit {
    customer: usize,
    time: Range<u64>,
    served: bool,
}

#[derive(Default)]
pub struct Day {
    haircuts: Vec<Haircut>,
    visits: Vec<Visit>,
}

impl Day {
    /// Each customer comes once, by the simulated clock.
    pub fn play(with: With, args: &Args) -> Self {
        Self::run(with, args, 1, |cast, shop| cast.play(|| shop.blocked()))
    }

    /// Each customer comes again and again, at full speed.
    pub fn race(with: With, args: &Args) -> Self {
        Self::run(with, args, args.rounds, |cast, _| cast.race())
    }

    fn run(
        with: With,
        args: &Args,
        rounds: usize,
        start: impl FnOnce(Cast, &dyn Shop) -> Vec<()>,
    ) -> Self {
        let shop: &dyn Shop = &*with.shop(args);
        let day = Mutex::new(Self::default());
        let (log, expected) = (&day, &AtomicUsize::new(args.customers));
        let mut cast = Cast::new();
        for barber in 0..args.barbers {
            cast.add(move || {
                shop.barber(&mut |customer| {
                    // Each barber is a little slower than the one before.
                    let (time, ()) = clock::timed(|| clock::sleep(args.haircut + barber as u64));
                    log.lock().haircuts.push(Haircut {
                        barber,
                        customer,
                        time,
                    });
                });
            });
        }
        for customer in 0..args.customers {
            cast.add(move || {
                for _ in 0..rounds {
                    clock::sleep(GAPS.iter().cycle().take(customer + 1).sum());
                    let (time, served) = clock::timed(|| shop.customer(customer));
                    log.lock().visits.push(Visit {
                        customer,
                        time,
                        served,
                    });
                    support::progress();
                }
                if expected.fetch_sub(1, SeqCst) == 1 {
                    shop.close();
                }
            });
        }
        start(cast, shop);
        let mut day = day.into_inner();
        day.haircuts.sort_by_key(|haircut| haircut.customer);
        day.visits.sort_by_key(|visit| visit.customer);
        day
    }

    fn served(&self) -> impl Iterator<Item = &Visit> {
        self.visits.iter().filter(|visit| visit.served)
    }

    /// Each visit that ended in a haircut, with that haircut.
    fn pairs(&self) -> impl Iterator<Item = (&Visit, &Haircut)> {
        self.served().zip(&self.haircuts)
    }

    fn waiting_at(&self, tick: u64) -> usize {
        let waits = self
            .pairs()
            .map(|(visit, haircut)| visit.time.start..haircut.time.start);
        waits.filter(|wait| wait.contains(&tick)).count()
    }

    fn cutting_at(&self, tick: u64) -> usize {
        self.haircuts
            .iter()
            .filter(|haircut| haircut.time.contains(&tick))
            .count()
    }

    fn end(&self) -> u64 {
        self.visits
            .iter()
            .fold(0, |end, visit| end.max(visit.time.end))
    }

    /// The check that needs no clock.
    pub fn check_haircuts(&self) -> Outcome {
        let cut = self.haircuts.iter().map(|haircut| haircut.customer);
        check!(
            cut.eq(self.served().map(|visit| visit.customer)),
            "one haircut for each customer who stayed ({}), and none for the others ({})",
            self.served().count(),
            self.visits.len() - self.served().count()
        );
        Ok(())
    }

    pub fn check_times(&self, barbers: usize, chairs: usize) -> Outcome {
        check!(
            self.pairs()
                .all(|(visit, haircut)| visit.time.end == haircut.time.end),
            "each left just as their own haircut ended"
        );
        check!(
            self.haircuts.is_sorted_by_key(|haircut| haircut.time.start),
            "customers were served in order of arrival"
        );
        check!(
            (0..self.end()).all(|tick| self.waiting_at(tick) <= chairs),
            "nobody waited without a chair"
        );
        let mut refusals = self
            .visits
            .iter()
            .filter(|visit| !visit.served)
            .map(|visit| visit.time.start);
        check!(
            refusals.all(|tick| self.waiting_at(tick) + self.cutting_at(tick) == barbers + chairs),
            "nobody was turned away unless the shop was full"
        );
        check!(
            (0..self.end())
                .all(|tick| self.waiting_at(tick) == 0 || self.cutting_at(tick) == barbers),
            "no barber slept while a customer waited"
        );
        Ok(())
    }

    pub fn draw(&self, barbers: usize) -> Timeline {
        let letter = |customer: usize| char::from(b'A' + customer as u8);
        let digit = |number: usize| char::from(b'0' + number as u8);
        let barber_lane = |barber: usize| format!("barber {}", barber + 1);
        let customer_lane = |customer| format!("customer {}", letter(customer));

        let mut timeline = Timeline::new("tick");
        for barber in 0..barbers {
            timeline.span(barber_lane(barber), 0..self.end(), 'z');
        }
        for tick in 0..self.end() {
            timeline.span("chairs taken", tick..tick + 1, digit(self.waiting_at(tick)));
        }
        for Visit {
            customer,
            time,
            served,
        } in &self.visits
        {
            if *served {
                timeline.span(customer_lane(*customer), time.clone(), '.');
            } else {
                timeline.span(customer_lane(*customer), time.start..time.start + 1, 'x');
                timeline.remark(customer_lane(*customer), "turned away");
            }
        }
        for Haircut {
            barber,
            customer,
            time,
        } in &self.haircuts
        {
            timeline.span(barber_lane(*barber), time.clone(), letter(*customer));
            timeline.span(customer_lane(*customer), time.clone(), digit(barber + 1));
        }
        timeline
    }
}
