//! Exercises from the textbooks, each with its known verdict and the slips that change it.

use super::*;
use crate::protocol::properties::{EXCLUSION, NO_DEADLOCK, NO_STARVATION};

const NOTHING: &str = "nothing";

/// Checks which property is broken in an exercise, and then after each change on its own.
#[track_caller]
fn judge(text: &str, property: &str, changes: &[(&str, &str, &str)]) {
    assert_eq!(broken(text), property);
    for (from, to, property) in changes {
        assert_eq!(broken(&changed(text, from, to)), *property, "with {to:?}");
    }
}

#[test]
fn the_sleeping_barber_with_semaphores() {
    let text = "
        semaphore customers = 0, barbers = 0, seats = 1
        shared free = 1
        process barber {
            loop { wait(customers); wait(seats); free++; signal(barbers); signal(seats) }
        }
        process customer[3] {
            wait(seats)
            if free > 0 { free--; signal(customers); signal(seats); wait(barbers) }
            else { signal(seats) }
        }";
    judge(
        text,
        NOTHING,
        &[(
            "signal(seats); wait(barbers)",
            "wait(barbers); signal(seats)",
            NO_DEADLOCK,
        )],
    );
}

#[test]
fn the_sleeping_barber_with_a_monitor() {
    let text = "
        monitor shop mesa {
            shared barber = 0, chair = 0, open = 0
            condition available, occupied, door_open, gone
            procedure get_haircut() {
                while barber == 0 { wait(available) }
                barber--; chair++; signal(occupied)
                while open == 0 { wait(door_open) }
                open--; signal(gone)
            }
            procedure next_customer() {
                barber++; signal(available)
                while chair == 0 { wait(occupied) }
                chair--
            }
            procedure finished() {
                open++; signal(door_open)
                while open > 0 { wait(gone) }
            }
        }
        process barber { loop { shop.next_customer(); shop.finished() } }
        process customer[2] { shop.get_haircut() }";
    judge(text, NOTHING, &[("signal(gone)", "", NO_DEADLOCK)]);
}

#[test]
fn the_philosophers_with_a_monitor_can_starve() {
    let text = "
        const N = 4, THINKING = 0, HUNGRY = 1, EATING = 2
        threads N
        monitor table hoare {
            shared state[N] = THINKING
            condition self[N]
            procedure test(i) {
                if state[i] == HUNGRY
                    and state[(i - 1) % N] != EATING and state[(i + 1) % N] != EATING {
                    state[i] = EATING
                    self[i].signal()
                }
            }
            procedure pickup(i) {
                state[i] = HUNGRY; test(i); if state[i] != EATING { self[i].wait() }
            }
            procedure putdown(i) { state[i] = THINKING; test((i - 1) % N); test((i + 1) % N) }
        }
        if me < 3 { loop { table.pickup(me); table.putdown(me) } }";
    judge(
        text,
        NO_STARVATION,
        &[(
            "if state[i] != EATING { self[i].wait() }",
            "self[i].wait()",
            NO_DEADLOCK,
        )],
    );
}

#[test]
fn the_philosophers_with_a_fork_each_side() {
    let text = "
        threads 3
        semaphore fork[3] = 1, room = 3
        procedure dine(left, right) { P(fork[left]); P(fork[right]); V(fork[right]); V(fork[left]) }
        loop { P(room); dine(me, (me + 1) % 3); V(room) }";
    judge(text, NO_DEADLOCK, &[("room = 3", "room = 2", NOTHING)]);
}

#[test]
fn the_bounded_buffer_in_a_monitor() {
    let text = "
        monitor buffer hoare {
            const N = 2
            shared slot[N] = 0, front = 0, count = 0
            condition not_full, not_empty
            procedure append(item) {
                if count == N { wait(not_full) }
                assert count < N, \"there is room\"
                slot[(front + count) % N] = item; count++
                signal(not_empty)
            }
            procedure remove() {
                local item
                if count == 0 { wait(not_empty) }
                item = slot[front]; front = (front + 1) % N; count--
                signal(not_full)
                return item
            }
        }
        local i, got
        process producer[2] { for i in 1..=2 { buffer.append(i) } }
        process consumer { for i in 0..4 { got += buffer.remove() }; assert got == 6 }";
    judge(
        text,
        NOTHING,
        &[
            ("hoare", "brinch_hansen", NOTHING),
            ("hoare", "mesa", "there is room"),
        ],
    );
}

#[test]
fn one_condition_for_producers_and_consumers_needs_a_broadcast() {
    let text = "
        monitor box mesa {
            shared full = false
            condition change
            procedure put() { while full { wait(change) }; full = true; signal(change) }
            procedure get() { while not full { wait(change) }; full = false; signal(change) }
        }
        process producer { box.put(); box.put() }
        process consumer[2] { box.get() }";
    judge(text, NO_DEADLOCK, &[("signal(", "broadcast(", NOTHING)]);
}

#[test]
fn a_semaphore_from_a_monitor() {
    let text = "
        threads 3
        monitor sem hoare {
            shared value = 1
            condition positive
            procedure wait() { if value == 0 { wait(positive) }; value-- }
            procedure signal() { value++; signal(positive) }
        }
        loop { noncritical; sem.wait(); critical; sem.signal() }";
    judge(text, NOTHING, &[("hoare", "mesa", EXCLUSION)]);
    judge(
        &changed(text, "if value", "while value"),
        NOTHING,
        &[("hoare", "mesa", NO_STARVATION)],
    );
}

