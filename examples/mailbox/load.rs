//! Runs at full speed, and their checks.

use support::{Cast, Outcome, delivered, progress};

use crate::Channel;
use crate::direct::Post;
use crate::dispatcher::Office;
use crate::scenes::Sending;

const SENDERS: u64 = 3;

/// Three senders and `receivers` receivers. A message is a number that tells its sender.
fn exchange(
    messages: u64,
    receivers: u64,
    send: &(dyn Fn(u64) + Sync),
    receive: &(dyn Fn() -> u64 + Sync),
) -> Outcome {
    let mut cast = Cast::new();
    for sender in 0..SENDERS {
        cast.add(move || {
            (sender..messages).step_by(SENDERS as usize).for_each(send);
            Vec::new()
        });
    }
    for receiver in 0..receivers {
        let share = (receiver..messages).step_by(receivers as usize);
        cast.add(move || share.map(|_| receive()).inspect(|_| progress()).collect());
    }
    let received = cast.race();
    check!(
        delivered(&received, SENDERS, messages),
        "at full speed, {messages} messages from {SENDERS} senders each arrived once, in order"
    );
    Ok(())
}

pub fn channel(channel: &dyn Channel<u64>, messages: u64) -> Outcome {
    exchange(messages, 2, &|message| channel.send(message), &|| {
        channel.receive()
    })
}

pub fn direct(send: Sending<u64>, messages: u64) -> Outcome {
    let receiver = SENDERS as usize;
    let post = Post::new(receiver + 1);
    let send = |message| send(&post, (message % SENDERS) as usize, receiver, message);
    exchange(messages, 1, &send, &|| post.receive(receiver, None).text)
}

pub fn office(workers: usize, backlog: usize, jobs: u64) -> Outcome {
    let office = Office::new(backlog);
    let mut results = Vec::new();
    let mut cast = Cast::new();
    cast.add(|| results = office.dispatcher((0..jobs).inspect(|_| progress())));
    for _ in 0..workers {
        cast.add(|| office.worker(|job| job * job));
    }
    cast.race();
    results.sort_unstable();
    let squares = (0..jobs).map(|job| job * job);
    check!(
        squares.eq(results),
        "at full speed, {jobs} jobs each gave one result, and all workers stopped"
    );
    Ok(())
}
