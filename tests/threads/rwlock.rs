//! The readers-writers locks: what they share, and what tells their policies apart.

use std::mem;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use fixtures::Queued;
use proberen::lock_api::{RawRwLockDowngrade, RawRwLockTimed, RwLock, RwLockWriteGuard};
use proberen::rwlock::{Fifo, PhaseFair, RawRwLock, RawStrictRwLock, ReaderFirst, WriterFirst};
use support::{crash, message_of, panic_message, until, watchdog};

use crate::fairness::OVERTAKES;
use crate::stage::{
    BRIEF, Exit, Log, Race, crashes, elsewhere, give_a_fault_time_to_show, line_up, misuse, suite,
    together,
};

/// A raw lock under test.
trait Raw:
    RawRwLockTimed<Duration = Duration, Instant = Instant> + RawRwLockDowngrade + Queued + Sync
{
    /// The same policy with room for only [`FEW`] readers.
    type Small: RawRwLockTimed<Duration = Duration> + Sync;
}

const FEW: u32 = 3;

macro_rules! policies {
    ($($name:ident: $raw:ty, $small:ty $(, $case:ident)*;)*) => {$(
        impl Raw for $raw {
            type Small = $small;
        }

        suite!($name: $raw =>
            readers_share_and_a_writer_excludes,
            readers_never_see_half_a_write,
            timeouts_of_any_length_are_kept,
            a_writer_that_times_out_lets_in_the_readers_behind_it,
            a_timeout_that_races_with_an_unlock_strands_nobody,
            a_downgrade_lets_in_waiting_readers_but_no_writer,
            forgetting_read_guards_ends_in_a_panic,
            waking_more_readers_than_fit_never_lets_a_writer_in,
            $($case),*
        );
    )*};
}

policies! {
    default: RawRwLock, RawRwLock<FEW>,
        overlapping_readers_cannot_starve_a_writer, queued_writers_cannot_starve_a_reader;
    read_mostly: proberen::rwlock::RawReadMostlyRwLock, RawRwLock<FEW>,
        overlapping_readers_cannot_starve_a_writer, queued_writers_cannot_starve_a_reader;
    reader_first: RawStrictRwLock<ReaderFirst>, RawStrictRwLock<ReaderFirst, FEW>,
        queued_writers_cannot_starve_a_reader, a_newcomer_never_passes_a_waiting_writer_to_write;
    writer_first: RawStrictRwLock<WriterFirst>, RawStrictRwLock<WriterFirst, FEW>,
        overlapping_readers_cannot_starve_a_writer, a_newcomer_never_passes_a_waiting_writer_to_write;
    phase_fair: RawStrictRwLock<PhaseFair>, RawStrictRwLock<PhaseFair, FEW>,
        overlapping_readers_cannot_starve_a_writer, queued_writers_cannot_starve_a_reader,
        a_newcomer_never_passes_a_waiting_writer_to_write;
    fifo: RawStrictRwLock<Fifo>, RawStrictRwLock<Fifo, FEW>,
        overlapping_readers_cannot_starve_a_writer, queued_writers_cannot_starve_a_reader,
        a_newcomer_never_passes_a_waiting_writer_to_write;
}

fn readers_share_and_a_writer_excludes<R: Raw>() {
    let lock = RwLock::<R, u64>::new(0);
    let free = || {
        elsewhere(|| {
            (
                lock.try_read().map(drop).is_some(),
                lock.try_write().is_some(),
            )
        })
    };
    let reading = lock.read();
    assert_eq!(free(), (true, false));
    assert!(lock.is_locked() && !lock.is_locked_exclusive());
    drop(reading);
    let writing = lock.write();
    assert_eq!(free(), (false, false));
    assert!(lock.is_locked_exclusive());
    drop(writing);
    crashes(|| {
        let _reading = lock.read();
        crash()
    });
    assert_eq!(free(), (true, true));
}

fn readers_never_see_half_a_write<R: Raw>() {
    let lock = RwLock::<R, u64>::new(0);
    together(6, |id| {
        for round in 0..300 {
            if (id + round) % 3 > 0 {
                assert_eq!(*lock.read() % 2, 0);
                continue;
            }
            let mut number = lock.write();
            *std::hint::black_box(&mut *number) += 1;
            *std::hint::black_box(&mut *number) += 1;
            let written = *number;
            assert_eq!(*RwLockWriteGuard::downgrade(number), written);
        }
    });
    assert_eq!(lock.into_inner(), 6 * 100 * 2);
}