#[test]
fn the_alarm_clock() {
    let text = "
        monitor clock hoare {
            shared now = 0
            condition wakeup
            procedure wake_me(time) {
                while now < time { wait(wakeup, time) }
                signal(wakeup)
            }
            procedure tick() { now++; signal(wakeup) }
        }
        process sleeper[3] { clock.wake_me(me + 1) }
        process ticker { clock.tick(); clock.tick(); clock.tick() }";
    judge(
        text,
        NOTHING,
        &[
            ("signal(wakeup)\n", "\n", NOTHING),
            ("me + 1", "me + 2", NO_DEADLOCK),
        ],
    );
    judge(
        &changed(text, "me + 1", "3"),
        NOTHING,
        &[("signal(wakeup)\n", "\n", NO_DEADLOCK)],
    );
}

#[test]
fn shortest_job_next_starves_the_longest() {
    let text = "
        threads 3
        monitor printer hoare {
            shared free = true
            condition turn
            procedure request(time) { if not free { wait(turn, time) }; free = false }
            procedure release() { free = true; signal(turn) }
        }
        loop { noncritical; printer.request(me); critical; printer.release() }";
    judge(text, NO_STARVATION, &[("turn, time", "turn", NOTHING)]);
}

#[test]
fn the_bounded_buffer_in_a_region() {
    let text = "
        shared count = 0
        process producer[2] {
            loop { region buffer when count < 2 { count++; assert count <= 2, \"it fits\" } }
        }
        process consumer { loop { region buffer when count > 0 { count-- } } }";
    judge(
        text,
        NOTHING,
        &[(
            "region buffer when count < 2",
            "await count < 2; region buffer",
            "it fits",
        )],
    );
}

#[test]
fn the_bounded_buffer_with_event_counts() {
    let text = "
        const N = 2
        shared slot[N] = 0
        eventcount produced, consumed
        local i
        process producer {
            for i in 1..=4 { await(consumed, i - N); slot[i % N] = i; advance(produced) }
        }
        process consumer {
            for i in 1..=4 {
                await(produced, i); assert slot[i % N] == i, \"in order\"; advance(consumed)
            }
        }";
    judge(
        text,
        NOTHING,
        &[
            ("i - N)", "i - N - 1)", "in order"),
            ("i - N)", "i)", NO_DEADLOCK),
        ],
    );
}

#[test]
fn barzs_counting_semaphore_from_binary_ones() {
    let text = "
        threads 3
        shared count = 2, mutex = 1, gate = 1
        procedure acquire() {
            < await gate; gate = 0 >
            < await mutex; mutex = 0 >
            count--
            if count > 0 { gate = 1 }
            mutex = 1
        }
        procedure give() {
            < await mutex; mutex = 0 >; count++; if count == 1 { gate = 1 }; mutex = 1
        }
        noncritical; acquire(); critical(2); give()";
    judge(
        text,
        NOTHING,
        &[
            ("count > 0", "count >= 0", EXCLUSION),
            ("count == 1", "count == 0", NO_DEADLOCK),
        ],
    );
}

#[test]
fn a_lock_from_compare_and_swap_with_bounded_waiting() {
    let text = "
        const N = 3
        threads N
        shared lock = 0, waiting[N] = false
        local key, j
        loop {
            noncritical
            waiting[me] = true; key = 1
            while waiting[me] and key == 1 { key = compare_and_swap(&lock, 0, 1) }
            waiting[me] = false
            critical
            j = (me + 1) % N
            while j != me and not waiting[j] { j = (j + 1) % N }
            if j == me { lock = 0 } else { waiting[j] = false }
        }";
    judge(text, NOTHING, &[("if j == me", "if true", NO_STARVATION)]);
}

#[test]
fn a_barrier_that_reverses_its_sense() {
    let text = "
        shared count = 0, sense = false, done[2] = 0
        local round, mine
        for round in 1..=2 {
            done[me] = round; mine = not mine
            if fetch_and_add(count, 1) == 1 { count = 0; sense = mine } else { await sense == mine }
            assert done[other] >= round
        }";
    judge(
        text,
        NOTHING,
        &[(
            "count = 0; sense = mine",
            "sense = mine; count = 0",
            NO_DEADLOCK,
        )],
    );
}

#[test]
fn the_smokers_cannot_each_take_two_things() {
    let text = "
        semaphore thing[3] = 0, table = 0
        local k
        process agent { for k in 0..2 { V(thing[(k + 1) % 3]); V(thing[(k + 2) % 3]); P(table) } }
        process smoker[3] { loop { P(thing[(me + 1) % 3]); P(thing[(me + 2) % 3]); V(table) } }";
    judge(text, NO_DEADLOCK, &[]);
    let called = changed(
        text,
        "V(thing[(k + 1) % 3]); V(thing[(k + 2) % 3])",
        "V(thing[k])",
    );
    judge(
        &changed(
            &called,
            "P(thing[(me + 1) % 3]); P(thing[(me + 2) % 3])",
            "P(thing[me])",
        ),
        NOTHING,
        &[],
    );
}

#[test]
fn the_savages_and_their_cook() {
    let text = "
        shared servings = 0
        semaphore mutex = 1, empty = 0, full = 0
        process cook { loop { P(empty); servings = 2; V(full) } }
        process savage[3] {
            P(mutex)
            if servings == 0 { V(empty); P(full) }
            assert servings > 0, \"the pot has food\"
            servings--
            V(mutex)
        }";
    judge(text, NOTHING, &[("; P(full)", "", "the pot has food")]);
}
