//! A round: one set of threads plays a series of episodes under the watchdog.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier, mpsc};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use support::{message_of, patience};

use crate::mixes::{Episode, Mix};
use crate::player::{Player, Weather, Whereabouts};

struct Round {
    episodes: Vec<(Box<dyn Episode>, Weather)>,
    whereabouts: Vec<Whereabouts>,
    /// std's, so that a fault in the crate cannot hide here.
    drained: Barrier,
    /// How many times a thread has begun an episode.
    starts: AtomicUsize,
}

impl Round {
    fn take_part(&self, id: usize, mut rng: Rng) {
        let (threads, whereabouts) = (self.whereabouts.len(), &self.whereabouts[id]);
        for (index, (episode, weather)) in self.episodes.iter().enumerate() {
            self.drained.wait();
            // The barrier wakes its threads far apart. A short spin lets a few start together.
            self.starts.fetch_add(1, Relaxed);
            for _ in 0..2000 / threads {
                if self.starts.load(Relaxed) >= (index + 1) * threads {
                    break;
                }
                std::hint::spin_loop();
            }
            let rng = rng.fork();
            let mut player = Player {
                id,
                threads,
                rng,
                weather,
                whereabouts,
            };
            player.note("starting");
            episode.play(&mut player);
            *whereabouts.lock().unwrap() = None;
        }
    }

    /// Which threads have not finished the episode, where they are, and the primitive's state.
    fn describe_stall(self: &Arc<Self>) -> String {
        let index = self.starts.load(Relaxed).saturating_sub(1) / self.whereabouts.len();
        let mut stuck = BTreeMap::<_, Vec<_>>::new();
        for (id, whereabouts) in self.whereabouts.iter().enumerate() {
            if let Some(place) = *whereabouts.lock().unwrap() {
                stuck.entry(place).or_default().push(id);
            }
        }
        let mut report = format!("episode {index} is stuck");
        for ((place, what), ids) in stuck {
            write!(report, "\n    threads {ids:?} are {what} after {place}").unwrap();
        }
        // A broken primitive may block even in `Debug`.
        let (round, (show, shown)) = (Arc::clone(self), mpsc::channel());
        thread::spawn(move || show.send(format!("\n    {:?}", round.episodes[index].0)));
        report
            + &shown
                .recv_timeout(Duration::from_secs(2))
                .unwrap_or_default()
    }
}

/// Returns how many episodes were played, or what went wrong. A failure leaves its threads behind.
pub fn play(mix: &Mix, threads: usize, mut rng: Rng) -> Result<usize, String> {
    let episode = |_| ((mix.episode)(threads, &mut rng), Weather::new(&mut rng));
    let round = Arc::new(Round {
        episodes: (0..(64 / threads).max(1)).map(episode).collect(),
        whereabouts: (0..threads).map(|_| Whereabouts::default()).collect(),
        drained: Barrier::new(threads),
        starts: AtomicUsize::new(0),
    });

    let (report, reports) = mpsc::channel();
    let spawn = |id| {
        let (round, report, rng) = (Arc::clone(&round), report.clone(), rng.fork());
        let part = move || _ = report.send(caught(|| round.take_part(id, rng)));
        let thread = thread::Builder::new().stack_size(512 << 10).spawn(part);
        thread.expect("a thread can be started")
    };
    let players: Vec<_> = (0..threads).map(spawn).collect();

    let (mut finished, mut starts) = (0, 0);
    while finished < threads {
        match reports.recv_timeout(patience() / 4) {
            Ok(outcome) => finished += outcome.map(|()| 1)?,
            Err(_) if round.starts.load(Relaxed) == starts => return Err(round.describe_stall()),
            Err(_) => starts = round.starts.load(Relaxed),
        }
    }
    players
        .into_iter()
        .for_each(|player| player.join().expect("its panics were caught"));

    let mut round = Arc::into_inner(round).expect("the players have ended");
    caught(|| {
        round
            .episodes
            .iter_mut()
            .for_each(|(episode, _)| episode.check())
    })?;
    Ok(round.episodes.len())
}

fn caught(work: impl FnOnce()) -> Result<(), String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| message_of(&*payload).to_owned())
}
