//! The locks that a user brings.

use std::time::Duration;

use workloads::contenders::entrants;
use workloads::entrant::Entrant;
use workloads::os::cpus;
use workloads::programs::Group;
use workloads::race::{Contender, Shape};
use workloads::round::Round;

use crate::Failure;
use crate::heats::Heat;

const SCREENING: Round = Round {
    length: Duration::from_millis(100),
    time_waits: false,
};

/// Marks them as guests. Each needs a name that `--locks` can pick, and that no other has.
pub fn admit(guests: &[Entrant]) -> Result<Vec<Entrant>, Failure> {
    let name_of = |entrant: &Entrant| entrant.in_loop().name;
    let mut names = Vec::from_iter(entrants().iter().map(name_of));
    names.push(crate::heats::EVERY_LOCK);
    for name in guests.iter().map(name_of) {
        let is_taken = names.iter().any(|other| other.eq_ignore_ascii_case(name));
        if is_taken || name.is_empty() || name.contains(',') {
            let cause = format!("the lock {name:?} needs a name of its own, with no comma in it");
            return Err(Failure::Usage(cause));
        }
        names.push(name);
    }
    Ok((guests.iter().map(|it| it.clone().map(Contender::as_guest))).collect())
}

/// Tries each guest in its tight loop before it guards a real heap or map. A lock that let two threads
/// at those would more likely crash the program than fail a check.
pub fn screen(guests: &[Entrant], heats: &[Heat]) -> Result<(), Failure> {
    let programs = heats
        .iter()
        .filter(|heat| heat.kind.group() == Some(Group::Locking));
    let names = Vec::from_iter(programs.flat_map(|heat| &heat.field).map(|it| it.name));
    let mut faults = Vec::new();
    for guest in guests.iter().map(Entrant::in_loop) {
        let threads = (2 * cpus()).min(guest.most_threads());
        let shape = Shape::threads(threads).work(200, 50).writes(50);
        if names.contains(&guest.name)
            && let Err(fault) = guest.run(shape, SCREENING)
        {
            faults.push(format!(
                "{} {fault} (in a trial before the programs)",
                guest.name
            ));
        }
    }
    match faults.is_empty() {
        true => Ok(()),
        false => Err(Failure::Broken(faults)),
    }
}
