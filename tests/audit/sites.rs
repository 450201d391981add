//! Finds every ordering stronger than `Relaxed` in the library's source.

use std::fs;

use walkdir::WalkDir;

const ORDERS: [&str; 4] = ["Acquire", "Release", "AcqRel", "SeqCst"];

pub struct Site {
    /// `file:line:column` of the call, as `Location::caller` gives it.
    pub place: String,
    pub order: &'static str,
    /// The source line of the call, trimmed.
    pub code: String,
}

impl Site {
    /// The orderings one step weaker. A fence that is `Relaxed` is removed.
    pub fn weakenings(&self) -> &'static [&'static str] {
        match self.order {
            "AcqRel" => &["Acquire", "Release"],
            _ => &["Relaxed"],
        }
    }
}

/// `sys` is left out, since it only passes on the orderings that it is given. So is `trace`, whose
/// records guard no data and are not part of the models.
pub fn scan() -> Vec<Site> {
    let files = WalkDir::new("src").sort_by_file_name().into_iter();
    (files.filter_entry(|entry| entry.file_name() != "sys" && entry.file_name() != "trace"))
        .map(|entry| entry.expect("src can be read").into_path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .flat_map(|path| {
            let source = fs::read_to_string(&path).expect("the source is text");
            sites_in(&path.display().to_string(), &source)
        })
        .collect()
}

fn sites_in(file: &str, source: &str) -> Vec<Site> {
    let code = (source.lines().map(code_of)).collect::<Vec<_>>().join("\n");
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut found: Vec<(usize, &str)> = (ORDERS.iter())
        .flat_map(|&order| code.match_indices(order).map(move |(at, _)| (at, order)))
        .filter(|&(at, order)| {
            !code[..at].ends_with(in_word) && !code[at + order.len()..].starts_with(in_word)
        })
        .collect();
    found.sort_unstable();

    let site = |(at, order)| {
        let before = code[..opening_parenthesis(&code[..at])].trim_end_matches(in_word);
        let (line, start) = before.split('\n').enumerate().last().unwrap_or_default();
        Site {
            place: format!("{file}:{}:{}", line + 1, start.chars().count() + 1),
            order,
            code: code.lines().nth(line).unwrap_or_default().trim().to_owned(),
        }
    };
    found.into_iter().map(site).collect()
}

/// A line without its comment, or nothing for an import.
fn code_of(line: &str) -> &str {
    match line.trim_start().starts_with("use ") {
        true => "",
        false => line.split("//").next().unwrap_or_default(),
    }
}

/// Where the innermost call that is still open at the end of `code` opened.
fn opening_parenthesis(code: &str) -> usize {
    let mut depth = 0;
    let opening = code.rfind(|c| {
        depth += i32::from(c == ')') - i32::from(c == '(');
        depth < 0
    });
    opening.expect("an ordering is written as the argument of its call")
}
