//! Avoidance: the banker's answer to each request in a script, and then a request that waits.

use std::thread;

use proberen::deadlock::{Banker, Client};
use support::{Outcome, Table};

/// Tape drives and plotters.
const TOTAL: [u64; 2] = [6, 3];
const NAMES: [&str; 3] = ["Ada", "Ben", "Cy"];
const CLAIMS: [[u64; 2]; 3] = [[4, 2], [3, 2], [5, 1]];

/// Who asks for what.
const SCRIPT: [(usize, [u64; 2]); 8] = [
    (0, [2, 1]),
    (1, [1, 1]),
    (2, [1, 0]),
    (2, [1, 0]),
    (2, [3, 0]),
    (1, [3, 0]),
    (0, [1, 0]),
    (1, [0, 1]),
];

pub fn show() -> Outcome {
    support::heading("Avoidance: the banker");
    say!("The banker has {TOTAL:?} tape drives and plotters.");
    let banker = Banker::new(&TOTAL);
    let clients = CLAIMS.map(|claim| banker.admit(&claim).expect("no claim is above the total"));
    for (name, claim) in NAMES.iter().zip(CLAIMS) {
        say!("{name} may need up to {claim:?}.");
    }
    let clients = follow_script(&banker, clients)?;
    finish(&banker, clients)
}

fn follow_script<'a>(banker: &Banker, mut clients: [Client<'a>; 3]) -> Outcome<[Client<'a>; 3]> {
    let mut table = Table::new(["client", "asks", "holds", "free", "answer"]);
    for (who, units) in SCRIPT {
        let were_free = banker
            .available()
            .iter()
            .zip(units)
            .all(|(&free, asked)| asked <= free);
        let answer = clients[who].try_request(&units);
        let order = banker.snapshot().safe_order().unwrap_or_default();
        ensure!(order.len() == NAMES.len(), "everyone can always finish");
        let order: Vec<_> = order.into_iter().map(|client| NAMES[client]).collect();
        table.push([
            NAMES[who].to_owned(),
            format!("{units:?}"),
            format!("{:?}", clients[who].held()),
            format!("{:?}", banker.available()),
            match answer {
                Ok(true) => format!("yes: they can finish as {}", order.join(", ")),
                Ok(false) if were_free => "not now: free, but unsafe".to_owned(),
                Ok(false) => "not now: not free".to_owned(),
                Err(error) => format!("no: {error}"),
            },
        ]);
    }
    say!("\n{table}\n");
    Ok(clients)
}

/// Each client asks for the rest of its claim and leaves. Those who must wait ask first.
fn finish(banker: &Banker, clients: [Client<'_>; 3]) -> Outcome {
    say!("Now each, on a thread of its own, asks for the rest of its claim and then leaves.\n");
    let trace = &support::Trace::of(NAMES);
    thread::scope(|scope| {
        for mut client in clients.into_iter().rev() {
            let (name, waiting) = (NAMES[client.id()], banker.waiting());
            let thread = scope.spawn(move || {
                let rest = client.remaining();
                trace.note(name, format!("asks for {rest:?}"));
                client
                    .request(&rest)
                    .expect("the rest of a claim is within it");
                trace.note(name, format!("returns {:?}", client.held()));
            });
            support::wait_until(|| banker.waiting() > waiting || thread.is_finished());
        }
    });
    say!("{trace}\n");
    check!(
        banker.available() == TOTAL,
        "all finished, and every unit came back"
    );
    Ok(())
}
