//! The runs that are drawn, and their checks.

use std::ops::Range;

use proberen::Mutex;
use support::{Cast, Failure, Outcome, Table, Timeline, Trace, clock};

use crate::Buffer;
use crate::messages::Messages;
use crate::pipeline::{sink, source, stage};
use crate::semaphores::Semaphores;
use crate::transitions::{Transitions, Wake};

/// Spends `ticks` on the item called `mark`, and draws that.
fn work(timeline: &Mutex<Timeline>, lane: &str, mark: u8, ticks: u64) {
    let (time, ()) = clock::timed(|| clock::sleep(ticks));
    timeline.lock().span(lane, time, mark.into());
}

/// A producer that starts faster than its consumer and ends slower, so that each has to wait.
pub fn burst(buffer: &dyn Buffer<u64>, capacity: usize) -> Outcome<Timeline> {
    let letters = b'a'..=b'm';
    let timeline = Mutex::new(Timeline::new("tick"));
    // Each side returns its calls of the buffer: the ticks that they spanned, and the letter.
    let mut cast: Cast<Vec<(Range<u64>, u8)>> = Cast::new();
    cast.add(|| {
        let produce = |letter| {
            work(
                &timeline,
                "producer",
                letter,
                if letter <= b'h' { 1 } else { 8 },
            );
            (clock::timed(|| buffer.put(u64::from(letter))).0, letter)
        };
        letters.clone().map(produce).collect()
    });
    cast.add(|| {
        let consume = |_| {
            let (call, letter) = clock::timed(|| buffer.take() as u8);
            work(&timeline, "consumer", letter, 4);
            (call, letter)
        };
        letters.clone().map(consume).collect()
    });
    for lane in ["producer", "in buffer", "consumer"] {
        timeline.lock().remark(lane, "");
    }
    let calls = cast.play(|| buffer.blocked());
    let (puts, takes) = (&calls[0], &calls[1]);

    let mut timeline = timeline.into_inner();
    for (lane, calls) in [("producer", puts), ("consumer", takes)] {
        for (call, _) in calls {
            timeline.span(lane, call.clone(), '.');
        }
    }
    for tick in 0..takes.last().map_or(0, |(call, _)| call.end) {
        let inside = puts
            .iter()
            .zip(takes)
            .filter(|(put, take)| (put.0.end..take.0.end).contains(&tick));
        let level = inside.count();
        ensure!(
            level <= capacity,
            "at tick {tick} the buffer holds at most {capacity}"
        );
        timeline.span(
            "in buffer",
            tick..tick + 1,
            char::from_digit(level as u32, 10).unwrap_or('+'),
        );
    }
    let taken = takes.iter().map(|&(_, letter)| letter);
    ensure!(taken.eq(letters), "the letters come out as they went in");
    Ok(timeline)
}

/// Two consumers sleep at an empty buffer that notifies only on transitions, and two items come.
pub fn lost_wake_up() -> Outcome {
    say!("Only the first item finds the buffer empty, so only one consumer is notified.\n");
    check!(
        two_items_for_two(Wake::One) == Some(1),
        "a consumer would have slept for ever, with an item in the buffer"
    );
    say!("\nThe same, with `notify_all` on each transition:\n");
    check!(
        two_items_for_two(Wake::All).is_none(),
        "both consumers got an item"
    );
    Ok(())
}

/// Returns how many items lay in the buffer when nobody could move, if it came to that.
fn two_items_for_two(wake: Wake) -> Option<usize> {
    const ACTORS: [&str; 3] = ["producer", "consumer 1", "consumer 2"];
    let (buffer, trace) = (&Transitions::new(2, wake), &Trace::of(ACTORS));
    let mut cast = Cast::new();
    cast.add(|| {
        clock::sleep(1);
        trace.note(ACTORS[0], "puts a, then b");
        buffer.put_in_a_row(['a', 'b']);
    });
    for consumer in &ACTORS[1..] {
        cast.add(move || {
            trace.note(consumer, "waits");
            trace.note(consumer, format!("takes {}", buffer.take()));
        });
    }
    let mut left_lying = None;
    let rescue = |_| {
        say!("{trace}\n");
        left_lying = Some(buffer.rescue());
    };
    cast.play_or(|| buffer.blocked(), rescue);
    if left_lying.is_none() {
        say!("{trace}\n");
    }
    left_lying
}

