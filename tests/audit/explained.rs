//! The weakenings that no model catches, each with why the ordering is needed all the same.

use crate::sites::Site;

/// The file, a part of the call's line, the weaker ordering, and the reason.
const EXPLAINED: &[[&str; 4]] = &[
    [
        "src/spin/mcs.rs",
        "self.tail.swap(me",
        "Acquire",
        "the release puts the making of a node before its successor's write to it, and the model's \
         atomics are all made before its threads start",
    ],
    [
        "src/spin/clh.rs",
        "self.tail.compare_exchange(ahead",
        "Release",
        "the acquire matters only if the count in a node's name has gone all the way round during a \
         try, which takes millions of steps",
    ],
];

pub fn reason(site: &Site, weaker: &str) -> Option<&'static str> {
    let entry = EXPLAINED.iter().find(|&&[file, code, order, _]| {
        site.place.starts_with(file) && site.code.contains(code) && order == weaker
    });
    entry.map(|&[.., reason]| reason)
}
