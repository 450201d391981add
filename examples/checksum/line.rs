//! The lines that `sha256sum` writes and `sha256sum -c` reads.

use std::path::{self, Path};

/// The path's own bytes, which need not be UTF-8, with `/` between its parts on every system.
pub fn name(path: &Path) -> Vec<u8> {
    match path.as_os_str().as_encoded_bytes() {
        // To `sha256sum -c`, a bare dash is standard input.
        b"-" => b"./-".to_vec(),
        bytes => {
            let slash = |&byte: &u8| {
                if path::is_separator(byte.into()) {
                    b'/'
                } else {
                    byte
                }
            };
            bytes.iter().map(slash).collect()
        }
    }
}

/// The digest, two spaces and the name. If the name needs escapes, a backslash comes first.
pub fn format(digest: &[u8], path: &Path) -> Vec<u8> {
    let name = name(path);
    let escaped = escape(&name);
    let mark = if escaped == name { "" } else { "\\" };
    let hex: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    [mark.as_bytes(), hex.as_bytes(), b"  ", &escaped, b"\n"].concat()
}

/// The path as one line of text, for a message.
pub fn printable(path: &Path) -> String {
    let visible = |c: char| match c.is_control() {
        true => c.escape_default().to_string(),
        false => c.to_string(),
    };
    path.to_string_lossy().chars().map(visible).collect()
}

fn escape(name: &[u8]) -> Vec<u8> {
    let mut escaped = Vec::new();
    for &byte in name {
        match byte {
            b'\\' => escaped.extend(br"\\"),
            b'\n' => escaped.extend(br"\n"),
            b'\r' => escaped.extend(br"\r"),
            _ => escaped.push(byte),
        }
    }
    escaped
}
