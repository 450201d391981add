//! What a heading says that its numbers are, in words or by a textbook's letter.

use super::blocks::{Block, Row};
use super::words::{self, FILLER, REFERENCE, Words, is_letter, is_number, is_numbered, same};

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
static HEADINGS: [(Section, Words); 6] = [
    (
        Section::Allocation,
        Words::new("Allocation allocations allocated alloc assigned held hold holds holding has"),
    ),
    (
        Section::Max,
        Words::new("Max maximum maxima claim claims demand demands"),
    ),
    (Section::Need, Words::new("Need needs needed")),
    (
        Section::Request,
        Words::new("Request requests requested requesting req wants asks"),
    ),
    (
        Section::Total,
        Words::new("Total totals existing existence capacity"),
    ),
    (
        Section::Available,
        Words::new("Available avail availability free"),
    ),
];

/// What an error offers in place of a heading that is not known.
pub const KNOWN: &str = "Allocation, Max, Need, Request, Total or Available";

impl Section {
    pub fn named(word: &str) -> Option<Self> {
        let heading = HEADINGS.iter().find(|(_, words)| words.has(word));
        heading.map(|&(section, _)| section)
    }

    /// Whether it has one row for the whole system, and not one for each process.
    pub fn is_vector(self) -> bool {
        matches!(self, Self::Total | Self::Available)
    }
}

/// The heading that a word is probably a slip for.
pub fn nearest(word: &str) -> Option<&'static str> {
    let words = HEADINGS.iter().flat_map(|(_, words)| words.list());
    let close = words.filter(|it| it.len() > 4 && it.len().abs_diff(word.len()) <= 3);
    support::nearest(word, close)
}

/// The letters of Tanenbaum's book and of Stallings's. Only `E` and `V` tell which is meant.
const LETTERS: [&[(&str, Section)]; 2] = [
    &[
        ("E", Section::Total),
        ("A", Section::Available),
        ("C", Section::Allocation),
        ("R", Section::Request),
    ],
    &[
        ("V", Section::Available),
        ("R", Section::Total),
        ("C", Section::Max),
        ("A", Section::Allocation),
        ("Q", Section::Request),
    ],
];

/// The meanings that depend on the rest of the file.
#[derive(Default)]
pub struct Dialect {
    letters: &'static [(&'static str, Section)],
    /// Silberschatz prints what is held under `Current Needs`, beside `Maximum Needs`.
    pub current_need_is_held: bool,
}

impl Dialect {
    pub fn of(lines: &[&str]) -> Self {
        let defined: Vec<&str> = lines.iter().flat_map(|it| defined_letters(it)).collect();
        let mut books = LETTERS.into_iter().filter(|it| defined.contains(&it[0].0));
        let letters = match (books.next(), books.next()) {
            // With a `B =`, the letters are the names of resources or processes.
            (Some(letters), None) if !defined.contains(&"B") => letters,
            _ => &[],
        };
        let (mut current_need, mut held) = (false, false);
        for text in lines {
            let tokens = Self::default().spell_out(text);
            current_need |= tokens.windows(2).any(|it| is_current_need(&it[0], &it[1]));
            // A title may speak of allocation too, but has other words.
            held |= headed(0, &tokens).into_iter().flatten().any(|block| {
                let is_title = block.sections.len() == 1
                    && block.rows.is_empty()
                    && !block.names.iter().all(|it| words::is_short_name(it));
                block.sections.contains(&Section::Allocation) && !is_title
            });
        }
        Self {
            letters,
            current_need_is_held: current_need && !held,
        }
    }

    /// The tokens of a line, with each heading as one word that `Section::named` knows.
    pub fn spell_out(&self, text: &str) -> Vec<String> {
        let mut text = text.to_owned();
        for dash in ["-", "–", "−"] {
            for difference in [format!("C {dash} A"), format!("C{dash}A")] {
                let is_heading = |at: usize| {
                    let after = &text[at + difference.len()..];
                    !text[..at].ends_with(char::is_alphanumeric)
                        && !after.starts_with(char::is_alphanumeric)
                };
                if let Some(at) = text.find(&difference).filter(|&at| is_heading(at)) {
                    text.replace_range(at..at + difference.len(), "Need");
                }
            }
        }
        let tokens: Vec<String> = words::tokens(&text).into_iter().flat_map(parted).collect();
        let word = |at: usize| tokens.get(at).map_or("", String::as_str);
        let mut spelt: Vec<String> = Vec::new();
        for (at, token) in tokens.iter().enumerate() {
            let (before, after) = (word(at.wrapping_sub(1)), word(at + 1));
            let is_own_letter = || {
                let ends: bool = match is_number(after) {
                    true => tokens[at + 1..].iter().all(|it| is_number(it)),
                    false => !is_letter(after),
                };
                ends && is_letter(token)
            };
            if (same(before, "matrix") || same(before, "vector")) && is_own_letter() {
                continue;
            }
            let is_qualified = || {
                let earlier = spelt.iter().rev().take_while(|it| !same(it, "vector"));
                let mut earlier = earlier.take(3).filter_map(|it| Section::named(it));
                earlier.any(Section::is_vector) || Section::named(word(at + 2)).is_some() && at == 0
            };
            let meant: &str = if same(token, "resource") && same(after, "vector") {
                let has_own_name = is_qualified() && !same(word(at + 3), "vector");
                if has_own_name { token } else { "Total" }
            } else if self.current_need_is_held && is_current_need(before, token) {
                "Allocation"
            } else if same(before, "remaining") && Section::named(token) == Some(Section::Max) {
                "Need"
            } else {
                token
            };
            spelt.push(meant.to_owned());
        }
        spelt
    }

