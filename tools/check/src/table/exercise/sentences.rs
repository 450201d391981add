//! Cuts prose into sentences, and those into processes, numbers, words and clauses.

use std::collections::HashMap;

use super::vocabulary::{AFTER_ARTICLE, COUNTED, JOINT, numeral};
use super::words::{self, FILLER, REFERENCE, Words, is_item_mark, is_number, is_numbered, same};

/// A part of a sentence.
#[derive(PartialEq)]
pub enum Item {
    Process(usize),
    /// A name like those of the processes, but of none.
    Stranger(String),
    Numbers(Vec<String>),
    Word(String),
    /// The end of a clause.
    Break,
}

pub struct Sentence {
    pub items: Vec<Item>,
    pub is_question: bool,
}

/// The names that a table gives, to be found in sentences.
pub struct Names<'a> {
    /// The number of each process, by its name in lower case.
    processes: HashMap<String, usize>,
    /// The letter of processes that are named like `T0`.
    initial: Option<char>,
    /// The most words of a name that are looked for.
    longest: usize,
    resources: &'a [String],
}

fn initial(word: &str) -> Option<char> {
    let first = word.chars().next().filter(|_| is_numbered(word));
    first.map(|it| it.to_ascii_uppercase())
}

impl<'a> Names<'a> {
    pub fn new(processes: &[String], resources: &'a [String]) -> Self {
        Self {
            processes: processes
                .iter()
                .map(|it| it.to_lowercase())
                .zip(0..)
                .collect(),
            initial: processes.first().and_then(|it| initial(it)),
            longest: processes
                .iter()
                .map(|it| it.split(' ').count().min(5))
                .max()
                .unwrap_or(1),
            resources,
        }
    }

    fn process(&self, name: &str) -> Option<usize> {
        self.processes.get(&name.to_lowercase()).copied()
    }

    /// The process whose name of several words the tokens begin with, and the number of words.
    fn long_name(&self, tokens: &[String]) -> Option<(usize, usize)> {
        let mut lengths = (2..=self.longest.min(tokens.len())).rev();
        lengths.find_map(|it| Some((self.process(&tokens[..it].join(" "))?, it)))
    }

    pub fn resource(&self, word: &str) -> Option<usize> {
        let mut names = self.resources.iter();
        names.position(|name| name == word || word != "a" && same(name, word))
    }

    /// With `asked`, it is a question even without its mark.
    pub fn sentence(&self, body: &str, asked: bool) -> Sentence {
        let mut items = Vec::new();
        for phrase in body.split([',', ';']) {
            let tokens = words::tokens(phrase);
            // A comma ends a clause, unless it stands between numbers.
            let in_vector = matches!(items.last(), Some(Item::Numbers(_)))
                && tokens.first().is_some_and(|it| is_number(it));
            if !in_vector && !items.is_empty() {
                items.push(Item::Break);
            }
            self.add_items(&tokens, &mut items);
        }
        let is_question = asked || body.contains('?') || opens_question(body);
        // An `a` is the process of that name only in a question with units that names no other.
        let is_article = |it: &Item| word(it).is_some_and(|it| same(it, "a"));
        if is_question
            && mentions(&items).is_empty()
            && items
                .iter()
                .any(|it| matches!(it, Item::Numbers(_)) || word(it).and_then(numeral).is_some())
            && let Some(process) = self.process("a")
            && let Some(item) = items.iter_mut().find(|it| is_article(it))
        {
            *item = Item::Process(process);
        }
        Sentence { items, is_question }
    }

    fn add_items(&self, tokens: &[String], items: &mut Vec<Item>) {
        let word = |at: usize| tokens.get(at).map_or("", String::as_str);
        let mut at = 0;
        while let Some(token) = tokens.get(at) {
            let (before, after) = (word(at.wrapping_sub(1)), word(at + 1));
            let is_article = token == "a"
                || token == "A" && at == 0 && (AFTER_ARTICLE.has(after) || FILLER.has(after));
            at += 1;
            let item = if let Some((process, length)) = self.long_name(&tokens[at - 1..]) {
                at += length - 1;
                Item::Process(process)
            } else if is_beside_the_point(before, token, after) {
                continue;
            } else if let Some(process) = self.process(token).filter(|_| !is_article) {
                Item::Process(process)
            } else if is_number(token) {
                if let Some(Item::Numbers(run)) = items.last_mut() {
                    run.push(token.clone());
                    continue;
                }
                Item::Numbers(vec![token.clone()])
            } else if self.is_stranger(token) {
                Item::Stranger(token.clone())
            } else if JOINT.has(token) {
                Item::Break
            } else {
                Item::Word(token.clone())
            };
            items.push(item);
        }
    }

    fn is_stranger(&self, word: &str) -> bool {
        initial(word).is_some_and(|it| it == 'P' || Some(it) == self.initial)
            && self.resource(word).is_none()
    }
}

/// Whether a token only looks as if it mattered, as in `time T1`, `Figure 3` or `at once`.
fn is_beside_the_point(before: &str, token: &str, after: &str) -> bool {
    if is_number(token) {
        return COUNTED.has(after) || REFERENCE.has(before) && !is_number(after);
    }
    same(before, "time") && initial(token) == Some('T')
        || same(before, "at") && same(token, "once")
        || same(token, "up") && same(after, "to")
}

/// The mark that makes a sentence an item of a list, if it has one, and the rest of it.
pub fn unmarked(text: &str) -> (Option<&str>, &str) {
    let (first, rest) = text
        .trim()
        .split_once(char::is_whitespace)
        .unwrap_or((text.trim(), ""));
    match is_item_mark(first) && first.len() > 1 {
        true => (Some(first), rest),
        false => (None, text),
    }
}

/// Splits text after each full stop or question mark that is not part of a number.
pub fn split(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let is_end = |&(at, mark): &(usize, &str)| {
            let is_last = rest[at + 1..].starts_with(char::is_whitespace);
            let is_short = ["Fig", "e.g", "i.e"]
                .iter()
                .any(|it| rest[..at].ends_with(it));
            mark != "." || is_last && !is_short
        };
        let end = rest.match_indices(['.', '?', '!']).find(is_end);
        let sentence: &str;
        (sentence, rest) = rest.split_at(end.map_or(rest.len(), |(at, _)| at + 1));
        (!sentence.is_empty()).then_some(sentence)
    })
}

pub fn opens_question(text: &str) -> bool {
    let first = text.split_whitespace().next().unwrap_or_default();
    ["may", "can", "could"].iter().any(|it| same(it, first))
}

pub fn word(item: &Item) -> Option<&str> {
    match item {
        Item::Word(word) => Some(word),
        _ => None,
    }
}

pub fn find<'a>(items: &'a [Item], words: &Words) -> Option<&'a str> {
    items.iter().filter_map(word).find(|it| words.has(it))
}

pub fn vectors(items: &[Item]) -> impl Iterator<Item = &[String]> {
    items.iter().filter_map(|item| match item {
        Item::Numbers(run) => Some(&run[..]),
        _ => None,
    })
}

pub fn is_mention(item: &Item) -> bool {
    matches!(item, Item::Process(_) | Item::Stranger(_))
}

/// The first few different processes that are named.
pub fn mentions<'a>(items: impl IntoIterator<Item = &'a Item>) -> Vec<&'a Item> {
    let mut named = Vec::new();
    for item in items.into_iter().filter(|it| is_mention(it)) {
        if named.len() < 3 && !named.contains(&item) {
            named.push(item);
        }
    }
    named
}
