//! Detection and recovery: a cycle that is no deadlock, one that is, and the cheapest way out.

use proberen::deadlock::Snapshot;
use support::{Failure, Outcome, Table};

const PROCESSES: usize = 5;

/// What a process holds of each resource, and what it waits for.
type Process = ([u64; 3], [u64; 3]);

/// P0 and P1 wait for each other, but P2 waits for nothing and holds what P1 needs.
const CYCLE: [Process; PROCESSES] = [
    ([1, 0, 0], [0, 1, 0]),
    ([0, 1, 0], [1, 0, 0]),
    ([1, 0, 0], [0, 0, 0]),
    ([0, 0, 1], [0, 0, 0]),
    ([0, 0, 1], [0, 0, 0]),
];

/// What the other three go on to ask for.
const LATER: [(usize, [u64; 3]); 3] = [(2, [0, 1, 0]), (3, [0, 1, 1]), (4, [0, 0, 1])];

#[derive(clap::Args)]
#[group(id = "detect")]
pub struct Args {
    /// What it costs to abort each of the five processes
    #[arg(long, value_delimiter = ',', default_value = "4,9,3,2,5")]
    costs: Vec<u64>,
}

impl Args {
    pub fn costs(&self) -> Outcome<[u64; PROCESSES]> {
        let given = self.costs.len();
        let wrong = |_| Failure::Usage(format!("--costs takes {PROCESSES} numbers, not {given}"));
        self.costs.as_slice().try_into().map_err(wrong)
    }
}

/// The same processes once all of them wait.
fn deadlock() -> [Process; PROCESSES] {
    let mut processes = CYCLE;
    for (process, wanted) in LATER {
        processes[process].1 = wanted;
    }
    processes
}

/// The state once `victims` have given back all they hold. No other unit is free.
fn snapshot(processes: &[Process], victims: &[usize]) -> Snapshot {
    let free = (0..3).map(|r| victims.iter().map(|&victim| processes[victim].0[r]).sum());
    let row = |p| {
        if victims.contains(&p) {
            Process::default()
        } else {
            processes[p]
        }
    };
    let rows = (0..processes.len()).map(row);
    let (held, wanted) = rows
        .map(|(held, wanted)| (held.to_vec(), wanted.to_vec()))
        .unzip();
    Snapshot::new(free.collect(), held, wanted).expect("every row has three resources")
}

fn names(processes: &[usize]) -> String {
    let names: Vec<_> = processes.iter().map(|p| format!("P{p}")).collect();
    names.join(", ")
}

pub fn print_graph() {
    say!("{}", snapshot(&deadlock(), &[]).to_dot().trim_end());
}

pub fn show(costs: [u64; PROCESSES]) -> Outcome {
    support::heading("Detection and recovery");
    let mut table = Table::new(["process", "holds", "waits for", "cost to abort"]);
    for (p, (held, wanted)) in CYCLE.iter().enumerate() {
        table.row(&[
            &names(&[p]),
            &format!("{held:?}"),
            &format!("{wanted:?}"),
            &costs[p],
        ]);
    }
    say!("No unit of R0, R1 or R2 is free.\n\n{table}\n");

    say!(
        "P0 waits for the R1 that P1 holds, and P1 for an R0 that P0 holds. But P2 has an R0 too."
    );
    let order = snapshot(&CYCLE, &[]).safe_order().unwrap_or_default();
    check!(
        order.len() == PROCESSES,
        "this cycle is no deadlock: all can finish, as {}",
        names(&order)
    );

    let processes = deadlock();
    let deadlocked = snapshot(&processes, &[]);
    say!("\nSuppose instead that the others ask for more before they finish.");
    for (process, wanted) in LATER {
        say!("P{process} asks for {wanted:?}.");
    }
    let stuck = deadlocked.deadlocked();
    check!(
        stuck.len() == PROCESSES,
        "now it is a deadlock, of {} (--dot prints its graph)",
        names(&stuck)
    );

    let price = |victims: &[usize]| victims.iter().map(|&p| u128::from(costs[p])).sum::<u128>();
    let victims = deadlocked.cheapest_victims(&costs);
    say!(
        "\nThe cheapest way out is to abort {}, for {}.",
        names(&victims),
        price(&victims)
    );
    let mut order = snapshot(&processes, &victims)
        .safe_order()
        .unwrap_or_default();
    let all_finish = order.len() == PROCESSES;
    order.retain(|p| !victims.contains(p));
    check!(
        all_finish,
        "the others can then finish, as {}",
        names(&order)
    );

    let subset = |bits: u32| Vec::from_iter((0..PROCESSES).filter(|p| bits >> p & 1 == 1));
    let mut cheaper = (0..1 << PROCESSES)
        .map(subset)
        .filter(|set| price(set) < price(&victims));
    check!(
        cheaper.all(|set| snapshot(&processes, &set).safe_order().is_none()),
        "every cheaper set of victims leaves someone stuck"
    );
    Ok(())
}
