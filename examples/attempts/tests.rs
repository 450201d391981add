use super::*;
use crate::language::Program;
use crate::machine::{Section, State, Step};
use crate::search::Flaw;

fn text_of(name: &str) -> &'static str {
    PROTOCOLS.iter().find(|p| p.name == name).unwrap().text
}

fn flaw(text: &str) -> Option<Flaw> {
    examine(text)
        .unwrap()
        .counterexample
        .map(|found| found.flaw)
}

fn is_bad(program: &Program, state: &State) -> bool {
    state.failed.is_some() || (0..2).all(|t| state.section(program, t) == Section::Critical)
}

fn replay(program: &Program, state: State, steps: &[Step]) -> State {
    steps.iter().fold(state, |state, step| {
        let (taken, after) = state.step(program, step.thread).unwrap().unwrap();
        assert_eq!(taken.action, step.action);
        after
    })
}

/// Tries all schedules of up to `steps` steps, with none of the search's bookkeeping.
fn goes_bad_within(program: &Program, state: &State, steps: usize) -> bool {
    let mut next = (0..2).filter_map(|thread| state.step(program, thread).unwrap());
    is_bad(program, state)
        || steps > 0 && next.any(|(_, after)| goes_bad_within(program, &after, steps - 1))
}

#[test]
fn every_protocol_gets_its_verdict() {
    support::test(run, "--millis 50");
    support::test(run, "peterson");
}

#[test]
fn traces_replay_to_a_bad_state_or_round_a_cycle() {
    for protocol in PROTOCOLS.iter().filter(|p| p.breaks.is_some()) {
        let program = language::parse(protocol.text).unwrap();
        let found = search::search(&program).unwrap().counterexample.unwrap();
        let end = replay(&program, State::first(&program).unwrap(), &found.path);
        assert_eq!(is_bad(&program, &end), found.cycle.is_empty());
        assert!(replay(&program, end.clone(), &found.cycle) == end);
    }
}

#[test]
fn no_shorter_schedule_breaks_safety() {
    for name in [
        "check-then-set",
        "bakery-no-choosing",
        "non-atomic-pv",
        "unlocked-pool",
    ] {
        let program = language::parse(text_of(name)).unwrap();
        let found = search::search(&program).unwrap().counterexample.unwrap();
        let first = State::first(&program).unwrap();
        assert!(goes_bad_within(&program, &first, found.path.len()));
        assert!(!goes_bad_within(&program, &first, found.path.len() - 1));
    }
}

#[test]
fn endless_traces_are_as_short_as_counting_says() {
    // One asks, then spins. Both ask and raise a flag, then spin, or look, lower and raise.
    for (name, lengths) in [
        ("alternation", (1, 1)),
        ("set-then-check", (4, 2)),
        ("back-off", (4, 6)),
    ] {
        let found = examine(text_of(name)).unwrap().counterexample.unwrap();
        assert_eq!((found.path.len(), found.cycle.len()), lengths, "{name}");
    }
}

#[test]
fn small_changes_to_sound_protocols_are_caught() {
    let changed = |name, from, to| flaw(&text_of(name).replace("\r\n", "\n").replace(from, to));
    let (in_order, swapped) = (
        "flag[me] = true\n    turn = other",
        "turn = other\n    flag[me] = true",
    );
    assert_eq!(
        changed("peterson", in_order, swapped),
        Some(Flaw::BothInside)
    );
    assert_eq!(
        changed("peterson", "!flag[other] ||", ""),
        Some(Flaw::KeptOutBy(1))
    );
    assert_eq!(
        changed("dekker", "turn = other", ""),
        Some(Flaw::KeptOutBy(0))
    );
    assert_eq!(
        changed("bakery", "me < other", "false"),
        Some(Flaw::Deadlock)
    );
}

#[test]
fn a_faulty_text_gets_its_line_and_cause() {
    for (text, cause) in [
        ("shared x = 0\nx = = 1", "line 2, column 5: expected"),
        ("shared x = 0\n\ny = 1", "line 3: `y` is not declared"),
        ("shared x = [0]\nx[me] = 1", "line 2: `x` has no element 1"),
        ("shared x = [0]\nx = 1", "line 2: `x` is an array"),
        ("shared x = 0\nx[0] = 1", "line 2: `x` is not an array"),
        ("shared x = 0\nlocal x\nx = 1", "`x` is declared twice"),
        (
            "shared x = 2147483647\nV(x)",
            "line 2: the result is too large",
        ),
        ("local x\nP(x)", "line 2: `x` is local"),
        ("loop { }", "line 1: this loop touches nothing shared"),
    ] {
        let error = examine(text).err().unwrap();
        assert!(error.starts_with(cause), "{text:?} gave {error:?}");
    }
}

#[test]
fn a_file_is_searched_and_a_flaw_in_it_is_a_failure() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let from_notepad = format!("\u{feff}{}", text_of("dekker").replace('\n', "\r\n"));
    fs::write(&file, from_notepad).unwrap();
    assert_eq!(search_file(file.path()), Ok(()));
    let latin_1 = [b"// caf\xe9\r", text_of("check-then-set").as_bytes()].concat();
    fs::write(&file, latin_1).unwrap();
    let broken = Failure::Broken("mutual exclusion".into());
    assert_eq!(search_file(file.path()), Err(broken));
}
