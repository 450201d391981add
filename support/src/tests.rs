use proberen::Semaphore;

use crate::{Cast, Failure, Outcome, Table, Timeline, Trace, clock};

#[test]
fn a_false_claim_is_a_failure() {
    fn claim(holds: bool) -> Outcome {
        check!(holds, "{} is even", 3);
        Ok(())
    }
    assert_eq!(claim(true), Ok(()));
    assert_eq!(claim(false), Err(Failure::Broken("3 is even".into())));
}

#[test]
fn fields_name_the_one_that_is_wrong() {
    let parse = |text| crate::fields(text, [("A", 0, 9), ("B", 1, 9)]);
    assert_eq!(parse("0:9"), Ok([0, 9]));
    assert_eq!(parse("1").unwrap_err(), "expected A:B");
    assert!(parse("1:0").unwrap_err().ends_with("from 1 to 9 for B"));
}

#[test]
fn a_table_aligns_numbers_right_and_words_left() {
    let mut table = Table::new(["name", "wait"]);
    table.row(&[&"é", &7]);
    table.row(&[&"longer", &"12 ms"]);
    assert_eq!(
        table.to_string(),
        "name     wait\n------  -----\né           7\nlonger  12 ms"
    );
}

#[test]
fn a_timeline_keeps_a_short_span_visible_at_any_scale() {
    for end in [2, 71, 73, 1_000_000, u64::MAX] {
        let mut timeline = Timeline::new("t");
        timeline.span("a", 0..end, '.');
        timeline.span("a", end - 1..end, '#');
        let picture = timeline.to_string();
        assert!(picture.ends_with("#|"), "{picture}");
        assert!(picture.lines().all(|line| line.len() < 100), "{picture}");
    }
}

#[test]
fn the_clock_stands_still_until_a_woken_thread_has_run() {
    let (baton, trace) = (Semaphore::fair(0), Trace::new());
    let mut cast = Cast::new();
    cast.add(|| {
        baton.wait();
        trace.note("a", "woken");
    });
    cast.add(|| {
        clock::sleep(5);
        baton.signal();
        clock::sleep(1);
        trace.note("b", "done");
    });
    cast.play(|| baton.waiting());
    assert!(
        trace
            .to_string()
            .ends_with("   5  woken\n   6         done"),
        "{trace}"
    );
}

#[test]
fn the_clock_reports_a_deadlock_with_its_tick() {
    let never = Semaphore::fair(0);
    let mut found = None;
    let mut cast = Cast::new();
    cast.add(|| never.wait());
    cast.add(|| clock::sleep(7));
    let rescue = |tick| {
        found = Some(tick);
        never.signal();
    };
    cast.play_or(|| never.waiting(), rescue);
    assert_eq!(found, Some(7));
}

#[test]
fn a_lost_repeated_or_reordered_message_is_noticed() {
    assert!(crate::delivered(&[vec![1, 0, 2], vec![3]], 2, 4));
    for wrong in [vec![0, 1, 2], vec![0, 1, 2, 3, 3], vec![2, 1, 0, 3]] {
        assert!(!crate::delivered(&[wrong], 2, 4));
    }
}
