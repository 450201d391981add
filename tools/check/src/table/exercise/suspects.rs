//! When a table cannot be read, names what the reader passed over and the user may not see.

use super::headings::{Dialect, KNOWN, Section};
use super::lines;
use super::packed;
use super::words::{self, FILLER, REFERENCE, is_number, is_short_name, quoted};

const ESCAPE: char = '\u{1b}';

/// The `cause` of a refusal, with whatever in the text probably led to it.
pub fn explained(cause: String, text: &str) -> String {
    let texts: Vec<&str> = text.lines().map(lines::without_comment).collect();
    if let Some(colour) = colour_code(text) {
        return colour;
    }
    let heading = unknown_heading(&texts).filter(|_| !cause.contains("is no heading"));
    let all: Vec<String> = [stray_symbol(&texts), heading, Some(cause)]
        .into_iter()
        .flatten()
        .collect();
    all.join("\n")
}

/// A terminal's colour codes have digits in them, which spoil whatever they touch.
pub fn colour_code(text: &str) -> Option<String> {
    for (line, text) in (1..).zip(text.lines().map(lines::without_comment)) {
        // The escape itself is often lost or spelt out when the text is copied.
        let is_code = |&(at, _): &(usize, &str)| {
            let after = text[at + 1..].trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
            text[..at].ends_with(ESCAPE)
                || after.starts_with('m') && after.len() + 1 < text.len() - at
        };
        if let Some((at, _)) = text.match_indices('[').find(is_code) {
            let rest = &text[at..];
            let end = rest
                .find(|c: char| c.is_ascii_alphabetic())
                .map_or(1, |it| it + 1);
            return Some(format!(
                "line {line}: `ESC{:.20}` is a terminal's ANSI colour code: save the table \
                 as plain text",
                &rest[..end]
            ));
        }
    }
    None
}

/// Whether a line has a process whose name a colour code may have run into.
pub fn hides_process(line: &str, processes: &[String]) -> bool {
    let line = line.to_lowercase();
    colour_code(&line).is_some()
        && processes
            .iter()
            .any(|it| line.contains(&format!("m{}", it.to_lowercase())))
}

/// The first character that has no place in a table, on a line that is not prose.
fn stray_symbol(texts: &[&str]) -> Option<String> {
    let is_usual = |c: char| match c {
        '$' | '@' | '~' | '^' | '\\' | '%' | '&' | '?' | '!' => false,
        '\u{300}'..='\u{36f}' | '\u{2010}'..='\u{201f}' | '\u{2500}'..='\u{257f}' => true,
        '₀'..='₉' | '０'..='９' | '−' => true,
        _ => c.is_ascii_graphic() || c.is_alphabetic() || c.is_whitespace(),
    };
    for (line, text) in (1..).zip(texts) {
        let is_prose = lines::ends_sentence(text)
            && words::tokens(text)
                .iter()
                .filter(|it| !is_number(it))
                .count()
                > 1;
        let stray = text
            .chars()
            .find(|&c| !is_usual(c))
            .or_else(|| sign_for_a_number(text));
        if let Some(symbol) = stray.filter(|_| !is_prose) {
            let shown = match symbol.escape_debug().len() > 2 || symbol.is_control() {
                true => "an invisible character".to_owned(),
                false => format!("the symbol `{symbol}`"),
            };
            return Some(format!(
                "line {line} has {shown} (U+{:04X}), which is no part of a table: remove it, or \
                 write a number",
                u32::from(symbol)
            ));
        }
    }
    None
}

/// A sign that stands where a number should, as in `3 - 2`.
fn sign_for_a_number(text: &str) -> Option<char> {
    let cells: Vec<&str> = text
        .split([' ', '\t', ',', ';', '|'])
        .filter(|it| !it.is_empty())
        .collect();
    let mut pairs = cells.windows(2);
    let found = pairs.find(|it| is_number(it[0]) && it[1].chars().all(|c| "*#_-–—".contains(c)));
    found?[1].chars().next()
}

/// The words that stand where headings do, and are none.
fn unknown_heading(texts: &[&str]) -> Option<String> {
    let dialect = Dialect::of(texts);
    let numbered = (1..)
        .zip(texts)
        .map(|(line, text)| (line, *text, dialect.spell_out(text)));
    let lines: Vec<(usize, &str, Vec<String>)> = numbered.filter(|it| !it.2.is_empty()).collect();
    let is_name = |it: &String| is_short_name(it) || packed::run_of_names(it).is_some();
    let is_heading = |it: &String| Section::named(it).is_some();
    let has_numbers = |at: usize| {
        lines
            .get(at)
            .is_some_and(|it| it.2.iter().any(|it| is_number(it)))
    };
    let mut unknown: Vec<(usize, &String)> = Vec::new();
    for (at, (line, text, tokens)) in lines.iter().enumerate() {
        let has_headings = tokens.iter().any(is_heading);
        let above = at
            .checked_sub(1)
            .filter(|&it| !has_numbers(it))
            .map(|it| &lines[it].2);
        let is_candidate = if has_numbers(at) {
            // As in `Stock: 3 3 2`, where the other rows are called `P0` and `P1`.
            let has_numbered_rows = lines.iter().any(|it| words::is_numbered(&it.2[0]));
            !has_headings && has_numbered_rows && tokens[1..].iter().all(|it| is_number(it))
        } else {
            let leads_names = lines
                .get(at + 1)
                .is_some_and(|it| !it.2.iter().any(is_heading));
            let names_resources =
                !has_headings && above.is_some_and(|it| it.iter().any(is_heading));
            !names_resources && (has_numbers(at + 1) || leads_names && has_numbers(at + 2))
        };
        if !is_candidate || lines::ends_sentence(text) {
            continue;
        }
        for word in tokens {
            let is_known = is_heading(word)
                || is_name(word)
                || is_number(word)
                || FILLER.has(word)
                || REFERENCE.has(word);
            if !is_known && unknown.len() < 4 && unknown.iter().all(|it| it.1 != word) {
                unknown.push((*line, word));
            }
        }
    }
    let (line, _) = unknown.first()?;
    let verb = if unknown.len() == 1 {
        "is no heading that is"
    } else {
        "are no headings that are"
    };
    let words = support::listed(unknown.iter().map(|it| quoted(it.1)));
    Some(format!(
        "line {line}: {words} {verb} known: expected {KNOWN}"
    ))
}
