//! The server. A session says whether it is urgent, and then sends numbers to be squared.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use proberen::{CancelToken, Pool, Region, Semaphore};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

pub const ADMITTED: usize = 4;
pub const CONNECTIONS: usize = 3;
const QUEUE: usize = 2;

/// Stands for a connection to a database.
#[derive(Default)]
struct Connection {
    uses: u64,
}

struct Job {
    number: u64,
    reply: Arc<Region<Option<u64>>>,
}

pub struct Server {
    /// The root of the tree. Each session and each worker has a child.
    pub shutdown: Arc<CancelToken>,
    admission: Semaphore,
    connections: Pool<Connection>,
    /// Tasks fill it, and threads empty it.
    jobs: Region<VecDeque<Job>>,
    admitted: AtomicUsize,
    most_admitted: AtomicUsize,
}

impl Server {
    pub fn new() -> Self {
        Self {
            shutdown: Arc::default(),
            admission: Semaphore::fair(ADMITTED),
            connections: (0..CONNECTIONS).map(|_| Connection::default()).collect(),
            jobs: Region::default(),
            admitted: AtomicUsize::new(0),
            most_admitted: AtomicUsize::new(0),
        }
    }

    /// Accepts sessions until shutdown, and then waits for them to end.
    pub async fn listen(self: Arc<Self>, listener: TcpListener) -> io::Result<()> {
        let mut sessions = JoinSet::new();
        loop {
            let (socket, _) = tokio::select! {
                accepted = listener.accept() => accepted?,
                () = self.shutdown.cancelled() => break,
            };
            let (server, token) = (Arc::clone(&self), self.shutdown.child_owned());
            sessions.spawn(async move {
                // Cancelling drops the session wherever it waits, which gives back all it holds.
                tokio::select! {
                    _ = server.session(socket) => {}
                    () = token.cancelled() => {}
                }
            });
        }
        sessions.join_all().await;
        Ok(())
    }

    async fn session(&self, mut socket: TcpStream) -> io::Result<()> {
        socket.set_nodelay(true)?;
        let rank = if socket.read_u8().await? == 1 { -1 } else { 0 };
        loop {
            let number = socket.read_u64().await?;
            socket.write_u64(self.handle(number, rank).await).await?;
        }
    }

    async fn handle(&self, number: u64, rank: i64) -> u64 {
        let _permit = self.admission.request(1).rank(rank).acquire_async().await;
        self.most_admitted
            .fetch_max(self.admitted.fetch_add(1, Relaxed) + 1, Relaxed);
        let mut connection = self.connections.take_ranked_async(rank).await;
        connection.uses += 1;

        let reply = Arc::default();
        let job = Job {
            number,
            reply: Arc::clone(&reply),
        };
        self.jobs
            .enter_when_async(|jobs| jobs.len() < QUEUE)
            .await
            .push_back(job);
        let square = *reply.enter_when_async(Option::is_some).await;
        self.admitted.fetch_sub(1, Relaxed);
        square.expect("the condition held")
    }

    /// The life of a worker thread, whose work blocks.
    pub fn work(&self) {
        let token = self.shutdown.child();
        while let Ok(mut jobs) = self.jobs.enter_when_within(|jobs| !jobs.is_empty(), &token) {
            let job = jobs.pop_front().expect("the condition held");
            drop(jobs);
            thread::sleep(Duration::from_micros(300));
            *job.reply.enter() = Some(job.number.wrapping_mul(job.number));
        }
    }

    pub fn most_admitted(&self) -> usize {
        self.most_admitted.load(Relaxed)
    }

    /// How often the connections have been used, if all of them are free.
    pub fn uses(&self) -> Option<u64> {
        let all = self.connections.try_take_many(CONNECTIONS)?;
        Some(all.iter().map(|connection| connection.uses).sum())
    }
}
