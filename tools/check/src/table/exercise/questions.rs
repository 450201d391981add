//! Finds the requests in prose. A sentence with a process and a vector is understood or refused.

use super::sentences::{Item, Names, Sentence, find, is_mention, mentions, vectors, word};
use super::vocabulary::{
    CHANGE, CONDITION, DESCRIPTION, DONE, GRANT, NEGATION, REQUEST, SEQUEL, is_neutral, numeral,
};
use super::words::{self, quoted, same};
use super::{Exercise, Question, limits};

const FORM: &str = "expected a request such as `May P1 have (1, 0)?`, or a `#` before a remark";

/// Reads prose about one exercise.
pub struct Reader<'a> {
    exercise: &'a Exercise,
    names: Names<'a>,
}

/// What some sentences ask.
pub struct Reading {
    pub questions: Vec<Question>,
    /// Whether one of them speaks of a request that has no units to read.
    pub is_partial: bool,
    /// Whether a request is said to follow another.
    pub is_sequel: bool,
}

impl<'a> Reader<'a> {
    pub fn new(exercise: &'a Exercise) -> Self {
        let names = Names::new(&exercise.processes, &exercise.resources);
        Self { exercise, names }
    }

    /// The requests in some sentences. With `asked`, each is a question even without its mark.
    pub fn requests(&self, text: &str, asked: bool) -> Result<Reading, String> {
        let sentences = self.names.sentences(text, asked);
        let (mut is_partial, mut is_sequel) = (false, false);
        let all = sentences.iter().flat_map(|it| &it.items);
        let subject = mentions(all);
        let has_question = sentences.iter().any(|it| it.is_question);
        let mut change = None;
        let mut questions = Vec::new();
        for sentence in &sentences {
            let refuse = |cause: String| format!("{cause}, in {}", quoted(sentence.text));
            let names_process = !mentions(&sentence.items).is_empty();
            if self.has_units(sentence, !subject.is_empty() && has_question) {
                if let Some(word) = find(&sentence.items, &CHANGE).or(change) {
                    return Err(refuse(format!(
                        "`{word}` tells of another state than the table's: put that state in the \
                         table, since only a request can be answered"
                    )));
                }
                questions.extend(
                    self.read(sentence, &subject, has_question)
                        .map_err(refuse)?,
                );
                limits::QUESTIONS.check(questions.len())?;
                change = find(&sentence.items, &DONE).filter(|_| !sentence.is_question);
                is_sequel |= find(&sentence.items[..1], &SEQUEL).is_some();
            } else if names_process {
                let items = &sentence.items;
                is_partial |= find(items, &REQUEST).or(find(items, &GRANT)).is_some();
                change = change.or(find(items, &CHANGE).filter(|_| !sentence.is_question));
            }
        }
        Ok(Reading {
            questions,
            is_partial,
            is_sequel,
        })
    }

    /// Whether a sentence has units that must not be skipped. `is_topic` says that the sentences
    /// around it ask about a process.
    fn has_units(&self, sentence: &Sentence, is_topic: bool) -> bool {
        let items = &sentence.items;
        let longest = vectors(items).map(<[String]>::len).max().unwrap_or(0);
        let names_process = !mentions(items).is_empty();
        let has_verb = find(items, &REQUEST).or(find(items, &CHANGE)).is_some();
        let has_grant = find(items, &GRANT).is_some();
        let has_request = find(items, &REQUEST).is_some();
        match longest {
            0 => names_process && has_request && self.by_name(items).is_some(),
            1 if names_process => has_verb || sentence.is_question || is_topic && has_grant,
            1 => sentence.is_question && (has_request || has_grant),
            _ => names_process || has_request || sentence.is_question || is_topic && has_verb,
        }
    }

    /// `subject` is the processes that the sentences around this one name.
    fn read(
        &self,
        sentence: &Sentence,
        subject: &[&Item],
        has_question: bool,
    ) -> Result<Vec<Question>, String> {
        let items = &sentence.items;
        let named = mentions(items);
        let around = if named.is_empty() { subject } else { &named };
        if let (Some(units), [_]) = (self.by_name(items), around) {
            check_asks(items, sentence, has_question)?;
            let process = self.only(around)?;
            return Ok(vec![Question { process, units }]);
        }
        let is_alone = vectors(items).count() == 1;
        let condition = find(items, &CONDITION).filter(|_| !is_alone);
        let mut questions = Vec::new();
        for clause in items.split(|it| *it == Item::Break) {
            let own = mentions(clause);
            let mut vectors = vectors(clause);
            let Some(cells) = vectors.next() else {
                // In "May P0 and P1 have ..", P0 is part of the request.
                let told = clause.iter().skip_while(|it| !is_mention(it)).skip(1);
                let is_aside = told.filter_map(word).any(|it| !is_neutral(it))
                    && find(clause, &REQUEST).or(find(clause, &GRANT)).is_none();
                if !own.is_empty() && !is_aside {
                    self.only(around)?;
                }
                continue;
            };
            let process = self.only(if own.is_empty() { around } else { &own })?;
            if vectors.next().is_some() {
                return Err(format!("there are several sets of numbers: {FORM}"));
            }
            check_asks(clause, sentence, has_question)?;

            let order = if is_alone { items } else { clause }
                .iter()
                .filter_map(word)
                .filter_map(|it| self.names.resource(it));
            if !order.is_sorted() {
                let names = self.exercise.resources.join(", ");
                return Err(format!("the resources are out of order: expected {names}"));
            }
            let units = self.units(cells)?;
            if let Some(word) = condition.filter(|_| !questions.is_empty()) {
                return Err(format!(
                    "with `{word}` one request builds on another: put the first in the table, \
                     or ask each by itself"
                ));
            }
            questions.push(Question { process, units });
            limits::QUESTIONS.check(questions.len())?;
        }
        match questions.is_empty() {
            true => self.only(around).map(|_| questions),
            false => Ok(questions),
        }
    }

