//! Reads the text that a user wrote, however their editor saved it.

use std::io::{self, Read};
use std::path::Path;
use std::{char, fs};

use crate::{Failure, Outcome, excused};

/// The largest file that is read, in bytes. The exercises of a course are a thousand times smaller.
pub const LARGEST_FILE: usize = 1 << 20;

/// The text of a file, or of standard input for `-`, with `\n` ending its lines.
pub fn read_text(path: &Path) -> Outcome<String> {
    let read = || -> io::Result<Vec<u8>> {
        let source: Box<dyn Read> = match path == "-" {
            true => Box::new(io::stdin()),
            false => Box::new(fs::File::open(path)?),
        };
        let mut bytes = Vec::new();
        source
            .take(LARGEST_FILE as u64 + 1)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    let bytes = excused(read).map_err(|error| unusable(path, error))?;
    if bytes.len() > LARGEST_FILE {
        let cause = format!(
            "a file can have at most {} MiB, and this has more",
            LARGEST_FILE >> 20
        );
        return Err(unusable(path, cause));
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        return Err(unusable(path, "this is not plain text: save it as UTF-8"));
    }
    Ok(text)
}

/// The failure for a file that cannot be read or understood.
pub fn unusable(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::Usage(format!("{}: {cause}", path.display()))
}

/// Bytes that are not UTF-8 do no harm in a comment, and anywhere else a parser points at them.
fn decode(bytes: &[u8]) -> String {
    let utf_16 = |unit: fn([u8; 2]) -> u16| -> String {
        let units = bytes.as_chunks().0.iter().copied().map(unit);
        let chars = char::decode_utf16(units);
        chars
            .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect()
    };
    let text = match bytes {
        [0xff, 0xfe, ..] => utf_16(u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf_16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{feff}');
    let text = text.trim_end_matches('\u{1a}'); // how DOS marks the end of a file
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The one of `known` that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    /// Comparing takes the square of this in time and memory.
    const LONGEST: usize = 64;
    let plain = |it: &str| it.to_lowercase().replace('_', "");
    let (word, length) = (plain(word), word.chars().count());
    let slips = (length + 1) / 4;
    let distance = |name: &str| strsim::damerau_levenshtein(&word, &plain(name));
    let short = known
        .into_iter()
        .filter(|name| length.max(name.chars().count()) <= LONGEST);
    let close = short.filter(|name| distance(name) <= slips);
    close.min_by_key(|name| distance(name))
}
