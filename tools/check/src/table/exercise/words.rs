//! The words and numbers of one line of an exercise.

use std::collections::BTreeSet;
use std::sync::OnceLock;

/// A set of words, in which case does not matter.
pub struct Words(&'static str, OnceLock<BTreeSet<String>>);

impl Words {
    pub const fn new(list: &'static str) -> Self {
        Self(list, OnceLock::new())
    }

    pub fn list(&self) -> impl Iterator<Item = &'static str> {
        self.0.split(' ')
    }

    pub fn has(&self, word: &str) -> bool {
        let all = || self.list().map(str::to_ascii_lowercase).collect();
        word.starts_with(|c: char| c.is_ascii_alphabetic())
            && self.1.get_or_init(all).contains(&word.to_ascii_lowercase())
    }
}

/// What may stand before the number of a process.
pub static PROCESS: Words = Words::new("process thread job customer");

/// What may stand before a number that counts no units.
pub static REFERENCE: Words = Words::new(
    "exercise question problem example figure fig table chapter section page part step homework \
     assignment quiz time",
);

/// Words that may stand in a heading without changing it.
pub static FILLER: Words = Words::new(
    "the of at for in is are by and time system initial current currently still remaining \
     outstanding matrix vector table resource resources type types instances units process \
     processes pid id name thread threads job jobs customer customers",
);

/// Whether a token is meant as a number, although it may be a wrong one such as `-1` or `2.5`.
pub fn is_number(token: &str) -> bool {
    let unsigned = token.trim_start_matches(['-', '−', '+', '.']);
    unsigned.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a word is a letter and a number, like `P1`.
pub fn is_numbered(word: &str) -> bool {
    let rest = word.strip_prefix(char::is_alphabetic);
    rest.is_some_and(|rest| rest.parse::<u32>().is_ok())
}

pub fn is_letter(word: &str) -> bool {
    word.strip_prefix(char::is_alphabetic) == Some("")
}

/// Whether a word is a name such as `A` or `R1`, which cannot be part of a title.
pub fn is_short_name(word: &str) -> bool {
    is_letter(word) || is_numbered(word)
}

/// Whether a word numbers an item of a list, like `2.`, `b)` or `(iii)`.
pub fn is_item_mark(word: &str) -> bool {
    let mark = word.trim_start_matches('(').strip_suffix([')', '.']);
    let is_made_of = |mark: &str, signs: &str| mark.chars().all(|c| signs.contains(c));
    mark.is_some_and(|it| is_letter(it) || is_made_of(it, "0123456789") || is_made_of(it, "ivx"))
}

/// The name of a process that has only a number, however a spreadsheet spelt that.
pub fn process_numbered(number: &str) -> String {
    units(number).map_or_else(|_| format!("P{number}"), |it| format!("P{it}"))
}

/// A count of units, or what is wrong with it.
pub fn units(token: &str) -> Result<u64, String> {
    // A spreadsheet may write 3 as 3.0, 3.00 or 3E+00, but 3.000 may be three thousand.
    let whole = [".0", ".00"].iter().find_map(|it| token.strip_suffix(it));
    let plain = whole.unwrap_or(token).parse().ok();
    let wrong = || {
        let found = quoted(token);
        format!("{found}, not a whole number from 0 to {}", u32::MAX)
    };
    plain
        .or_else(|| scientific(token))
        .map(u64::from)
        .ok_or_else(wrong)
}

/// The value of `1.20E+01`, in whole arithmetic so that no fraction is rounded away.
fn scientific(token: &str) -> Option<u32> {
    let (mantissa, exponent) = token.split_once(['E', 'e'])?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let places: u32 = fraction.len().try_into().ok()?;
    let zeros = exponent.parse::<u32>().ok()?.checked_sub(places)?;
    let digits: u32 = format!("{whole}{fraction}").parse().ok()?;
    digits.checked_mul(10u32.checked_pow(zeros)?)
}

/// Splits a line at spaces and punctuation, leaves out rules, and turns `Process 1` into `P1`.
pub fn tokens(line: &str) -> Vec<String> {
    let line: String = line.chars().map(plain).collect();
    let is_accent = |c: char| ('\u{300}'..='\u{36f}').contains(&c);
    let belongs = |c: char| c.is_alphanumeric() || is_accent(c) || "_-−+./".contains(c);
    let pieces = line.split(|c: char| !belongs(c));
    let mut tokens: Vec<String> = Vec::new();
    for piece in pieces.filter(|piece| piece.contains(char::is_alphanumeric)) {
        let piece: &str = piece.trim_end_matches('.');
        match tokens.last_mut() {
            Some(last) if PROCESS.has(last) && is_number(piece) => *last = format!("P{piece}"),
            Some(last) if PROCESS.has(last) && is_numbered(piece) => *last = piece.to_owned(),
            _ => tokens.push(piece.to_owned()),
        }
    }
    tokens
}

/// The plain form of a lowered or wide digit.
fn plain(c: char) -> char {
    let digit = |zero: char| char::from_digit(u32::from(c) - u32::from(zero), 10).unwrap_or(c);
    match c {
        '₀'..='₉' => digit('₀'),
        '０'..='９' => digit('０'),
        _ => c,
    }
}

/// Whether two labels are one.
pub fn same(a: &str, b: &str) -> bool {
    match a.is_ascii() && b.is_ascii() {
        true => a.eq_ignore_ascii_case(b),
        false => a.to_lowercase() == b.to_lowercase(),
    }
}

/// The user's text for a message, cut short if it is long.
pub fn quoted(text: &str) -> String {
    let text = text.trim();
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}
