//! Properties of the parser, on texts that are made from a fixed seed.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::protocol::language::parse;
use crate::protocol::program::Error;
use crate::protocol::search::Halt;

const TOKENS: &str = "shared local const threads process semaphore weak loop while do repeat until \
    for in if else await assert noncritical critical read P V wait signal broadcast swap skip \
    break atomic region when return procedure monitor hoare mesa brinch_hansen condition \
    eventcount sequencer advance ticket empty minrank fetch_and_add compare_and_swap me other \
    int bool void main cobegin coend parbegin parend co oc sem program var begin end then forever to \
    downto array of integer function typedef enum continue idle finally invariant print fence max \
    binary think #define || := : ? * ++ -- ' (* *) \
    not and x 0 1 2147483647 { } ( ) [ ] < > = == + - / . .. , ; & ! \" /* // ≤ ⟨ é";

/// A program in another notation, cut into words and single signs with the spaces between them.
fn pieces() -> impl Strategy<Value = Vec<&'static str>> {
    (0..PROGRAMS.len()).prop_map(|number| {
        let text = PROGRAMS.values().nth(number).unwrap();
        text.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_')
            .collect()
    })
}

/// A random statement as our notation, C and Pascal spell it.
fn spellings() -> impl Strategy<Value = [String; 3]> {
    let simple = select(&[
        ["x = 1 - y", "x = 1 - y;", "x := 1 - y"],
        ["y = x", "y = x;", "Y := X"],
        ["P(s)", "semWait(&s);", "wait(s)"],
        ["V(s)", "up(&s);", "signal(s)"],
        ["critical", "critical_region();", "criticalsection"],
        ["skip", "think();", "think"],
        ["while x != y {}", "while (x != y) ;", "while x <> y do"],
    ]);
    simple
        .prop_map(|it| it.map(str::to_owned))
        .prop_recursive(3, 8, 2, |part| {
            (0..5, part.clone(), part).prop_map(|(form, [a, b, c], [d, e, f])| match form {
                0 => [
                    format!("{a}; {d}"),
                    format!("if (TRUE) {{ {b} {e} }}"),
                    format!("begin {c}; {f} end"),
                ],
                1 => [
                    format!("if x == 0 {{ {a} }} else {{ {d} }}"),
                    format!("if (!x) {{ {b} }} else {e}"),
                    format!("if x = 0 then begin {c} end else {f}"),
                ],
                2 => [
                    format!("while y {{ {a} }}"),
                    format!("while (y) {b}"),
                    format!("while y do {c}"),
                ],
                3 => [
                    format!("repeat {{ {a} }} until x"),
                    format!("do {b} while (x == 0);"),
                    format!("repeat {c} until x"),
                ],
                _ => [
                    format!("if y {{ {a} }}"),
                    format!("if (y) {b}"),
                    format!("if y then {c}"),
                ],
            })
        })
}

/// The words and signs of a built-in protocol, which can be joined again by any white space.
fn tokens() -> impl Strategy<Value = Vec<String>> {
    (0..PROTOCOLS.len()).prop_map(|number| {
        let lines = PROTOCOLS.values().nth(number).unwrap().lines();
        let mut code: String = lines
            .map(|it| it.split("//").next().unwrap().to_owned() + "\n")
            .collect();
        for sign in ["(", ")", "[", "]", "{", "}", ",", ";"] {
            code = code.replace(sign, &format!(" {sign} "));
        }
        let parts = code
            .split('"')
            .enumerate()
            .flat_map(|(index, part)| match index % 2 {
                0 => part.split_whitespace().map(str::to_owned).collect(),
                _ => vec![format!("\"{part}\"")],
            });
        parts.collect()
    })
}

fn token() -> impl Strategy<Value = &'static str> {
    select(TOKENS.split_whitespace().collect::<Vec<&str>>())
}

/// What a short search makes of a text: the flaw, if it finishes, and the number of states.
fn outcome(text: &str) -> Result<Option<(Option<Flaw>, usize)>, Error> {
    let program = parse(text)?;
    match search::search(
        &program,
        Budget::for_states(300),
        false,
        &Default::default(),
    ) {
        Ok(verdict) => {
            assert!(Report::new(&program, &verdict).text().contains("property"));
            Ok(Some((
                verdict.counterexamples.into_iter().next().map(|it| it.flaw),
                verdict.states,
            )))
        }
        Err(Halt::Fault(_, error)) => Err(error),
        Err(_) => Ok(None),
    }
}

