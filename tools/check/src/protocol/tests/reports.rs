//! Each property's own result, and the forms in which a trace is shown.

use super::*;
use crate::protocol::properties;
use crate::protocol::report::picture;
use crate::protocol::report::trace::Trace;

/// The first letter of each result: holds, BROKEN or not checked.
fn results(text: &str) -> String {
    let report = printed(text);
    let names = [
        "mutual exclusion",
        "progress",
        "freedom from deadlock",
        "freedom from livelock",
        "freedom from starvation",
    ];
    let result = |name: &str| {
        report
            .split_once(&format!("\n{name} "))
            .unwrap()
            .1
            .chars()
            .next()
    };
    names.into_iter().filter_map(result).collect()
}

#[test]
fn every_property_has_its_own_result() {
    for (name, expected) in [
        ("check-then-set", "BhhhB"),
        ("set-then-check", "hBBhB"),
        ("back-off", "hBhBB"),
        ("alternation", "hBhhB"),
        ("swap", "hhhhB"),
        ("peterson", "hhhhh"),
    ] {
        assert_eq!(results(&text_of(name)), expected, "{name}");
    }
    let back_off = changed(
        &text_of("back-off"),
        "    critical\n",
        "    critical\n    await me == 0\n",
    );
    assert_eq!(results(&back_off), "hBBBB");
}

#[test]
fn the_search_goes_on_after_a_false_assertion() {
    let text = "semaphore s = 0; assert false, \"first\"; assert true, \"second\"; assert me, \"third\"; P(s)";
    says(
        text,
        &[
            "BROKEN: first",
            "second holds",
            "third BROKEN",
            "deadlock BROKEN",
        ],
    );
}

#[test]
fn a_flaw_keeps_its_verdict_whatever_stops_the_search_later() {
    let faulty = "local a[1], i = 1; assert i < 1, \"in range\"; a[i] = 0";
    says(
        faulty,
        &[
            "BROKEN: in range",
            "deadlock not checked: a step on line 1 fails",
        ],
    );
    let endless = "shared n = 0; loop { critical; n++ }";
    assert_eq!(
        run_file(endless, 100),
        Err(Failure::Broken("mutual exclusion".into()))
    );
}

#[test]
fn only_what_is_required_decides_and_it_must_be_settled() {
    let decided = |text: &str, required: &str| {
        let (program, verdict) = searched(text);
        let required: Vec<String> = required.split(',').map(str::to_owned).collect();
        match properties::decisive(&program, &verdict, &required) {
            Ok(found) => found
                .map_or("passes", |it| it.flaw.property(&program))
                .to_owned(),
            Err(cause) => cause,
        }
    };
    let (swap, unguarded) = (text_of("swap"), text_of("check-then-set"));
    for (text, required, outcome) in [
        (&*swap, "mutual-exclusion,deadlock", "passes"),
        (&swap, "exclusion,starvation", "freedom from starvation"),
        (&unguarded, "starvation", "freedom from starvation"),
        (&swap, "exlusion", "there is no property `exlusion`"),
        (&swap, "assertions", "the protocol has none"),
        (
            "skip",
            "exclusion",
            "was not checked: there is no `critical`",
        ),
        ("assert true, \"a\"; assert false, \"b\"", "a", "passes"),
    ] {
        let found = decided(text, required);
        assert!(found.contains(outcome), "{required}: {found}");
    }
}

#[test]
fn a_trace_fits_in_100_columns() {
    let long = "n".repeat(300);
    for text in [
        "threads 16; shared turn = 0; await turn == me; < turn++; assert turn < 16 >".to_owned(),
        format!("shared {long} = 0; process {long}[2] {{ {long} = 1; critical }}"),
    ] {
        let program = crate::protocol::language::parse(&text).unwrap();
        let verdict = search::search(
            &program,
            Budget::for_states(4_000),
            false,
            &Default::default(),
        );
        let found = &verdict.ok().unwrap().counterexamples[0];
        let trace = Trace::new(&program, &found.path, &found.cycle).text();
        assert!(
            trace.lines().all(|line| line.chars().count() <= 100),
            "{trace}"
        );
        assert!(
            trace.contains("FAILS: turn = 16") || trace.contains("ENTERS"),
            "{trace}"
        );
    }
}

#[test]
fn a_picture_has_every_step_and_escapes_its_text() {
    let (program, verdict) = searched("shared x = 0; invariant x < 2; fetch_and_add(x, 1)");
    let picture = picture::draw(&Report::new(&program, &verdict));
    for part in [
        "<svg",
        "BROKEN: invariant x &lt; 2",
        "finds x = 0",
        "finds x = 1",
        "thread 1",
    ] {
        assert!(picture.contains(part), "no {part} in {picture}");
    }
}