fn timeouts_of_any_length_are_kept<R: Raw>() {
    let lock = RwLock::<R, u64>::new(0);
    drop(lock.try_read_until(Instant::now()).unwrap());
    let writing = lock.try_write_for(Duration::ZERO).unwrap();
    thread::scope(|s| {
        for limit in [Duration::ZERO, BRIEF] {
            let start = Instant::now();
            assert!(elsewhere(|| lock.try_read_for(limit).is_none()));
            assert!(elsewhere(|| lock.try_write_for(limit).is_none()));
            assert!(start.elapsed() >= 2 * limit);
        }
        line_up(s, &lock, || drop(lock.try_read_for(Duration::MAX).unwrap()));
        line_up(s, &lock, || {
            drop(lock.try_write_for(Duration::MAX).unwrap())
        });
        drop(writing);
    });
}

fn a_writer_that_times_out_lets_in_the_readers_behind_it<R: Raw>() {
    Exit::by_deadline(|exit| {
        let lock = RwLock::<R, u64>::new(0);
        let _reading = lock.read();
        // The scope ends, with the first reader still inside, only if the others get in.
        thread::scope(|s| {
            let writer = || assert!(lock.try_write_until(exit.deadline()).is_none());
            let writer = exit.line_up(s, &lock, writer);
            thread::sleep(BRIEF);
            let readers = [(); 3].map(|()| s.spawn(|| drop(lock.read())));
            let passed = || readers.iter().filter(|reader| reader.is_finished()).count();
            until(|| lock.queued() + passed() == 4 || writer.is_finished());
            exit.take();
        });
    });
}

fn a_timeout_that_races_with_an_unlock_strands_nobody<R: Raw>() {
    let lock = RwLock::<R, u64>::new(0);
    Race::sweep(|race| {
        let reading = lock.try_read().expect("the last round left it free");
        thread::scope(|s| {
            let writer = s.spawn(|| drop(lock.try_write_until(race.deadline())));
            until(|| lock.queued() == 1 || writer.is_finished());
            s.spawn(|| drop(lock.read()));
            race.photo_finish();
            drop(reading);
        });
    });
    Race::sweep(|race| {
        let writing = lock.try_write().expect("the last round left it free");
        thread::scope(|s| {
            s.spawn(|| drop(lock.try_read_until(race.deadline())));
            s.spawn(|| drop(lock.write()));
            race.photo_finish();
            drop(writing);
        });
    });
}

fn a_downgrade_lets_in_waiting_readers_but_no_writer<R: Raw>() {
    let lock = RwLock::<R, u64>::new(0);
    thread::scope(|s| {
        let mut writing = lock.write();
        let readers = [(); 2].map(|()| line_up(s, &lock, || *lock.read()));
        *writing = 1;
        let reading = RwLockWriteGuard::downgrade(writing);
        assert_eq!(readers.map(|reader| reader.join().unwrap()), [1; 2]);
        drop(reading);

        let writing = lock.write();
        line_up(s, &lock, || *lock.write() = 2);
        let reading = RwLockWriteGuard::downgrade(writing);
        thread::sleep(BRIEF);
        assert_eq!(*reading, 1);
    });
    assert_eq!(lock.into_inner(), 2);
}

fn forgetting_read_guards_ends_in_a_panic<R: Raw>() {
    let lock = RwLock::<R::Small, ()>::new(());
    let last = lock.read();
    (1..FEW).for_each(|_| mem::forget(lock.read()));
    for _ in 0..2 * FEW {
        assert!(panic_message(|| mem::forget(lock.read())).contains("too many readers"));
        assert!(lock.try_write().is_none());
    }
    // The refused reads left the count as it was.
    drop(last);
    drop(lock.read());
    assert!(lock.try_write().is_none());
}

#[test]
fn too_many_readers_blames_the_caller() {
    fn check<R: Raw>() {
        let lock = RwLock::<R::Small, ()>::new(());
        (0..FEW).for_each(|_| mem::forget(lock.read()));
        misuse("too many readers", || lock.read());
        assert!(lock.try_read().is_none());
        assert!(lock.try_read_for(BRIEF).is_none());
        assert!(format!("{lock:?}").contains("<locked>"));
    }
    watchdog(check::<RawRwLock>);
    watchdog(check::<RawStrictRwLock<Fifo>>);
}

#[test]
fn a_lock_with_no_room_for_readers_survives_a_downgrade() {
    let lock = RwLock::<RawRwLock<0>, ()>::new(());
    let reading = RwLockWriteGuard::downgrade(lock.write());
    assert!(lock.try_write().is_none() && !lock.is_locked_exclusive());
    drop(reading);
    assert!(lock.try_write().is_some());
}

fn waking_more_readers_than_fit_never_lets_a_writer_in<R: Raw>() {
    let lock = RwLock::<R::Small, ()>::new(());
    let writing = lock.write();
    thread::scope(|s| {
        let read = || {
            let _reading = lock.read();
            thread::sleep(BRIEF);
            assert!(lock.try_write().is_none());
        };
        let readers = [(); 2 * FEW as usize].map(|()| s.spawn(read));
        give_a_fault_time_to_show();
        drop(writing);
        // A reader that finds the count full may wait or be refused, and nothing else.
        for refusal in readers.into_iter().filter_map(|reader| reader.join().err()) {
            assert!(message_of(&*refusal).contains("readers"));
        }
    });
    assert!(lock.try_write().is_some());
}

