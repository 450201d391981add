//! A small service on tokio, in which tasks and blocking threads wait on the same primitives.
//!
//! `server.rs` is the part to read. This file has its clients, who time their requests and check the
//! replies.

#[macro_use]
extern crate support;

mod server;

use std::io;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use clap::Parser;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use server::{ADMITTED, CONNECTIONS, Server};
use support::{Outcome, between, heading};

/// Ranked admission, a pool, a queue shared with threads and shutdown by a tree of tokens.
#[derive(Parser)]
struct Args {
    /// Clients; every tenth is urgent
    #[arg(long, default_value_t = 40, value_parser = between(1u64, 400))]
    clients: u64,
    /// Requests from each client
    #[arg(long, default_value_t = 20, value_parser = between(1u64, 10_000))]
    requests: u64,
    /// Blocking worker threads
    #[arg(long, default_value_t = 2, value_parser = between(1usize, 64))]
    workers: usize,
}

/// What one client saw. It leaves its socket open, so that shutdown has something to end.
struct Visit {
    is_urgent: bool,
    waits: Vec<Duration>,
    wrong: u64,
    socket: TcpStream,
}

async fn client(address: SocketAddr, id: u64, requests: u64) -> io::Result<Visit> {
    let mut visit = Visit {
        is_urgent: id.is_multiple_of(10),
        waits: Vec::new(),
        wrong: 0,
        socket: TcpStream::connect(address).await?,
    };
    visit.socket.set_nodelay(true)?;
    visit.socket.write_u8(visit.is_urgent.into()).await?;
    for number in id * requests..(id + 1) * requests {
        let began = Instant::now();
        visit.socket.write_u64(number).await?;
        visit.wrong += u64::from(visit.socket.read_u64().await? != number * number);
        visit.waits.push(began.elapsed());
        support::progress();
    }
    Ok(visit)
}

/// Returns the visits, and how many of their sockets the server closed as it shut down.
async fn serve_clients(server: &Arc<Server>, args: &Args) -> io::Result<(Vec<Visit>, u64)> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let serving = tokio::spawn(Arc::clone(server).listen(listener));
    let clients: JoinSet<_> = (0..args.clients)
        .map(|id| client(address, id, args.requests))
        .collect();
    let mut visits: Vec<Visit> = clients
        .join_all()
        .await
        .into_iter()
        .collect::<io::Result<_>>()?;

    server.shutdown.cancel();
    serving.await??;
    let mut closed: u64 = 0;
    for visit in &mut visits {
        closed += u64::from(visit.socket.read(&mut [0]).await? == 0);
    }
    Ok((visits, closed))
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    heading("service");
    say!(
        "{} clients on loopback. {ADMITTED} requests are admitted at a time, urgent ones first, and \
         share\n{CONNECTIONS} connections and {}.\n",
        args.clients,
        support::count(args.workers as u64, "worker thread"),
    );
    let server = Arc::new(Server::new());
    let outcome = thread::scope(|s| {
        (0..args.workers).for_each(|_| _ = s.spawn(|| server.work()));
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .enable_io()
            .build();
        let outcome = runtime.and_then(|runtime| runtime.block_on(serve_clients(&server, &args)));
        server.shutdown.cancel();
        outcome
    });
    let (visits, closed) =
        outcome.map_err(|error| support::unusable("the loopback interface".as_ref(), error))?;

    say!(
        "{:10} {:>8} {:>12} {:>12}",
        "",
        "requests",
        "median wait",
        "worst wait"
    );
    for (name, is_urgent) in [("urgent", true), ("ordinary", false)] {
        let of_kind = visits.iter().filter(|visit| visit.is_urgent == is_urgent);
        let mut waits: Vec<Duration> = of_kind.flat_map(|visit| visit.waits.clone()).collect();
        waits.sort_unstable();
        if let (Some(median), Some(worst)) = (waits.get(waits.len() / 2), waits.last()) {
            say!(
                "{name:10} {:>8} {median:>12.1?} {worst:>12.1?}",
                waits.len()
            );
        }
    }
    say!("");
    let (total, most) = (args.clients * args.requests, server.most_admitted());
    check!(
        visits.iter().all(|visit| visit.wrong == 0),
        "all {total} replies were right"
    );
    check!(most <= ADMITTED, "at most {most} were admitted at once");
    check!(
        server.uses() == Some(total),
        "every connection is back, and each request used one"
    );
    check!(
        closed == args.clients,
        "shutdown ended every open session and every worker"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_passes_its_checks() {
        support::test(run, "--clients 12 --requests 5");
        support::test(run, "--clients 1 --requests 1 --workers 1");
    }

    #[test]
    #[cfg(feature = "diagnostics")]
    fn under_load_it_raises_no_suspicion() {
        let load = thread::spawn(|| support::test(run, "--clients 200 --requests 25 --workers 1"));
        while !load.is_finished() {
            let report = proberen::diagnostics::report();
            assert!(
                report.deadlocks().is_empty() && report.suspected().is_empty(),
                "{report}"
            );
            thread::sleep(Duration::from_millis(5));
        }
        load.join().unwrap();
    }

    #[test]
    fn a_service_without_workers_is_refused() {
        support::test_refusal(run, "--workers 0");
    }
}
