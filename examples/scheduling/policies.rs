//! The policies. Each is called before every unit of time, and puts the task to run in front.
//!
//! The queue keeps its order between calls: whoever ran last is still in front unless it has
//! finished, and newcomers join at the back. Sorting is stable, so ties go to whoever is ahead.

use crate::cpu::{Clock, Task};

/// How many queues the feedback policy has.
const LEVELS: u32 = 3;

pub fn first_come_first_served(_queue: &mut [Task], _: Clock) {
    // The queue is in order of arrival already.
}

pub fn shortest_job_first(queue: &mut [Task], _: Clock) {
    if !queue[0].has_started() {
        queue.sort_by_key(|task| task.job.burst);
    }
}

pub fn shortest_remaining_time(queue: &mut [Task], _: Clock) {
    queue.sort_by_key(|task| task.left);
}

pub fn priority(queue: &mut [Task], _: Clock) {
    if !queue[0].has_started() {
        queue.sort_by_key(|task| task.job.priority);
    }
}

pub fn preemptive_priority(queue: &mut [Task], _: Clock) {
    queue.sort_by_key(|task| task.job.priority);
}

pub fn round_robin(queue: &mut [Task], clock: Clock) {
    if queue[0].slice == clock.quantum {
        queue[0].slice = 0;
        queue.rotate_left(1);
    }
}

/// One round-robin queue for each priority. A queue runs only while those above it are empty.
pub fn multilevel(queue: &mut [Task], clock: Clock) {
    round_robin(queue, clock);
    queue.sort_by_key(|task| task.job.priority);
}

/// Every task starts in the top queue. One that uses up its quantum drops to the next, where the
/// quantum is twice as long.
pub fn feedback(queue: &mut [Task], clock: Clock) {
    let last = &mut queue[0];
    if last.slice == clock.quantum << last.level {
        last.slice = 0;
        last.level = (last.level + 1).min(LEVELS - 1);
        queue.rotate_left(1);
    }
    queue.sort_by_key(|task| task.level);
}

/// System V's rule, with one quantum as its second of 60 ticks. Every second each task's count of
/// ticks is halved, and its priority becomes its own plus half that count. So running costs a
/// task its place, and waiting earns it back.
pub fn unix(queue: &mut [Task], clock: Clock) {
    if clock.now.is_multiple_of(clock.quantum) {
        let ran_last = queue[0].slice > 0;
        for task in queue.iter_mut() {
            task.usage = (task.usage + 60 * task.slice / clock.quantum) / 2;
            task.slice = 0;
        }
        queue.rotate_left(usize::from(ran_last));
    }
    queue.sort_by_key(|task| task.job.priority + task.usage / 2);
}
