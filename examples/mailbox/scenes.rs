//! The runs that are drawn, and their checks.

use std::ops::Range;

use proberen::Mutex;
use support::{Cast, Outcome, Timeline, Trace, clock, count};

use crate::Channel;
use crate::direct::{Post, Process};
use crate::dispatcher::Office;

pub type Sending<T> = fn(&Post<T>, Process, Process, T);

/// Ann and Bob write to Cy, who wants Bob's letter first. Returns how long the senders waited.
pub fn letters(send: Sending<&'static str>) -> Outcome<u64> {
    const NAMES: [&str; 3] = ["Ann", "Bob", "Cy"];
    const ANN: Process = 0;
    const BOB: Process = 1;
    const CY: Process = 2;
    let (post, trace) = (&Post::new(NAMES.len()), &Trace::of(NAMES));
    let mut received = Vec::new();
    let mut cast = Cast::new();
    for (me, letters) in [
        (ANN, [(1, "one"), (2, "two")]),
        (BOB, [(4, "three"), (12, "four")]),
    ] {
        cast.add(move || {
            let mut waited = 0;
            for (tick, text) in letters {
                clock::sleep_until(tick);
                trace.note(NAMES[me], format!("sends {text:?}"));
                let (call, ()) = clock::timed(|| send(post, me, CY, text));
                if !call.is_empty() {
                    clock::sleep(0); // Lets the receiver write its line first.
                    trace.note(
                        NAMES[me],
                        format!("goes on after {}", count(call.end - call.start, "tick")),
                    );
                    waited += call.end - call.start;
                }
            }
            waited
        });
    }
    cast.add(|| {
        for sender in [Some(BOB), None, None, None] {
            trace.note(
                NAMES[CY],
                format!(
                    "receives from {}",
                    sender.map_or("anyone", |from| NAMES[from])
                ),
            );
            let letter = post.receive(CY, sender);
            trace.note(
                NAMES[CY],
                format!("gets {:?} from {}", letter.text, NAMES[letter.from]),
            );
            received.push(letter.text);
            clock::sleep(2);
        }
        0
    });
    let waited = cast.play(|| post.blocked()).iter().sum();
    say!("{trace}\n");
    check!(
        received == ["three", "one", "two", "four"],
        "Cy got Bob's letter first, as asked, and then the oldest"
    );
    Ok(waited)
}

/// A sender that is faster than its receiver. Draws it, and returns the most messages under way.
pub fn flood(channel: &dyn Channel<u64>) -> Outcome<usize> {
    const READING: u64 = 4;
    let letters = u64::from(b'a')..=u64::from(b'h');
    // Each side returns its calls: the ticks that they spanned, and the message.
    let mut cast: Cast<Vec<(Range<u64>, u64)>> = Cast::new();
    cast.add(|| {
        let send = |letter| {
            clock::sleep(1);
            (clock::timed(|| channel.send(letter)).0, letter)
        };
        letters.clone().map(send).collect()
    });
    cast.add(|| {
        let receive = |_| {
            let call = clock::timed(|| channel.receive());
            clock::sleep(READING);
            call
        };
        letters.clone().map(receive).collect()
    });
    let calls = cast.play(|| channel.blocked());

    let mut timeline = Timeline::new("tick");
    for lane in ["sender", "under way", "receiver"] {
        timeline.remark(lane, "");
    }
    let mut under_way = Vec::new();
    for ((send, sent), (receive, received)) in calls[0].iter().zip(&calls[1]) {
        ensure!(sent == received, "messages arrive in the order sent");
        let mark = char::from(*sent as u8);
        timeline.span("sender", send.start - 1..send.start, mark);
        timeline.span("sender", send.clone(), '.');
        timeline.span("receiver", receive.clone(), '.');
        timeline.span("receiver", receive.end..receive.end + READING, mark);
        under_way.resize(receive.end as usize, 0);
        (send.end..receive.end).for_each(|tick| under_way[tick as usize] += 1);
    }
    for (tick, &messages) in (0..).zip(&under_way) {
        timeline.span("under way", tick..tick + 1, char::from(b'0' + messages));
    }
    say!("{timeline}\n");
    Ok(under_way.into_iter().max().unwrap_or(0).into())
}

/// Workers on jobs of different lengths.
pub fn office(workers: usize, backlog: usize) -> Outcome {
    let letters = b'a'..=b'l';
    let office = &Office::new(backlog);
    let timeline = &Mutex::new(Timeline::new("tick"));
    let draw = |lane: &str, time, mark: u8| timeline.lock().span(lane, time, mark.into());
    let (mut results, mut closed) = (Vec::new(), 0);

    // Each thread returns the tick at which it stopped.
    let mut cast = Cast::new();
    timeline.lock().remark("dispatcher", "");
    cast.add(|| {
        let mut jobs = letters.clone();
        let mut written = 0;
        let write = || {
            draw("dispatcher", written..clock::now(), b'.');
            closed = clock::now();
            let job = jobs.next()?;
            draw("dispatcher", clock::timed(|| clock::sleep(1)).0, job);
            written = clock::now();
            Some(job)
        };
        results = office.dispatcher(std::iter::from_fn(write));
        clock::now()
    });
    for worker in 1..=workers {
        let lane = format!("worker {worker}");
        timeline.lock().remark(&lane, "");
        cast.add(move || {
            office.worker(|job: u8| {
                let ticks = 3 + u64::from(job) * 3 % 7;
                draw(&lane, clock::timed(|| clock::sleep(ticks)).0, job);
                job.to_ascii_uppercase()
            });
            timeline
                .lock()
                .remark(&lane, format!("stopped at {}", clock::now()));
            clock::now()
        });
    }
    let stops = cast.play(|| office.blocked());

    timeline
        .lock()
        .remark("dispatcher", format!("closed at {closed}"));
    say!(
        "The dispatcher writes a job (a letter), and waits (.) while the mailbox of {backlog} is full."
    );
    say!("After the last job it closes the mailbox, and the workers empty it before they stop.\n");
    say!("{}\n", timeline.lock());
    let order = String::from_utf8_lossy(&results).into_owned();
    results.sort_unstable();
    let expected = letters.map(|job| job.to_ascii_uppercase());
    check!(
        expected.eq(results),
        "each job gave one result; they came back as {order}"
    );
    check!(
        stops.iter().all(|stop| (closed..=stops[0]).contains(stop)),
        "every worker stopped between the closing and the last result"
    );
    Ok(())
}
