//! Abort and retry: one staged collision under each policy, and then a busy day at the bank.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::thread;

use clap::ValueEnum;
use proberen::Latch;
use proberen::deadlock::{LockTable, Policy};
use support::{Outcome, Table, Trace};

use crate::bank::Bank;

const OPENING_BALANCE: i64 = 100;
/// A teller audits the bank once in this many transfers.
const AUDIT_EVERY: u32 = 20;

#[derive(clap::Args)]
#[group(id = "bank")]
pub struct Args {
    /// The lock table's policy [default: each in turn]
    #[arg(long, value_enum)]
    policy: Option<PolicyName>,
    /// How many threads make transfers
    #[arg(long, default_value_t = 8, value_parser = support::between(1usize, 256))]
    tellers: usize,
    /// How many accounts there are; fewer means more conflicts
    #[arg(long, default_value_t = 5, value_parser = support::between(2usize, 10_000))]
    accounts: usize,
    /// How many transfers each teller makes
    #[arg(long, default_value_t = 200, value_parser = support::between(1u32, 10_000_000))]
    transfers: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum PolicyName {
    Detect,
    WaitDie,
    WoundWait,
}

impl PolicyName {
    fn table(self) -> LockTable<usize> {
        LockTable::new(match self {
            Self::Detect => Policy::Detect,
            Self::WaitDie => Policy::WaitDie,
            Self::WoundWait => Policy::WoundWait,
        })
    }
}

pub fn show(args: &Args) -> Outcome {
    let policies = support::chosen(args.policy);
    for policy in &policies {
        support::heading(format!(
            "Opposite transfers under {}",
            support::name_of(policy)
        ));
        collide(&policy.table())?;
    }

    let Args {
        tellers,
        accounts,
        transfers,
        ..
    } = *args;
    support::heading(format!(
        "{tellers} tellers, {transfers} transfers each, {accounts} accounts"
    ));
    let expected = OPENING_BALANCE * accounts as i64;
    let mut table = Table::new(["policy", "aborts", "most for one transfer", "total"]);
    for policy in &policies {
        let (locks, bank) = (&policy.table(), &Bank::new(accounts, OPENING_BALANCE));
        let days: Vec<Day> = thread::scope(|scope| {
            let start = |teller| scope.spawn(move || work(teller, locks, bank, args));
            let threads: Vec<_> = (0..tellers).map(start).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .collect()
        });
        let total = locks.run(|tx| bank.audit(tx));
        let name = support::name_of(policy);
        ensure!(total == expected, "{name} keeps the total at {expected}");
        ensure!(
            days.iter().all(|day| day.bad_audits == 0),
            "under {name}, every audit adds up"
        );
        let aborts: u64 = days.iter().map(|day| day.aborts).sum();
        let most = days.iter().map(|day| day.most_aborts).max().unwrap_or(0);
        table.row(&[&name, &aborts, &most, &total]);
    }
    say!("{table}\n\nEvery transfer finished, and every audit along the way found {expected}.");
    Ok(())
}

/// Two transfers between the same accounts, which each hold one before either asks for the other.
fn collide(locks: &LockTable<usize>) -> Outcome {
    let bank = Bank::new(2, OPENING_BALANCE);
    let (trace, both_hold_one) = (Trace::of(["T0", "T1"]), Latch::new(2));
    let transfer = |from: usize, to: usize| {
        let mut aborted = None;
        locks.run(|tx| {
            let (id, name) = (tx.id(), format!("T{}", tx.id()));
            let outcome = bank.transfer(tx, [from, to], 10, || {
                trace.note(&name, format!("holds account {from}, wants {to}"));
                if aborted.is_none() {
                    both_hold_one.count_down();
                    both_hold_one.wait();
                }
            });
            match &outcome {
                Ok(()) => trace.note(&name, "holds both, and pays"),
                Err(why) => {
                    trace.note(&name, why);
                    aborted = Some(id);
                }
            }
            outcome
        });
        aborted
    };
    let aborted = thread::scope(|scope| {
        let other = scope.spawn(|| transfer(1, 0));
        [transfer(0, 1), other.join().unwrap()]
    });
    say!("{trace}\n");
    check!(
        aborted.into_iter().flatten().eq([1]),
        "both finished, and only the younger aborted"
    );
    Ok(())
}

#[derive(Default)]
struct Day {
    aborts: u64,
    most_aborts: u64,
    bad_audits: u32,
}

fn work(teller: usize, locks: &LockTable<usize>, bank: &Bank, args: &Args) -> Day {
    let mut day = Day::default();
    for round in 0..args.transfers {
        // A hash is random enough, and the same on every run.
        let pick = |what: &str, choices: usize| {
            let hasher = BuildHasherDefault::<DefaultHasher>::new();
            hasher.hash_one((teller, round, what)) as usize % choices
        };
        let from = pick("from", args.accounts);
        let to = (from + 1 + pick("to", args.accounts - 1)) % args.accounts;
        let amount = 1 + pick("amount", 50) as i64;

        let mut aborts = 0;
        // Yielding between the locks brings on conflicts even with one CPU.
        locks.run(|tx| {
            let outcome = bank.transfer(tx, [from, to], amount, thread::yield_now);
            outcome.inspect_err(|_| aborts += 1)
        });
        day.aborts += aborts;
        day.most_aborts = day.most_aborts.max(aborts);

        if round % AUDIT_EVERY == 0 {
            let total = locks.run(|tx| bank.audit(tx));
            day.bad_audits += u32::from(total != OPENING_BALANCE * args.accounts as i64);
        }
        support::progress();
    }
    day
}
