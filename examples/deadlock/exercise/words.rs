//! The words and numbers of one line of an exercise.

/// What a heading says that its numbers are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Section {
    Allocation,
    Max,
    Need,
    Request,
    Total,
    Available,
}

/// The words for each section.
const HEADINGS: [(Section, &str); 6] = [
    (
        Section::Allocation,
        "Allocation allocations allocated alloc assigned held holds holding has",
    ),
    (
        Section::Max,
        "Max maximum maxima claim claims demand demands",
    ),
    (Section::Need, "Need needs needed"),
    (
        Section::Request,
        "Request requests requested requesting req wants asks",
    ),
    (Section::Total, "Total totals existing capacity"),
    (Section::Available, "Available avail availability free"),
];

/// What may stand before the number of a process.
const PROCESS: &str = "process thread job customer";

/// Words that may stand in a heading without changing it.
const FILLER: &str = "the of at for in is are by time system initial current currently still \
    remaining outstanding matrix vector table resource resources type types instances units \
    process processes pid id name thread threads job jobs customer customers";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|it| it.eq_ignore_ascii_case(word))
}

impl Section {
    pub fn named(word: &str) -> Option<Self> {
        let heading = HEADINGS.iter().find(|(_, words)| is_among(word, words));
        heading.map(|&(section, _)| section)
    }

    /// Whether it has one row for the whole system, and not one for each process.
    pub fn is_vector(self) -> bool {
        matches!(self, Self::Total | Self::Available)
    }
}

/// The heading that a word is probably a slip for.
pub fn nearest_heading(word: &str) -> Option<&'static str> {
    let words = HEADINGS.iter().flat_map(|(_, words)| words.split(' '));
    crate::support::nearest(word, words.filter(|word| word.len() > 4))
}

pub fn is_filler(word: &str) -> bool {
    is_among(word, FILLER)
}

/// Whether a token is meant as a number, although it may be a wrong one such as `-1` or `2.5`.
pub fn is_number(token: &str) -> bool {
    let unsigned: &str = token.trim_start_matches(['-', '−', '+', '.']);
    unsigned.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a word is a letter and a number, like `P1`.
pub fn is_numbered(word: &str) -> bool {
    let rest: Option<&str> = word.strip_prefix(char::is_alphabetic);
    rest.is_some_and(|rest| rest.parse::<u32>().is_ok())
}

/// A count of units, or what is wrong with it.
pub fn units(token: &str) -> Result<u64, String> {
    // A spreadsheet may write 3 as 3.0 or 3.00, but 3.000 may be three thousand.
    let whole = [".0", ".00"].iter().find_map(|it| token.strip_suffix(it));
    match whole.unwrap_or(token).parse::<u32>() {
        Ok(units) => Ok(units.into()),
        Err(_) => Err(format!(
            "`{token}`, not a whole number from 0 to {}",
            u32::MAX
        )),
    }
}

/// Splits a line at spaces and punctuation, leaves out rules, and turns `Process 1` into `P1`.
pub fn tokens(line: &str) -> Vec<String> {
    let belongs = |c: char| c.is_alphanumeric() || "_-−+./".contains(c);
    let pieces = line.split(|c: char| !belongs(c));
    let mut tokens: Vec<String> = Vec::new();
    for piece in pieces.filter(|piece| piece.contains(char::is_alphanumeric)) {
        let piece: &str = piece.trim_end_matches('.');
        match (tokens.last_mut(), piece.split_once('_')) {
            (Some(last), _) if is_among(last, PROCESS) && is_number(piece) => {
                *last = format!("P{piece}");
            }
            // A column called `max_A` is a heading and a resource.
            (_, Some((heading, rest))) if Section::named(heading).is_some() => {
                tokens.extend([heading, rest].map(str::to_owned));
            }
            _ => tokens.push(piece.to_owned()),
        }
    }
    tokens
}

/// Whether two labels are one.
pub fn same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}