fn is_judged_or_refused_at_a_place(text: &str) {
    if let Err(Error { at, cause }) = outcome(text) {
        let line = text.split('\n').nth(at.line - 1).expect("the line exists");
        assert!(at.column <= line.chars().count() + 1, "{at:?} in {text:?}");
        assert_eq!(cause.lines().count(), 1, "{cause}");
    }
}

/// An expression with only the brackets that it needs, how tightly it binds, and its value.
fn expression() -> impl Strategy<Value = (String, u8, i32)> {
    type Row = (&'static str, u8, fn(i32, i32) -> i32);
    const OPERATORS: &[Row] = &[
        ("or", 0, |a, b| (a != 0 || b != 0).into()),
        ("&&", 1, |a, b| (a != 0 && b != 0).into()),
        ("<", 2, |a, b| (a < b).into()),
        (">", 2, |a, b| (a > b).into()),
        ("==", 2, |a, b| (a == b).into()),
        ("+", 3, |a, b| a + b),
        ("-", 3, |a, b| a - b),
        ("*", 4, |a, b| a * b),
    ];
    let leaves = select(&[
        ("0", 0),
        ("-1", -1),
        ("two", 2),
        ("three", 3),
        ("same(two)", 2),
    ]);
    let leaf = leaves.prop_map(|(text, value)| (text.to_owned(), 5, value));
    leaf.prop_recursive(4, 16, 2, |part| {
        (part.clone(), select(OPERATORS), part).prop_map(|(a, (sign, binds, apply), b)| {
            let left = if a.1 < binds {
                format!("({})", a.0)
            } else {
                a.0
            };
            let right = if b.1 <= binds {
                format!("({})", b.0)
            } else {
                b.0
            };
            (format!("{left} {sign} {right}"), binds, apply(a.2, b.2))
        })
    })
}

proptest! {
    #![proptest_config(fixtures::seeded(200))]

    #[test]
    fn any_words_are_judged_or_refused(words in prop::collection::vec(token(), 0..20)) {
        is_judged_or_refused_at_a_place(&format!("shared x = 0\n{}", words.join(" ")));
    }

    #[test]
    fn a_protocol_with_a_slip_is_judged_or_refused(
        mut words in tokens(),
        place in any::<Index>(),
        slip in prop::option::of(token()),
    ) {
        let place        = place.index(words.len());
        words.splice(place..=place, slip.map(str::to_owned));
        is_judged_or_refused_at_a_place(&words.join(" "));
    }

    #[test]
    fn a_program_in_another_notation_with_slips_is_judged_or_refused(
        mut pieces in pieces(),
        slips in prop::collection::vec((any::<Index>(), prop::option::of(token())), 1..3),
    ) {
        for (place, slip) in slips {
            let place = place.index(pieces.len());
            pieces.splice(place..=place, slip.into_iter().flat_map(|it| [it, " "]));
        }
        is_judged_or_refused_at_a_place(&pieces.concat());
    }

    #[test]
    fn the_notations_are_spellings_of_one_language([ours, c, pascal] in spellings()) {
        let expected = outcome(&format!("shared x = 0, y = 1; semaphore s = 1; {ours}")).unwrap();
        let c = format!("int x, y = 1; semaphore s = 1; void p() {{ {c} }} void main() {{ parbegin(p, p); }}");
        let pascal = format!(
            "program p; var x, y: integer; s: semaphore; procedure q; begin {pascal} end;
            begin y := 1; s := 1; cobegin q; q coend end."
        );
        prop_assert_eq!(&outcome(&c).unwrap(), &expected);
        prop_assert_eq!(&outcome(&pascal).unwrap(), &expected);
    }

    #[test]
    fn spaces_and_comments_change_nothing(
        words in tokens(),
        gaps in prop::collection::vec(select(&[" ", "\t", "\n", " /* é */ ", " # no\n"]), 1..9),
    ) {
        let spaced = words.iter().zip(gaps.iter().cycle());
        let text: String = spaced.map(|(word, gap)| format!("{word}{gap}")).collect();
        // Without its line break, `<` needs a `;` before it.
        let plain         = words.join(" ").replace("< mine =", "; < mine =");
        prop_assert_eq!(outcome(&text).unwrap(), outcome(&plain).unwrap());
    }

    #[test]
    fn an_expression_has_its_value_wherever_it_stands(
        (expr, _, value) in expression(),
        frame in select(&["x = @", "< x = @ >\nx = x", "x = same(@)", "region r { x = @ }"]),
    ) {
        let text         = format!(
            "threads 1; shared x = 0, two = 2; local three = 3
            procedure same(n) {{ return n }}\n{}",
            frame.replace('@', &expr)
        );
        prop_assert_eq!(ends(&text), [value]);
    }
}