/// Four stages that add up the squares of some numerals.
pub fn pipeline(capacity: usize) -> Outcome {
    const STAGES: [(&str, u64); 4] = [("read", 1), ("parse", 2), ("square", 3), ("add", 1)];
    let numbers = 1..=9u8;
    let timeline = Mutex::new(Timeline::new("tick"));
    let spend =
        |stage: usize, number: u8| work(&timeline, STAGES[stage].0, b'0' + number, STAGES[stage].1);
    let read = |number| {
        spend(0, number);
        number.to_string()
    };
    let parse = |text: String| {
        let number = text.parse().expect("a numeral");
        spend(1, number);
        number
    };
    let square = |number| {
        spend(2, number);
        (number, u32::from(number).pow(2))
    };
    let (mut sum, mut end) = (0, 0);
    let add = |(number, square)| {
        spend(3, number);
        (sum, end) = (sum + square, clock::now());
    };

    let texts = Semaphores::new(capacity);
    let parsed = Semaphores::new(capacity);
    let squares = Semaphores::new(capacity);
    let mut cast = Cast::new();
    cast.add(|| source(numbers.clone().map(read), &texts));
    cast.add(|| stage(&texts, parse, &parsed));
    cast.add(|| stage(&parsed, square, &squares));
    cast.add(|| sink(&squares, add));
    cast.play(|| texts.blocked() + parsed.blocked() + squares.blocked());

    say!(
        "Four threads, joined by buffers of {capacity}. A digit is the item that a stage works on.\n"
    );
    say!("{}\n", timeline.into_inner());
    let count = numbers.len() as u64;
    let one_item: u64 = STAGES.iter().map(|&(_, ticks)| ticks).sum();
    let slowest = STAGES.iter().fold(0, |most, &(_, ticks)| most.max(ticks));
    check!(
        sum == numbers.map(|n| u32::from(n).pow(2)).sum(),
        "the sum is {sum}, as one thread would find"
    );
    check!(
        end == one_item + (count - 1) * slowest,
        "the slowest stage sets the pace: {end} ticks, where one thread would need {}",
        count * one_item
    );
    Ok(())
}

/// Senders of long and short messages, and one slow receiver.
pub fn messages() -> Outcome {
    const BYTES: usize = 24;
    const TEXTS: [&str; 7] = [
        "hello",
        "",
        "how are you",
        "a rather long message",
        "ok",
        "so long",
        "bye",
    ];
    let buffer = &Messages::new(BYTES);
    let mut received = Vec::new();
    let mut cast = Cast::new();
    for (tick, text) in (0..).zip(TEXTS) {
        cast.add(move || {
            clock::sleep_until(tick);
            clock::timed(|| buffer.put(text.into())).0
        });
    }
    cast.add(|| {
        for _ in TEXTS {
            clock::sleep(5);
            received.push(clock::timed(|| buffer.take()));
        }
        0..clock::now()
    });
    let mut puts = cast.play(|| buffer.blocked());
    puts.truncate(TEXTS.len());

    // Senders who get room at the same time may store their messages in any order.
    let mut stays = Vec::new();
    for (text, put) in TEXTS.iter().zip(&puts) {
        let take = received
            .iter()
            .find(|(_, message)| message == text.as_bytes());
        let Some((take, _)) = take else {
            return Err(Failure::Broken(format!("{text:?} arrives whole")));
        };
        stays.push((put.end..take.end, 1 + text.len()));
    }
    let in_use_at = |tick| -> usize {
        let inside = stays.iter().filter(|(stay, _)| stay.contains(&tick));
        inside.map(|(_, bytes)| bytes).sum()
    };
    let mut table = Table::new([
        "message",
        "bytes",
        "offered at",
        "stored at",
        "then in use",
        "taken at",
    ]);
    for ((text, put), (stay, bytes)) in TEXTS.iter().zip(&puts).zip(&stays) {
        let text = format!("{text:?}");
        table.row(&[
            &text,
            bytes,
            &put.start,
            &put.end,
            &in_use_at(put.end),
            &stay.end,
        ]);
    }
    say!(
        "The buffer has {BYTES} bytes. Each message has its own sender, and needs one byte for its length."
    );
    say!("Short messages that would fit wait behind the long one, or it might never find room.\n");
    say!("{table}\n");
    check!(
        puts.is_sorted_by_key(|put| put.end),
        "every message got room in the order offered, and arrived whole"
    );
    let fullest = puts
        .iter()
        .fold(0, |most, put| most.max(in_use_at(put.end)));
    check!(
        fullest <= BYTES,
        "at most {fullest} of the {BYTES} bytes were in use"
    );
    Ok(())
}