    /// The blocks of a line such as `E = (4 2 3)  A = (2 1 0)`.
    pub fn lettered(&self, line: usize, text: &str, tokens: &[String]) -> Option<Vec<Block>> {
        let parts: Vec<&[String]> = tokens.chunk_by(|_, next| is_number(next)).collect();
        if parts.is_empty() || !parts.iter().map(|it| &it[0]).eq(defined_letters(text)) {
            return None;
        }
        let mut blocks = Vec::new();
        for part in parts {
            let (letter, cells) = (&part[0], part[1..].to_vec());
            // What is possessed, the sum of the allocation, tells nothing new.
            if letter == "P" && self.letters == LETTERS[0] {
                continue;
            }
            let &(_, section) = self.letters.iter().find(|(it, _)| it == letter)?;
            let mut block = Block::new(line, vec![section]);
            block.lettered = true;
            if !cells.is_empty() {
                let label = None;
                block.rows.push(Row { line, label, cells });
            }
            blocks.push(block);
        }
        Some(blocks)
    }
}

/// Says so if a file has a book's letter for a heading, but nothing that shows which book's.
pub fn doubtful_letter(text: &str) -> Option<String> {
    let defined = |(line, text)| defined_letters(text).map(move |letter| (line, letter));
    let letters: Vec<(usize, &str)> = (1..).zip(text.lines()).flat_map(defined).collect();
    let is_known = |it: &(usize, &str)| ["A", "C", "R"].contains(&it.1);
    let (line, letter) = letters.first().filter(|_| letters.iter().all(is_known))?;
    Some(format!(
        "line {line}: books differ on what `{letter} =` means: write {KNOWN} in its place"
    ))
}

fn is_current_need(first: &str, second: &str) -> bool {
    same(first, "current") && (same(second, "need") || same(second, "needs"))
}

/// The capital letters that stand alone before an `=`.
fn defined_letters(text: &str) -> impl Iterator<Item = &str> {
    let sides = text
        .split_inclusive('=')
        .filter_map(|it| it.strip_suffix('='));
    let words = sides.filter_map(|it| it.trim_end().rsplit(|c: char| !c.is_alphanumeric()).next());
    words.filter(|word| matches!(word.as_bytes(), [b'A'..=b'Z']))
}

/// A column called `max_A` or `A_max` is a heading and a resource.
fn parted(token: String) -> Vec<String> {
    match token.split_once('_') {
        Some((heading, rest)) | Some((rest, heading))
            if Section::named(heading).is_some() && !rest.is_empty() =>
        {
            vec![heading.to_owned(), rest.to_owned()]
        }
        _ => vec![token],
    }
}

/// The blocks that a line with a section's name begins, as in `P1: holds 1 0, max 3 2`.
pub fn headed(line: usize, tokens: &[String]) -> Option<Vec<Block>> {
    let tokens = match tokens {
        [figure, number, rest @ ..] if REFERENCE.has(figure) && is_number(number) => rest,
        _ => tokens,
    };
    let tokens: Vec<&String> = tokens.iter().filter(|token| !FILLER.has(token)).collect();
    let mut parts = tokens
        .chunk_by(|_, next| Section::named(next).is_none())
        .peekable();
    let label = match parts.next_if(|it| Section::named(it[0]).is_none()) {
        Some(&[label]) => Some(label),
        Some(_) => return None,
        None => None,
    };
    let mut blocks: Vec<Block> = Vec::new();
    for part in parts {
        let (section, rest) = (Section::named(part[0])?, &part[1..]);
        let (cells, names): (Vec<String>, Vec<String>) =
            rest.iter().copied().cloned().partition(|it| is_number(it));
        if blocks.last().is_none_or(|block| !block.rows.is_empty()) {
            blocks.push(Block::new(line, Vec::new()));
        }
        let block = blocks.last_mut()?;
        if block.sections.last() != Some(&section) {
            block.sections.push(section);
        }
        if cells.is_empty() {
            block.names.extend(names);
            continue;
        }
        let label = match &names[..] {
            _ if section.is_vector() => {
                block.names = names;
                None
            }
            [] => label.cloned(),
            // In `P1 has released 1 0`, the word before the numbers is no label.
            [name] if label.is_some_and(|it| is_numbered(it) || !is_numbered(name)) => return None,
            [name] if name == rest[0] && (cells.len() > 1 || name.len() <= 3) => Some(name.clone()),
            _ => return None,
        };
        block.rows.push(Row { line, label, cells });
    }
    (!blocks.is_empty()).then_some(blocks)
}
