//! Headings, captions, spreadsheets and digits run together: each is read rightly or refused.

use super::{STACKED, assert_has, assert_is_stacked, assert_refused, parsed, solved};

const HELD: &str = "1 0\n2 1\n2 2\n";
const MAX: &str = "6 4\n3 3\n5 2\n";

#[test]
fn the_headings_of_textbooks_are_known() {
    for text in [
        format!("Claim matrix C\n{MAX}Allocation matrix A\n{HELD}Resource vector R\n7 5"),
        format!("Allocation\n{HELD}Max\n{MAX}Resource vector\nR1 R2\n7 5"),
        format!("Allocation\n{HELD}Max\n{MAX}Resource vector R = (7, 5)"),
        format!("Allocation\n{HELD}Max\n{MAX}Available resource vector\n2 2"),
        format!("Allocation\n{HELD}Max\n{MAX}Resource vector R  Available vector V\n7 5  2 2"),
        format!("## Claim matrix C\n{MAX}## Allocation matrix A\n{HELD}## Resource vector R\n7 5"),
        format!("R = (7 5)  V = (2 2)\nC =\n{MAX}A = {HELD}"),
        format!("E = (7 5)\nCurrent allocation matrix\nC = {HELD}Maximum\n{MAX}"),
        format!("Total 7 5\nAllocation\n{HELD}Current Needs\n5 4\n1 2\n3 0"),
        format!("Total 7 5\nAllocation\n{HELD}Remaining claim\n5 4\n1 2\n3 0"),
        format!("Total 7 5\nMaximum Needs\n{MAX}Current Needs\n{HELD}"),
        "Total 7 5\nProcess P1\nheld 1 0\nmax 6 4\nProcess P2\nheld 2 1\nmax 3 3\n\
         Process P3\nheld 2 2\nmax 5 2"
            .to_owned(),
    ] {
        assert_is_stacked(&text);
    }
}

#[test]
fn a_letter_that_books_use_differently_is_named() {
    let text = format!("Allocation\n{HELD}Max\n{MAX}A = (2 2)");
    assert_refused(&text, "line 9: books differ on what `A =` means");
}

#[test]
fn captions_may_stand_below() {
    for text in [
        format!("{HELD}Allocation\n{MAX}Max\n7 5\nTotal"),
        format!(
            "Exercise 3\n\nA B\n{MAX}\n(a) Claim matrix\n\nA B\n{HELD}\n(b) Allocation\nFree 2 2"
        ),
        format!("Resource allocation exercise\n\n{MAX}Claim\n\n{HELD}Held\n\nAvailable\n2 2"),
        format!("Total\n7 5\n\n{MAX}Figure 2: Claim matrix\n\n{HELD}Figure 3: Allocation matrix"),
        // Neither the size of the table nor a heading left to fill in makes captions of headings.
        format!("3 2\nAllocation\n{HELD}Max\n{MAX}Total\n7 5\nNeed"),
    ] {
        assert_is_stacked(&text);
    }
}

#[test]
fn a_row_under_an_unknown_heading_is_no_process() {
    let table = "Free 3\nHas Max\n3 9\n2 4\n";
    for heading in ["Pool", "Resources", "The system owns these."] {
        assert_refused(
            &format!("{table}{heading}\n5 6"),
            &format!("line 6: `5 6` stands under `{heading}` on line 5, which is no heading"),
        );
    }
    let table = "Free 3\nHas Max\nP0 3 9\nP1 2 4\n";
    assert_refused(&format!("{table}Sum 5 13"), "line 5: `Sum 5 13` is unlike");
    assert_refused(
        &format!("{table}\nPool 5 13"),
        "line 6: `Pool 5 13` is unlike",
    );
    let released = format!("{STACKED}Request\nP1 1 0\nRelease\nP2 1 0");
    assert_refused(&released, "line 13: `P2 1 0` stands under `Release`");
    assert_is_stacked(&STACKED.replace("P2 2 2", "Continued overleaf\nP2 2 2"));
}

#[test]
fn a_spreadsheet_is_read_by_the_titles_of_its_columns() {
    for text in [
        "alloc_a,max_b,pid,max_a,alloc_b\n1,4,0,6,0\n2,3,1,3,1\n2,2,2,5,2\nTotal B=5 A=7",
        "Process,Max A,Held B,Max B,Held A\nP0,6,0,4,1\nP1,3,1,3,2\nP2,5,2,2,2\nFree,2,,2,",
        "Process;Priority;Has A;Has B;Max A;Max B\nP0;3;1;0;6;4\nP1;1;2;1;3;3\n\
         P2;2;2;2;5;2\nFree 2 2",
        "Process,Allocation,,Max,,Available,,Note\n,A,B,A,B,A,B,\nP0,1,0,6,4,2,2,\"big, slow\"\n\
         P1,2,1,3,3,,,\nP2,2,2,5,2,,,2 more?",
        "| Max | Owner | Process | Held |\n|---|---|---|---|\n| 6 4 | Al | P0 | 1 0 |\n\
         | 3 3 | Bo | P1 | 2 1 |\n| 5 2 | Cy | P2 | 2 2 |\n\nFree 2 2",
        "Total A B\n7 5\nAllocation B A\nP0 0 1\nP1 1 2\nP2 2 2\nMax A B\n6 4\n3 3\n5 2",
        &STACKED
            .replace("P0 1 0", "P0,1E+00,0.00E+00")
            .replace("7 5", "0.7e1 5"),
    ] {
        assert_eq!(
            assert_is_stacked(text).processes,
            ["P0", "P1", "P2"],
            "{text}"
        );
    }
}