    /// The one process that a request is of.
    fn only(&self, mentions: &[&Item]) -> Result<usize, String> {
        let name = |item: &&Item| match item {
            Item::Process(process) => self.exercise.processes[*process].clone(),
            Item::Stranger(name) => name.clone(),
            _ => String::new(),
        };
        let known = || self.exercise.processes.join(", ");
        match mentions {
            [Item::Process(process)] => Ok(*process),
            [] => Err(format!(
                "a request must name one of the processes ({}), but none is named",
                known()
            )),
            [stranger] => Err(format!(
                "a request must name one of the processes ({}), not {}",
                known(),
                name(stranger)
            )),
            several => Err(format!(
                "the request may be of {}: name one process in it",
                several.iter().map(name).collect::<Vec<_>>().join(" or of ")
            )),
        }
    }

    fn units(&self, cells: &[String]) -> Result<Vec<u64>, String> {
        let width = self.exercise.resources.len();
        if cells.len() != width {
            let wanted = support::count(width as u64, "number");
            return Err(format!("a request needs {wanted}, not {}", cells.len()));
        }
        let units: Result<Vec<u64>, String> = cells.iter().map(|it| words::units(it)).collect();
        units.map_err(|cause| format!("the request has {cause}"))
    }

    /// The units in `one more instance of C and 2 of A`, if every number has its resource.
    fn by_name(&self, items: &[Item]) -> Option<Vec<u64>> {
        let mut units = vec![None; self.exercise.resources.len()];
        let mut count = None;
        for item in items {
            let number = match item {
                Item::Numbers(run) if run.len() == 1 => Some(words::units(&run[0]).ok()?),
                Item::Numbers(_) => return None,
                // In `one more request for an instance of C`, the first number counts requests.
                Item::Word(word) if same(word, "request") => {
                    count = None;
                    continue;
                }
                Item::Word(word) if same(word, "instance") && count.is_none() => Some(1),
                Item::Word(word) => numeral(word),
                _ => None,
            };
            match (number, word(item).and_then(|it| self.names.resource(it))) {
                (Some(_), _) if count.is_some() => return None,
                (Some(_), _) => count = number,
                (None, Some(resource)) if units[resource].is_some() => return None,
                (None, Some(resource)) => units[resource] = Some(count.take()?),
                (None, None) if count.is_some() && !word(item).is_some_and(is_neutral) => {
                    return None;
                }
                (None, None) => {}
            }
        }
        let is_whole = count.is_none() && units.iter().any(Option::is_some);
        is_whole.then(|| units.iter().map(|it| it.unwrap_or(0)).collect())
    }
}

/// Refuses a clause whose numbers may be anything but units that are asked for.
fn check_asks(clause: &[Item], sentence: &Sentence, has_question: bool) -> Result<(), String> {
    let denial = find(clause, &NEGATION).filter(|_| !sentence.is_question);
    let gift = clause.windows(2).find(|it| {
        is_mention(&it[0]) && word(&it[1]).is_some_and(|it| it == "give" || it == "gives")
    });
    let gift = gift.and_then(|it| word(&it[1]));
    // "within its claim" is a condition that the banker checks anyway.
    let end = clause
        .iter()
        .position(|it| word(it).is_some_and(|it| same(it, "within")));
    if let Some(word) = find(&clause[..end.unwrap_or(clause.len())], &DESCRIPTION)
        .or(denial)
        .or(gift)
    {
        return Err(format!("with `{word}` this is no plain request: {FORM}"));
    }
    let is_bare = clause
        .iter()
        .filter_map(word)
        .all(|it| is_neutral(it) || it.len() == 1);
    let has_need = |it: &str| same(it, "need");
    let asks = find(clause, &REQUEST).is_some()
        || has_question && find(clause, &GRANT).is_some()
        || is_bare
            && !clause.iter().filter_map(word).any(has_need)
            && (sentence.is_question || find(&sentence.items, &REQUEST).is_some());
    match asks {
        true => Ok(()),
        false => Err(format!(
            "nothing says that the numbers are asked for: {FORM}"
        )),
    }
}
