//! The comments that mean something: `#define`, and those that stand for a section.

use std::ops::Range;

use super::source::Source;
use crate::protocol::language::names::Section;
use crate::protocol::language::syntax::{Kind, Statement};
use crate::protocol::program::{Error, Position};

/// Words that may stand before `critical section` in a comment that is nothing but that section.
const BEFORE: [&str; 7] = ["the", "in", "inside", "do", "execute", "my", "a"];
/// Words that make a comment speak of the section, and not stand for it.
const ABOUT: [&str; 12] = [
    "end",
    "ends",
    "ended",
    "done",
    "over",
    "exit",
    "entry",
    "finished",
    "problem",
    "solution",
    "is",
    "protected",
];

impl Source<'_> {
    pub fn note_comment(&self, span: Range<usize>) {
        let comment = &self.text[span.clone()];
        // In a file that mixes notations, a block would be lost as a comment of Pascal.
        let before = self.text[..span.start].trim_end();
        let is_body = ["do", "then", "else"].iter().any(|it| before.ends_with(it));
        if comment.starts_with('{') && is_body && comment.contains(":=") {
            let cause =
                "in a program with `begin`, `{..}` is a comment: write `begin` and `end` here too";
            self.refuse(self.position(span.start).error(cause));
        }
        self.comments.borrow_mut().insert(span.end, span.start);
    }

    fn all_comments(&self) -> Vec<Range<usize>> {
        self.comments
            .borrow()
            .iter()
            .map(|(&end, &start)| start..end)
            .collect()
    }

    /// A part of the text without its comments, on one line.
    pub fn written(&self, span: Range<usize>) -> String {
        let (mut text, mut from) = (String::new(), span.start);
        for (&end, &start) in self.comments.borrow().range(span.start..=span.end) {
            if start >= from {
                text.push_str(&self.text[from..start]);
                text.push(' ');
                from = end;
            }
        }
        text.push_str(&self.text[from..span.end]);
        text.split_whitespace().collect::<Vec<&str>>().join(" ")
    }

    /// The lines that begin with `#define`.
    pub fn directives(&self) -> Result<Vec<Range<usize>>, Error> {
        let mut lines = self.all_comments();
        let first_word = |line: &Range<usize>| self.text[line.clone()].split_whitespace().next();
        if let Some(line) = lines.iter().find(|it| first_word(it) == Some("#endif")) {
            let cause = "there is no `#if` or `#endif`: keep only the lines that are to be checked";
            return Err(self.position(line.start).error(cause));
        }
        lines.retain(|it| first_word(it) == Some("#define"));
        Ok(lines)
    }

    /// The comments that stand for a section, between the previous statement and `offset`.
    pub fn remarks_before(&self, mut offset: usize) -> Vec<Statement> {
        let comments = self.comments.borrow();
        let mut remarks = Vec::new();
        while let Some((&end, &start)) = comments.range(..=offset).next_back()
            && self.text[end..offset]
                .chars()
                .rev()
                .all(|c| c.is_whitespace() || c == ';')
        {
            if let Some(section) = stands_for(&words(&self.text[start..end])) {
                remarks.push(Statement {
                    at: self.position(start),
                    kind: Kind::Remark(section),
                });
            }
            offset = start;
        }
        remarks.reverse();
        remarks
    }

    /// Where a comment first speaks of the critical section.
    pub fn mention_of_critical_section(&self) -> Option<Position> {
        let mentions = |span: &&Range<usize>| {
            let words = words(&self.text[(*span).clone()]);
            let mut pairs = words.windows(2);
            pairs.any(|it| it[0] == "critical" && is_part(&it[1]))
                || stands_for(&words) == Some(Section::Critical)
        };
        self.all_comments()
            .iter()
            .find(mentions)
            .map(|span| self.position(span.start))
    }
}

/// The words of a comment in lower case, with `noncritical` as one.
fn words(comment: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in comment
        .to_lowercase()
        .split(|c: char| !c.is_alphanumeric())
        .filter(|it| !it.is_empty())
    {
        match words.last_mut() {
            Some(last) if last == "non" => last.push_str(word),
            _ => words.push(word.to_owned()),
        }
    }
    words
}

fn is_part(word: &str) -> bool {
    word.starts_with("section") || word.starts_with("region")
}

fn stands_for(words: &[String]) -> Option<Section> {
    let words: Vec<&str> = words
        .iter()
        .map(String::as_str)
        .skip_while(|it| BEFORE.contains(it))
        .collect();
    match words[..] {
        [only] | [only, _] if words.len() == 1 || is_part(words[1]) => Section::named(only),
        [first, second, ..]
            if is_part(second)
                && words.len() <= 6
                && !words.iter().any(|it| ABOUT.contains(it)) =>
        {
            Section::named(first)
        }
        _ => None,
    }
}
