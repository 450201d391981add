use std::sync::Arc;

use proberen::{Event, EventCount, Latch, Sequencer};

use crate::support::{Data, SOON, model, spawn, together, until};

#[test]
fn an_advance_wakes_and_publishes() {
    let advances: [fn(&EventCount) -> u64; 2] = [EventCount::advance, |count| count.advance_by(3)];
    for advance in advances {
        model(move || {
            let shared = Arc::new((EventCount::new(), Data::default()));
            let waiter = spawn(&shared, |(count, data)| (count.wait(1), data.get()));
            shared.1.bump();
            let count = advance(&shared.0);
            assert_eq!(waiter.join().unwrap(), (count, 1));
        });
    }
}

#[test]
fn tickets_and_a_count_make_a_lock() {
    model(|| {
        let shared = Arc::new((Sequencer::new(), EventCount::new(), Data::default()));
        together(&shared, 3, |(tickets, served, data), _| {
            let ticket = tickets.ticket();
            assert_eq!(served.wait(ticket), ticket);
            assert_eq!(data.bump() as u64, ticket + 1);
            served.advance();
        });
    });
}

#[test]
fn a_waiter_that_times_out_strands_nobody() {
    model(|| {
        let count = Arc::new(EventCount::new());
        let timed = spawn(&count, |count| count.wait_within(1, SOON));
        let patient = spawn(&count, |count| count.wait(1));
        count.advance();
        assert_eq!(timed.join().unwrap().unwrap_or(1), 1);
        assert_eq!((patient.join().unwrap(), count.waiting()), (1, 0));
    });
}

#[test]
fn a_set_releases_its_waiters_even_if_reset_at_once() {
    model(|| {
        let shared = Arc::new((Event::new(), Data::default()));
        let waiter = spawn(&shared, |(event, data)| {
            event.wait();
            data.get()
        });
        until(|| shared.0.waiting() == 1);
        shared.1.bump();
        shared.0.set();
        shared.0.reset();
        assert_eq!(waiter.join().unwrap(), 1);
    });
}

#[test]
fn a_reset_sees_the_work_of_a_set_that_it_wipes_out() {
    use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};

    model(|| {
        let shared = Arc::new((Event::new(), AtomicBool::new(false)));
        let worker = spawn(&shared, |(event, work)| {
            event.reset();
            if !work.load(Relaxed) {
                event.wait();
            }
        });
        shared.1.store(true, Relaxed);
        shared.0.set();
        worker.join().unwrap();
    });
}

#[test]
fn a_latch_publishes_every_step_and_stays_at_zero() {
    model(|| {
        let shared = Arc::new((Latch::new(2), [Data::default(), Data::default()]));
        together(&shared, 2, |(latch, data), me| {
            data[me].bump();
            latch.count_down();
            latch.wait();
            assert_eq!(data[1 - me].get(), 1);
            latch.count_down();
        });
        assert_eq!(shared.0.count(), 0);
    });
}

#[test]
fn one_closure_of_a_once_runs_and_both_callers_see_it() {
    model(|| {
        let shared = Arc::new((proberen::Once::new(), Data::default()));
        crate::support::together(&shared, 2, |(once, data), _| {
            once.call_once(|| _ = data.bump());
            assert_eq!(data.get(), 1);
        });
    });
}
