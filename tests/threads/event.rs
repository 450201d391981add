//! `EventCount`, `Sequencer`, `Event` and `Latch`.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use proberen::{Event, EventCount, Latch, Sequencer, WaitError};
use support::watchdog;

use crate::stage::{BRIEF, Race, give_a_fault_time_to_show, line_up, misuse, together};

#[test]
fn an_advance_wakes_only_the_waiters_whose_value_is_reached() {
    watchdog(|| {
        let count = &EventCount::new();
        thread::scope(|s| {
            let [five, one, three, other_three, two] =
                [5, 1, 3, 3, 2].map(|value| line_up(s, &count, move || count.wait(value)));
            assert_eq!(count.advance(), 1);
            assert_eq!((one.join().unwrap(), count.waiting()), (1, 4));
            assert_eq!(count.advance_by(3), 4);
            assert_eq!([two, three, other_three].map(|t| t.join().unwrap()), [4; 3]);
            assert_eq!(count.advance_by(0), 4);
            give_a_fault_time_to_show();
            assert_eq!(count.waiting(), 1);
            count.advance();
            assert_eq!(five.join().unwrap(), 5);
        });
        assert_eq!((count.read(), count.wait(2)), (5, 5));
    });
}

#[test]
fn the_nearest_waiter_giving_up_does_not_hide_the_next() {
    watchdog(|| {
        Race::sweep(|race| {
            let count = EventCount::new();
            thread::scope(|s| {
                s.spawn(|| {
                    count
                        .wait_within(1, race.limit())
                        .map(|seen| assert!(seen >= 1))
                });
                s.spawn(|| assert_eq!(count.wait(2), 2));
                race.photo_finish();
                count.advance();
                count.advance();
            });
        });
    });
}

#[test]
fn an_advance_past_the_maximum_panics_and_changes_nothing() {
    watchdog(|| {
        let count = EventCount::new();
        count.advance();
        thread::scope(|s| {
            let waiter = line_up(s, &count, || count.wait(EventCount::MAX));
            misuse("MAX", || count.advance_by(EventCount::MAX));
            misuse("MAX", || count.advance_by(u64::MAX));
            assert_eq!((count.read(), count.waiting()), (1, 1));
            count.advance_by(EventCount::MAX - 1);
            assert_eq!(waiter.join().unwrap(), EventCount::MAX);
        });
        misuse("MAX", || count.advance());
        assert_eq!(count.read(), EventCount::MAX);
    });
}

#[test]
fn tickets_and_advances_are_each_handed_out_once() {
    watchdog(|| {
        let (sequencer, count) = (Sequencer::new(), EventCount::new());
        let draw = |_| (sequencer.ticket(), count.advance());
        let drawn = together(4, |_| (0..2000).map(draw).collect::<Vec<_>>());
        assert!(drawn.iter().all(|own| own.is_sorted()));
        let (mut tickets, mut values): (Vec<_>, Vec<_>) = drawn.into_iter().flatten().unzip();
        tickets.sort_unstable();
        values.sort_unstable();
        assert!(tickets.into_iter().eq(0..8000) && values.into_iter().eq(1..=8000));
    });
}

#[test]
fn reed_and_kanodias_buffer_delivers_in_ticket_order() {
    watchdog(|| {
        const SIZE: u64 = 4;
        let slots = [const { AtomicU64::new(u64::MAX) }; SIZE as usize];
        let (turns, written, read) = (Sequencer::new(), EventCount::new(), EventCount::new());
        together(4, |id| {
            if id == 0 {
                for item in 0..900 {
                    written.wait(item + 1);
                    assert_eq!(slots[(item % SIZE) as usize].load(Relaxed), item);
                    read.advance();
                }
                return;
            }
            for _ in 0..300 {
                let item = turns.ticket();
                assert_eq!(written.wait(item), item);
                read.wait((item + 1).saturating_sub(SIZE));
                slots[(item % SIZE) as usize].store(item, Relaxed);
                written.advance();
            }
        });
    });
}

#[test]
fn an_event_set_and_reset_at_once_releases_everyone_who_was_waiting() {
    watchdog(|| {
        let event = Event::new();
        for _ in 0..20 {
            thread::scope(|s| {
                for _ in 0..4 {
                    line_up(s, &event, || event.wait());
                }
                event.set();
                event.reset();
            });
        }
        assert_eq!(event.wait_within(BRIEF), Err(WaitError::TimedOut));
    });
}

#[test]
fn an_event_stays_set_until_it_is_reset() {
    watchdog(|| {
        let event = Event::new();
        event.reset();
        assert!(!event.is_set());
        event.set();
        event.set();
        event.wait();
        event.wait();
        assert!(event.is_set());
        event.reset();
        assert!(!event.is_set());
    });
}

#[test]
fn a_reset_does_not_make_an_event_forget_its_waiters() {
    watchdog(|| {
        let event = Event::new();
        thread::scope(|s| {
            let waiter = line_up(s, &event, || event.wait());
            event.reset();
            give_a_fault_time_to_show();
            assert!(!waiter.is_finished());
            event.set();
        });
    });
}

#[test]
fn a_latch_opens_at_zero_and_stays_there() {
    watchdog(|| {
        let latch = Latch::new(2);
        thread::scope(|s| {
            for _ in 0..3 {
                line_up(s, &latch, || latch.wait());
            }
            latch.count_down();
            give_a_fault_time_to_show();
            assert_eq!((latch.count(), latch.waiting()), (1, 3));
            latch.count_down();
        });
        latch.count_down();
        assert_eq!(latch.count(), 0);
        latch.wait();
    });
}

#[test]
fn a_latch_counts_every_thread_and_does_not_wrap() {
    watchdog(|| {
        for count_downs in [1000, 1500] {
            let latch = Latch::new(4000);
            together(4, |_| {
                (0..count_downs).for_each(|_| latch.count_down());
                latch.wait();
                assert_eq!(latch.count(), 0);
            });
        }
    });
}
