//! Works out which state each request starts from.
//!
//! That is the table's, unless the text says in one of a few plain forms that the request builds on
//! an earlier one. Any other sign that it does is refused, since a guess could give a wrong answer.

use super::vocabulary::{
    AFRESH, BUILDS_ON, CONSENT, DONE, IN_TURN, PROMPT, REQUEST, SEQUEL, SUPPOSING, UNCLEAR_SEQUEL,
};
use super::words::{self, Words, quoted};
use super::{Basis, Question, limits};

const FORM: &str = "to build on a request write `Assume that (a) has been granted.` before the next, \
    or else put the new state in the table";

/// Words round the mark of a request, as in `the request in part (a) has been granted`.
static ROUND_MARK: Words =
    Words::new("that the request in of from part question item has had been is was were being now");
/// Words for the request before this one.
static PREVIOUS: Words = Words::new("this it previous above last");

/// The requests so far, and what has been said that bears on the next.
#[derive(Default)]
pub struct Sequence {
    pub questions: Vec<Question>,
    /// The mark of each item of a list, with the requests in it.
    items: Vec<(String, Vec<usize>)>,
    supposed: Option<Supposition>,
    /// A sentence that may mean that the requests after it build on those before.
    doubt: Option<String>,
    /// The next request may be meant to build on another, although nothing says so.
    is_unclear: bool,
    /// The next request is said to follow the one before.
    is_sequel: bool,
    /// A request was put to the table's state where the reader might expect another.
    pub needs_note: bool,
}

struct Supposition {
    request: usize,
    /// The index of the first request that can be put under it.
    first: usize,
    /// It is in an item of a list or on the line of a request, so it ends where that does.
    is_bounded: bool,
    /// A request or another question has been put under it.
    is_used: bool,
}

impl Sequence {
    pub fn after(questions: Vec<Question>) -> Self {
        Self {
            questions,
            ..Self::default()
        }
    }

    /// Begins a line of prose.
    pub fn begin_line(&mut self) {
        if self.supposed.as_ref().is_some_and(|it| it.is_used) {
            self.end_supposition();
        }
    }

    pub fn begin_item(&mut self, mark: &str) {
        self.items.push((plain(mark), Vec::new()));
        if self
            .supposed
            .as_ref()
            .is_some_and(|it| it.is_used || it.is_bounded)
        {
            self.end_supposition();
        }
    }

    fn end_supposition(&mut self) {
        match self.supposed.take() {
            Some(Supposition {
                is_bounded: true, ..
            }) => self.is_unclear = true,
            _ => {
                self.doubt =
                    Some("an assumption above may or may not hold for this request too".to_owned())
            }
        }
    }

    /// Takes in what a sentence says of earlier requests, and returns the rest of it.
    /// `is_bounded` says that it is in an item of a list, or that a request follows on its line.
    pub fn read_supposition(&mut self, sentence: &str, is_bounded: bool) -> Result<String, String> {
        let mut rest: Vec<&str> = sentence.split_whitespace().collect();
        let mut words: Vec<String> = rest.iter().map(|it| plain(it)).collect();
        let mut request = None;
        let start = usize::from(words.first().is_some_and(|it| it == "now"));
        if words.get(start).is_some_and(|it| SUPPOSING.has(it))
            && let Some(end) = words.iter().position(|it| it == "granted")
            && let Some(found) = self.referred_to(&words[start + 1..end])
        {
            request = Some(found?);
            rest.drain(..=end);
            words.drain(..=end);
        }
        let is_new_state = |it: &[String]| {
            ["in", "from"].contains(&&*it[0])
                && ["new", "resulting"].contains(&&*it[2])
                && it[3] == "state"
        };
        if let Some(at) = words.windows(4).position(is_new_state) {
            let supposed = self.supposed.as_ref().map(|it| it.request);
            request = Some(request.or(supposed).map_or_else(|| self.previous(), Ok)?);
            rest.drain(at..at + 4);
        }
        let Some(request) = request else {
            return Ok(sentence.to_owned());
        };
        // `If it is granted, give a safe sequence.` supposes nothing for the lines below it.
        let is_local = is_conditional(sentence) && !rest.is_empty();
        self.supposed = Some(Supposition {
            request,
            first: self.questions.len(),
            is_bounded: is_bounded || is_local,
            is_used: is_local,
        });
        self.doubt = None;
        Ok(rest.join(" "))
    }