#[test]
fn a_spreadsheet_says_what_it_leaves_out_or_lacks() {
    let text = "Free 3\nProcess,Rank,Has,Max\nP0,1,3,9\nP1,2,2,4\n";
    assert_eq!(
        parsed(text).notes,
        ["line 2: the column `Rank` is left out"]
    );
    assert_refused(
        &text.replace("2,2,4", "2,,4"),
        "line 4: the cell under `Allocation` is empty",
    );
    assert_refused(
        &text.replace("2,2,4", "2,2,4,1"),
        "line 4: the row has 5 cells",
    );
    assert_refused(
        &format!("{text}P2 1 1"),
        "line 5: `P2 1 1` does not have the columns of line 2",
    );
    assert_refused(
        &text.replace("2,4", "2,4.5E+00"),
        "`4.5E+00`, not a whole number",
    );
}

#[test]
fn digits_run_together_are_parted_or_refused() {
    let text = "Allocation Max Available\nABC ABC ABC\nP0 210 443 200\nP1 112 323";
    for names in ["ABC", "A B C", "R1R2R3"] {
        let text = text.replace("ABC", names);
        assert_eq!(parsed(&text).held, [[2, 1, 0], [1, 1, 2]], "{text}");
        assert_has(&solved(&text, None), "UNSAFE");
    }
    let above = format!("Resources: A B C\n{}", text.replace("ABC", ""));
    assert_eq!(parsed(&above).held, [[2, 1, 0], [1, 1, 2]]);
    let shortened = text.replace("ABC", "TPS").replace("210", "10");
    assert_has(&parsed(&shortened).notes[0], "`443` is read as one number");
    let stacked = "Total 10 5 7\nAllocation A B C\nP0 010\nMax\nP0 753";
    assert_eq!(parsed(stacked).wanted, [[7, 4, 3]]);
    assert_refused(
        &text.replace("210", "10"),
        "line 3: `10` is not one digit for each of `A B C` on line 1",
    );
    assert_refused(
        &text.replace("ABC", "TPS"),
        "line 3: `210` under `TPS` may be one number or 3",
    );
    for name in ["RAM", "pages", ""] {
        let exercise = parsed(&text.replace("ABC", name));
        assert_eq!(exercise.held, [[210], [112]]);
        assert_has(&exercise.notes[0], "line 3: `210` is read as one number");
    }
}

#[test]
fn no_process_drops_out_and_no_number_slips() {
    let text = "Total 9\nName,Has,Max,Free\nAnn,3,9,4\nBo,2,4,\n";
    for name in ["Mary Jo van Dam", "Zoe\u{308} Li", "#REF!"] {
        let exercise = parsed(&text.replace("Bo", name));
        assert_eq!(exercise.held, [[3], [2]], "{name}");
    }
    let asked = parsed(&(text.replace("Bo", "Mary Jo van Dam") + "May Mary Jo van Dam have 1?"));
    assert_eq!(asked.questions[0].process, 1);
    assert_refused(
        &text.replace("Ann,3", "Ann,"),
        "line 3: the cell under `Allocation` is empty",
    );
    let numbered = parsed("Free 3\nid,Has,Max\n0.0,3,9\n1E+00,2,4");
    assert_eq!(numbered.processes, ["P0", "P1"]);
    let grouped = parsed("Free 1,200\nHas Max\nP0 1,300 1,900");
    assert_has(&grouped.notes[0], "line 1: `1,200` is read as two numbers");
}

const SIDE_BY_SIDE: &str = "Allocation Max Available\nA B A B A B\nP0 1 0 6 4 2 2\nP1 2 1 3 3\n";

#[test]
fn an_unknown_heading_is_named_with_the_known_ones() {
    for (table, from, to) in [
        (SIDE_BY_SIDE, "Max", "Claimed"),
        (SIDE_BY_SIDE, "Allocation", "Belegung"),
        (STACKED, "Max", "Required"),
        (STACKED, "Max", "Claimed"),
        (STACKED, "Total", "Existencias"),
    ] {
        for part in [
            &format!("`{to}` is no heading"),
            "Allocation, Max, Need, Request, Total or Available",
        ] {
            assert_refused(&table.replace(from, to), part);
        }
    }
}

#[test]
fn a_short_row_is_told_how_many_numbers_it_needs_in_all() {
    let cause = "P1 has 2 numbers, but needs 4: 2 under each of Allocation and Max";
    assert_refused(&SIDE_BY_SIDE.replace("2 1 3 3", "2 1"), cause);
}

#[test]
fn colour_codes_and_stray_symbols_are_named() {
    for (from, to, cause) in [
        (
            "Max",
            "\u{1b}[1;34mMax\u{1b}[0m",
            "line 1: `ESC[1;34m` is a terminal's ANSI colour code",
        ),
        (
            "3 3\n",
            "3 3\n\u{1b}[32mP1 wants one more A.",
            "line 5: `ESC[32m`",
        ),
        ("P1", "^[[31mP1", "line 4: `ESC[31m` is a terminal's"),
        ("3 3", "✓ 3", "line 4 has the symbol `✓` (U+2713)"),
        ("3 3", "- 3", "line 4 has the symbol `-`"),
        (
            "Max",
            "M\u{200b}ax",
            "line 1 has an invisible character (U+200B)",
        ),
    ] {
        assert_refused(&SIDE_BY_SIDE.replace(from, to), cause);
    }
}
