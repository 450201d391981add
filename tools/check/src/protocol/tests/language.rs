//! What each construct means.

use super::*;
use crate::protocol::machine::State;

#[test]
fn expressions_have_their_usual_values() {
    for (expr, value) in [
        ("2 + 3 * seven", 23),
        ("seven - 2 - 1", 4),
        ("seven / 2 * 2", 6),
        ("(0 - 1) % seven", 6),
        ("seven mod 4 - -seven", 10),
        ("3 --seven", 10),
        ("-2147483648 + seven", i32::MIN + 7),
        ("not seven == 3", 1),
        ("!seven == 3", 0),
        ("seven or seven and 0", 1),
        ("(seven and seven) + (0 || seven) + (seven && 0)", 2),
        ("seven < 0 and 1 / (seven - 7)", 0),
        ("(seven = 7) + (seven <> 7) + (seven ≤ 7)", 2),
    ] {
        for seven in ["shared seven = 7", "local seven = 7", "const seven = 7"] {
            let text = format!("threads 1; shared x = 0; {seven}; x := {expr}");
            assert_eq!(ends(&text), [value], "{text}");
        }
    }
}

#[test]
fn control_flows_as_it_reads() {
    for (body, value) in [
        (
            "if x == 1 { x = 5 } else if x = 0 { x = 6 } else { x = 7 }",
            6,
        ),
        ("if x == 0 { x = 5 } else { x = 6 }", 5),
        ("for i in 1..=4 { x += i }", 10),
        ("for i in 1..4 { x -= i }", -6),
        ("do { x++ } while false", 1),
        ("repeat { x-- } until x < -2", -3),
        ("loop { x++; loop { break }; if x == 3 { break } }", 3),
        ("while (x > 0); skip # nothing\n /* at all */ x = 9", 9),
        (
            "own[1] = 4; swap(own[1], x); x = x * 10 + own[0] + own[1]",
            42,
        ),
    ] {
        let text = format!("threads 1\nshared x = 0\nlocal i, own[2] = 2\n{body}");
        assert_eq!(ends(&text), [value], "{body}");
    }
}

#[test]
fn each_mention_of_a_shared_variable_is_a_read_of_its_own() {
    let text = "shared sum = 0, x = 1\nprocess a { x = 10 }\nprocess b { sum = x + x }";
    assert_eq!(ends(text), [2, 11, 20]);
}

#[test]
fn an_update_can_be_lost_unless_it_is_guarded() {
    assert_eq!(ends("threads 3 shared n = 0 n++"), [1, 2, 3]);
    assert_eq!(
        ends("shared n = 0 local i for i in 0..3 { n++ }"),
        [2, 3, 4, 5, 6]
    );
    for (enter, leave) in [
        ("wait(s)", "signal(s)"),
        ("while test_and_set(&taken);", "taken := false"),
        (
            "repeat { swap(taken, key) } until not key",
            "taken := false",
        ),
    ] {
        let declarations = "threads 3; shared n = 0, taken = false, s = 1; local key = true";
        assert_eq!(ends(&format!("{declarations}\n{enter}\nn++\n{leave}")), [3]);
    }
}

#[test]
fn each_process_numbers_its_own_threads_and_has_its_own_locals() {
    let text = "
        shared sum = 0
        semaphore s = 1
        process one { local mine = 100; P(s); sum += mine; V(s) }
        process many[3] { local mine = me + 1; P(s); sum += mine; V(s) }";
    assert_eq!(ends(text), [106]);
    let threads = searched(text).0.threads.into_iter();
    let names: Vec<String> = threads.map(|thread| thread.name).collect();
    assert_eq!(names, ["one", "many 0", "many 1", "many 2"]);
}

#[test]
fn the_words_that_are_not_reserved_can_name_variables() {
    let words = "else and or not mod wait signal up down P V threads process const weak \
        busy fair strong semaphore swap test_and_set read write section skip break do repeat \
        until forever in atomic region when return procedure monitor hoare mesa brinch_hansen \
        condition eventcount sequencer broadcast empty minrank advance ticket fetch_and_add \
        compare_and_swap idle finally invariant print fence binary int bool var void co oc cobegin \
        begin end then program type sem cond mutex call continue max div to TRUE remainder";
    for word in words.split_whitespace() {
        let text = format!(
            "shared x = 0\nshared {word} = 3\n{word} = 3\nif me == 0 {{\n\
             if x {{ }}\n{word} = 3\ncritical\n{word} = 3\nx = {word}\n{word} = 3\n\
             x = x + {word} - 1 }}"
        );
        assert_eq!(ends(&text), [5], "{word}");
    }
}

#[test]
fn the_protocols_in_the_manual_get_the_verdicts_that_it_shows() {
    let page = [
        include_str!("../../../../../docs/protocols.md"),
        include_str!("../../../../../docs/notations.md"),
    ];
    let page = page.concat().replace("\r\n", "\n");
    let blocks: Vec<&str> = page.split("```").skip(1).step_by(2).collect();
    let mut checked: usize = 0;
    for pair in blocks.windows(2) {
        if let Some(text) = pair[0].strip_prefix("protocol\n") {
            let report = printed(text);
            for line in pair[1].lines().skip(1).filter(|&line| line != "...") {
                let words: Vec<&str> = line.split_whitespace().collect();
                assert!(report.contains(&words.join(" ")), "{line:?} in\n{report}");
            }
            checked += 1;
        }
    }
    assert!(checked > 0);
}

#[test]
fn a_fair_semaphore_wakes_the_first_sleeper_and_a_weak_one_any() {
    // One sleeps on `s` and then the other, in the order given. Then a third signals.
    let who_can_wake = |kind: &str, order: [usize; 2]| {
        let text = format!("threads 3; {kind} semaphore s = 0; if me < 2 {{ P(s) }} V(s)");
        let program = crate::protocol::language::parse(&text).unwrap();
        let sleep = |state: State, thread| program.step(&state, thread, 0, false).unwrap().after;
        let state = order
            .into_iter()
            .fold(program.first_state().unwrap(), sleep);
        let signal = |choice: u8| program.step(&state, 2, choice, true).unwrap();
        let choices = 0..signal(0).step.choices;
        choices.map(|it| signal(it).action).collect::<Vec<String>>()
    };
    let [first, second] = ["V(s), wakes thread 0", "V(s), wakes thread 1"];
    assert_eq!(who_can_wake("fair", [0, 1]), [first]);
    assert_eq!(who_can_wake("fair", [1, 0]), [second]);
    assert_eq!(who_can_wake("weak", [1, 0]), [first, second]);
}

#[test]
fn the_search_tries_every_choice_of_a_weak_semaphore() {
    // Thread 0 can starve only if V passes over the lowest-numbered sleeper.
    assert_eq!(flaw(&text_of("weak-semaphore")), Some(Flaw::Starves(0)));
}