    /// The request that some words refer to, if they are such a reference.
    fn referred_to(&self, words: &[String]) -> Option<Result<usize, String>> {
        let mut words: Vec<&String> = words.iter().filter(|it| !ROUND_MARK.has(it)).collect();
        words.retain(|it| !PREVIOUS.has(it));
        let [mark] = words[..] else {
            return words.is_empty().then(|| self.previous());
        };
        if !words::is_item_mark(&format!("{mark})")) {
            return None;
        }
        Some(
            match self
                .items
                .iter()
                .rfind(|it| it.0 == *mark)
                .map(|it| &it.1[..])
            {
                Some(&[only]) => Ok(only),
                _ => Err(format!("no one request above has the mark `({mark})`")),
            },
        )
    }

    fn previous(&self) -> Result<usize, String> {
        self.questions
            .len()
            .checked_sub(1)
            .ok_or_else(|| format!("no request stands above this: {FORM}"))
    }

    /// Looks for other signs that requests build on one another, in a sentence that `asks` or not.
    pub fn look_for_doubt(&mut self, sentence: &str, asks: bool, is_question: bool) {
        let tokens = words::tokens(sentence);
        let has = |words: &Words| tokens.iter().any(|it| words.has(it));
        if let Some(supposed) = &mut self.supposed {
            supposed.is_used |= is_question && !asks && supposed.is_bounded;
        }
        if has(&AFRESH) {
            (self.supposed, self.doubt, self.is_unclear) = (None, None, false);
            return;
        }
        let lower = sentence.to_lowercase();
        let cites = |mark: &String| {
            lower.contains(&format!("({mark})")) && mark.parse::<u32>().is_err()
                || lower.contains(&format!("part {mark}"))
        };
        let builds_on = has(&BUILDS_ON)
            || lower.contains("new state")
            || lower.contains("as well")
            || self.items.iter().any(|it| !it.1.is_empty() && cites(&it.0));
        let is_prompt = tokens.first().is_some_and(|it| PROMPT.has(it));
        let tells_of_grant =
            |words: &[String]| words.iter().any(|it| DONE.has(it) || CONSENT.has(it));
        let is_doubtful = if self.questions.is_empty() {
            let has_order =
                has(&IN_TURN) && !lower.contains("safe") && !lower.contains("any order");
            !asks && !is_question && has(&REQUEST) && has_order
        } else if asks {
            // In `With that granted, may P2 ..`, what was granted is not what is asked for.
            let opening = words::tokens(sentence.split(',').next().unwrap_or_default());
            let is_told_first =
                tells_of_grant(&opening) && !opening.iter().any(|it| words::is_number(it));
            builds_on || is_told_first && (!is_prompt || is_conditional(sentence))
        } else if is_question || is_conditional(sentence) {
            false
        } else {
            builds_on || !is_prompt && tells_of_grant(&tokens)
        };
        if is_doubtful {
            self.doubt = Some(format!(
                "{} may make a request build on another",
                quoted(sentence)
            ));
        }
        // In `If P1 asks for (1, 0), is it then safe?`, the word points to no earlier request.
        let mut before_units = tokens.iter().take_while(|it| !words::is_number(it));
        self.is_sequel = asks && before_units.any(|it| SEQUEL.has(it));
        self.is_unclear |= asks && (has(&UNCLEAR_SEQUEL) || lower.contains("this state"));
    }

    pub fn add(&mut self, process: usize, units: Vec<u64>) -> Result<(), String> {
        let previous = self.questions.len().checked_sub(1);
        if let (Some(doubt), Some(_)) = (&self.doubt, previous) {
            return Err(format!("{doubt}: {FORM}"));
        }
        let is_first = self
            .supposed
            .as_ref()
            .is_some_and(|it| it.first == self.questions.len());
        let basis = match (&mut self.supposed, previous) {
            (_, Some(previous)) if self.is_sequel && !is_first => Basis::After(previous),
            (Some(supposed), _) => {
                supposed.is_used = true;
                Basis::Granted(supposed.request)
            }
            _ => Basis::Table,
        };
        self.needs_note |= self.is_unclear && basis == Basis::Table && previous.is_some();
        (self.is_sequel, self.is_unclear) = (false, false);
        if let Some((_, requests)) = self.items.last_mut() {
            requests.push(self.questions.len());
        }
        self.questions.push(Question {
            process,
            units,
            basis,
        });
        limits::QUESTIONS.check(self.questions.len())
    }
}

/// A word in lower case, without the signs round it.
fn plain(word: &str) -> String {
    word.trim_matches(|c: char| !c.is_alphanumeric())
        .to_lowercase()
}

fn is_conditional(sentence: &str) -> bool {
    sentence
        .split_whitespace()
        .next()
        .is_some_and(|it| plain(it) == "if")
}
