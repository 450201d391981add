//! Random tables in random layouts are read back as they were, and random damage causes no panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::table::exercise::{Basis, Exercise, Question};
use crate::table::{graph, solve};

const LAYOUTS: usize = 6;

fn exercises() -> impl Strategy<Value = Exercise> {
    (2..6usize, 2..5usize, any::<bool>()).prop_flat_map(|(height, width, claims)| {
        let row = move || vec(0..5u64, width);
        let question = (0..height, row()).prop_map(|(process, units)| Question {
            process,
            units,
            basis: Basis::Table,
        });
        let parts = (
            row(),
            vec(row(), height),
            vec(row(), height),
            vec(question, 0..4),
        );
        parts.prop_map(move |(available, held, wanted, questions)| Exercise {
            processes: (0..height).map(|p| format!("P{p}")).collect(),
            resources: ('A'..).take(width).map(String::from).collect(),
            available,
            held,
            wanted,
            claims,
            questions,
            notes: Vec::new(),
        })
    })
}

fn joined(units: &[u64], gap: &str) -> String {
    let units: Vec<String> = units.iter().map(u64::to_string).collect();
    units.join(gap)
}

/// The table in one of the `LAYOUTS`. `shuffle` orders the columns of a spreadsheet.
fn table(exercise: &Exercise, layout: usize, gap: &str, shuffle: &[Index]) -> String {
    let title = if exercise.claims { "Need" } else { "Request" };
    let gap = if layout == 3 { "" } else { gap };
    let (names, free) = (
        exercise.resources.join(gap),
        joined(&exercise.available, gap),
    );
    let rows = |row: &dyn Fn(usize) -> String| -> String {
        let labels = exercise.processes.iter().enumerate();
        labels
            .map(|(p, name)| format!("{name} {}\n", row(p)))
            .collect()
    };
    let held = |p: usize| joined(&exercise.held[p], gap);
    let wanted = |p: usize| joined(&exercise.wanted[p], gap);
    let both = rows(&|p| format!("{} {}", held(p), wanted(p)));
    let (held, wanted) = (rows(&held), rows(&wanted));
    match layout {
        0 => format!("Allocation\n{names}\n{held}{title}\n{wanted}Available {free}\n"),
        1 => {
            format!("{names}\n{wanted}{title} matrix\n\n{held}Allocation matrix\n\n{free}\nFree\n")
        }
        2 | 3 => format!("Held {title}\n{names} {names}\n{both}Available {free}\n"),
        4 => {
            let total = joined(&exercise.totals(), gap);
            format!("E = ({total}) A = ({free})\nC =\n{names}\n{held}{title}\n{wanted}")
        }
        _ => spreadsheet(exercise, title, shuffle),
    }
}

fn spreadsheet(exercise: &Exercise, title: &str, shuffle: &[Index]) -> String {
    let mut columns = vec![
        [&["Process".to_owned()], &exercise.processes[..]].concat(),
        [
            vec!["Rank".to_owned()],
            vec!["7".to_owned(); exercise.held.len()],
        ]
        .concat(),
    ];
    for (title, matrix) in [("Held", &exercise.held), (title, &exercise.wanted)] {
        for (r, name) in exercise.resources.iter().enumerate() {
            let cells = matrix.iter().map(|row| format!("{}E+00", row[r]));
            columns.push(
                [format!("{title} {name}")]
                    .into_iter()
                    .chain(cells)
                    .collect(),
            );
        }
    }
    for (at, other) in (0..columns.len()).zip(shuffle) {
        columns.swap(at, other.index(at + 1));
    }
    let line = |row: usize| {
        let cells: Vec<&str> = columns.iter().map(|column| &*column[row]).collect();
        cells.join(",") + "\n"
    };
    let lines: String = (0..=exercise.held.len()).map(line).collect();
    let (names, free) = (
        exercise.resources.join(" "),
        joined(&exercise.available, " "),
    );
    format!("Available {names}\n{free}\n{lines}")
}

/// The questions as one paragraph, wrapped at a `margin`.
fn paragraph(exercise: &Exercise, margin: usize) -> String {
    let mut text = "\n".to_owned();
    for (at, Question { process, units, .. }) in exercise.questions.iter().enumerate() {
        let (other, units) = (usize::from(*process == 0), joined(units, ", "));
        let sentence = match (at + margin) % 3 {
            0 => format!("May P{process} have ({units})?"),
            1 => format!("Can a request for ({units}) by P{process} be granted?"),
            _ => {
                format!("Today P{other} is idle, but P{process} asks for ({units}). Is that safe?")
            }
        };
        for word in sentence.split(' ') {
            let column = text.lines().last().map_or(0, str::len);
            text.push(if column + word.len() > margin {
                '\n'
            } else {
                ' '
            });
            text.push_str(word);
        }
    }
    text
}

const SCRAPS: [&str; 18] = [
    "",
    "\n",
    "\n\n",
    " ",
    ",",
    "?",
    ".",
    "(",
    "=",
    "#",
    "\"",
    "é",
    "0",
    "4294967295",
    " P1 ",
    " Max ",
    "\nTotal\n",
    " E = ",
];

proptest! {
    #![proptest_config(fixtures::seeded(400))]

    #[test]
    fn a_table_is_read_back_from_any_layout(
        exercise in exercises(),
        layout in 0..LAYOUTS,
        gap in select(&[" ", ",", "\t", "; ", " | "][..]),
        shuffle in vec(any::<Index>(), 10),
        margin in 20..90usize,
    ) {
        let text = table(&exercise, layout, gap, &shuffle) + &paragraph(&exercise, margin);
        let read = Exercise::parse(&text).map(|it| Exercise { notes: Vec::new(), ..it });
        prop_assert_eq!(read, Ok(exercise), "{}", text);
    }

    #[test]
    fn a_damaged_table_is_solved_or_refused_with_a_place(
        exercise in exercises(),
        layout in 0..LAYOUTS,
        damage in vec((any::<Index>(), 0..4usize, select(&SCRAPS[..])), 1..4),
    ) {
        let text = table(&exercise, layout, " ", &[]) + &paragraph(&exercise, 40);
        let mut chars: Vec<char> = text.chars().collect();
        for (at, length, scrap) in damage {
            let at = at.index(chars.len());
            chars.splice(at..chars.len().min(at + length), scrap.chars());
        }
        match Exercise::parse(&String::from_iter(chars)) {
            Ok(read) => {
                prop_assert!(solve::solution(&read).is_ok());
                prop_assert!(graph::dot(&read).starts_with("digraph"));
            }
            Err(cause) => {
                prop_assert!(cause.contains("line") || cause.contains("the file"), "{}", cause);
            }
        }
    }
}
