//! The runs of the alarm clocks and of the nested monitors, and their checks.

use proberen::{CancelToken, EventCount};
use support::{Cast, Outcome, Timeline, Trace, clock};

use crate::alarm_clock::{self, AlarmClock};
use crate::nested::{CallOutside, Lender, Merged, ReserveFirst, Trap};

/// When each sleeper sets its alarm, and for how many ticks.
const NAPS: [(u64, u64); 6] = [(0, 12), (1, 3), (2, 7), (4, 5), (5, 0), (6, 1)];

pub fn alarm_clocks() -> Outcome {
    say!("Each thread sleeps (z) until its alarm rings (!).");
    let clocks: [(&str, &dyn AlarmClock); 2] = [
        ("a ranked wait", &alarm_clock::Ranked::default()),
        ("an event count", &EventCount::new()),
    ];
    for (name, alarm) in clocks {
        let mut cast = Cast::new();
        cast.add(|| {
            for _ in 0..NAPS
                .iter()
                .fold(0, |end, (start, ticks)| end.max(start + ticks))
            {
                clock::sleep(1);
                alarm.tick();
            }
            0..clock::now()
        });
        for (start, ticks) in NAPS {
            cast.add(move || {
                clock::sleep_until(start);
                clock::timed(|| alarm.wake_me(ticks)).0
            });
        }
        let slept = cast.play(|| alarm.blocked()).split_off(1);

        let mut timeline = Timeline::new("tick");
        for (nap, (_, ticks)) in slept.iter().zip(NAPS) {
            let lane = format!("wake_me({ticks})");
            timeline.span(&lane, nap.clone(), 'z');
            timeline.span(&lane, nap.end..nap.end + 1, '!');
        }
        say!("\nWith {name}:\n\n{timeline}\n");
        let asked = NAPS.map(|(start, ticks)| start..start + ticks);
        check!(
            slept == asked,
            "each woke at the very tick that it asked for"
        );
    }
    Ok(())
}

/// Ann borrows the page, and Bob asks for it before she gives it back. If that ends in a deadlock,
/// returns how many were waiting for the outer monitor and how many for the page.
fn lend(lender: &dyn Lender, trace: &Trace) -> Option<(usize, usize)> {
    let give_up = &CancelToken::new();
    let mut cast = Cast::new();
    for (name, tick) in [("Ann", 0), ("Bob", 1)] {
        cast.add(move || {
            clock::sleep_until(tick);
            trace.note(name, "calls borrow");
            if lender.borrow(give_up).is_err() {
                return trace.note(name, "is told to give up, as both are stuck");
            }
            trace.note(name, "has the page");
            clock::sleep(3);
            trace.note(name, "calls give_back");
            lender.give_back();
        });
    }
    let mut stuck = None;
    let blocked = || {
        let (to_enter, for_page) = lender.blocked();
        to_enter + for_page
    };
    cast.play_or(blocked, |_| {
        stuck = Some(lender.blocked());
        give_up.cancel();
    });
    stuck
}

pub fn nested_monitors() -> Outcome {
    say!("An outer monitor counts loans, and calls an inner monitor that holds the one page.");
    let trace = Trace::new();
    let stuck = lend(&Trap::default(), &trace);
    say!("\n{trace}\n");
    check!(
        stuck == Some((1, 1)),
        "a deadlock, with one waiting for the page and one for the outer monitor"
    );
    say!(
        "Bob's wait gave up only the inner monitor, and Ann needs the outer one to return the page."
    );

    let remedies: [(&str, &dyn Lender); 3] = [
        (
            "call the inner monitor from outside the outer one",
            &CallOutside::default(),
        ),
        (
            "reserve the page with a semaphore before entering",
            &ReserveFirst::new(),
        ),
        ("merge the two monitors into one", &Merged::default()),
    ];
    for (index, (remedy, lender)) in remedies.into_iter().enumerate() {
        let trace = Trace::new();
        let stuck = lend(lender, &trace);
        if index == 0 {
            say!("\nWith a remedy, the same calls go like this:\n\n{trace}\n");
        }
        check!(stuck.is_none(), "no deadlock if you {remedy}");
    }
    Ok(())
}
