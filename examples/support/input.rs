//! Reads the text that a user wrote, however their editor saved it.

use std::io::{self, Read};
use std::path::Path;
use std::{char, fs};

use super::{Failure, Outcome, excused};

/// The text of a file, or of standard input for `-`, with `\n` ending its lines.
pub fn read_text(path: &Path) -> Outcome<String> {
    let read = || -> io::Result<Vec<u8>> {
        if path != "-" {
            return fs::read(path);
        }
        let mut bytes: Vec<u8> = Vec::new();
        io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    };
    let text: String = decode(&excused(read).map_err(|error| unusable(path, error))?);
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
    let text: String = match bytes {
        [0xff, 0xfe, ..] => utf_16(u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf_16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text: &str = text.trim_start_matches('\u{feff}');
    let text: &str = text.trim_end_matches('\u{1a}'); // how DOS marks the end of a file
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The one of `known` that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase();
    let slips: usize = (word.chars().count() + 1) / 4;
    let distance = |name: &str| strsim::damerau_levenshtein(&word, &name.to_lowercase());
    let close = known.into_iter().filter(|name| distance(name) <= slips);
    close.min_by_key(|name| distance(name))
}