fn overlapping_readers_cannot_starve_a_writer<R: Raw>() {
    let lock = RwLock::<R, u64>::new(0);
    // Each read ends only once the next has begun, so the lock is never free.
    let mut reading = lock.read();
    thread::scope(|s| {
        line_up(s, &lock, || *lock.write() = 1);
        until(|| lock.try_read().map(|next| reading = next).is_none());
        let late = line_up(s, &lock, || *lock.read());
        drop(reading);
        assert_eq!(late.join().unwrap(), 1);
    });
}

fn queued_writers_cannot_starve_a_reader<R: Raw>() {
    let (lock, served) = (RwLock::<R, u64>::new(0), AtomicBool::new(false));
    let writer = || {
        while !served.load(Relaxed) {
            let mut writes = lock.write();
            *writes += 1;
            thread::sleep(BRIEF);
        }
    };
    let writing = lock.write();
    thread::scope(|s| {
        line_up(s, &lock, writer);
        let reader = line_up(s, &lock, || *lock.read());
        line_up(s, &lock, writer);
        drop(writing);
        let overtaken = reader.join().unwrap();
        served.store(true, Relaxed);
        assert!(overtaken <= 1 + OVERTAKES as u64, "{overtaken} times");
    });
}

fn a_newcomer_never_passes_a_waiting_writer_to_write<R: Raw>() {
    let lock = RwLock::<R, u64>::new(0);
    for round in 1..=20 {
        let writing = lock.write();
        thread::scope(|s| {
            line_up(s, &lock, || *lock.write() = round);
            drop(writing);
            assert_eq!(*lock.try_write().unwrap_or_else(|| lock.write()), round);
        });
    }
}

/// Lets threads arrive one by one (`a` reads, `A` writes) and returns who held the lock together,
/// in order. Nobody leaves until all have arrived, and then each group leaves as one.
fn phases<R: Raw>(arrivals: &str) -> String {
    let (lock, entered) = (&RwLock::<R, u64>::new(0), &Log::new());
    let dismissed = &std::sync::Mutex::new(String::new());
    thread::scope(|s| {
        let settle = |arrived| until(|| entered.entries().len() + lock.queued() == arrived);
        for (earlier, name) in arrivals.chars().enumerate() {
            s.spawn(move || {
                let _reading = name.is_lowercase().then(|| lock.read());
                let _writing = name.is_uppercase().then(|| lock.write());
                entered.push(name);
                until(|| dismissed.lock().unwrap().contains(name));
            });
            settle(earlier + 1);
        }
        let mut gone = 0;
        while gone < arrivals.len() {
            until(|| entered.entries().len() > gone);
            settle(arrivals.len());
            let mut group = entered.entries().split_off(gone);
            group.sort_unstable();
            gone += group.len();
            dismissed
                .lock()
                .unwrap()
                .extend(group.into_iter().chain([' ']));
        }
    });
    dismissed.lock().unwrap().trim_end().to_owned()
}

/// The same two scripts give each policy an answer that none of the other three gives.
fn assert_phases<R: Raw + 'static>(behind_a_reader: &str, behind_a_writer: &str) {
    assert_eq!(watchdog(|| phases::<R>("aBcdEf")), behind_a_reader);
    assert_eq!(watchdog(|| phases::<R>("ABcdEfG")), behind_a_writer);
}

#[test]
fn reader_first_lets_readers_pass_every_waiting_writer() {
    assert_phases::<RawStrictRwLock<ReaderFirst>>("acdf B E", "A cdf B E G");
}

#[test]
fn writer_first_lets_no_reader_in_while_a_writer_waits() {
    assert_phases::<RawStrictRwLock<WriterFirst>>("a B E cdf", "A B E G cdf");
}

#[test]
fn phase_fair_admits_all_waiting_readers_after_each_writer() {
    assert_phases::<RawStrictRwLock<PhaseFair>>("a B cdf E", "A cdf B E G");
}

#[test]
fn fifo_keeps_the_order_of_arrival_and_admits_neighbours_together() {
    assert_phases::<RawStrictRwLock<Fifo>>("a B cd E f", "A B cd E f G");
}

/// With no spinning, announced writers sleep, and are woken beside readers that have yet to come.
#[test]
fn readers_and_writers_that_never_spin_keep_the_lines_books_right() {
    watchdog(|| {
        let lock = RwLock::<RawRwLock, u64>::new(0);
        together(8, |id| {
            proberen::set_spin_limit(Duration::ZERO);
            for round in 0..4000 {
                match (id + round) % 4 {
                    0 => *lock.write() += 1,
                    _ => drop((lock.read(), thread::yield_now())),
                }
            }
        });
        assert_eq!(lock.into_inner(), 8 * 1000);
    });
}
