//! The deadlock toolbox, through its public interface and on real threads.

mod banker;
mod crowd;
mod keys;
mod lock_all;
mod memory;
mod ordered;
mod policies;
mod snapshot;
mod table;

use std::time::Duration;

use fixtures::seeded;
use proberen::deadlock::Policy;

const POLICIES: [Policy; 3] = [Policy::Detect, Policy::WaitDie, Policy::WoundWait];

/// A limit for waits that nothing else will end.
const BRIEFLY: Duration = Duration::from_millis(2);

/// Runs `test` under the watchdog, once for each policy.
fn each_policy(test: fn(Policy)) {
    for policy in POLICIES {
        println!("under {policy:?}");
        support::watchdog(move || test(policy));
    }
}
