//! Finds the requests in prose. A sentence that names a process is understood or refused.

use super::Exercise;
use super::sentences::{self, Item, Names, Sentence, find, is_mention, mentions, vectors, word};
use super::sequence::Sequence;
use super::vocabulary::{
    CHANGE, CONDITION, DESCRIPTION, DONE, GRANT, NEGATION, OUTCOME, REQUEST, ROLL, is_neutral,
    numeral,
};
use super::words::{self, quoted, same};

const FORM: &str = "expected a request such as `May P1 have (1, 0)?`, or a `#` before a remark";

/// Reads prose about one exercise.
pub struct Reader<'a> {
    exercise: &'a Exercise,
    names: Names<'a>,
}

/// A process, and the units that it asks for.
type Request = (usize, Vec<u64>);

impl<'a> Reader<'a> {
    pub fn new(exercise: &'a Exercise) -> Self {
        let names = Names::new(&exercise.processes, &exercise.resources);
        Self { exercise, names }
    }

    /// Adds the requests in some sentences to a `sequence`, and says whether any sentence was of use.
    /// With `asked`, each is a question even without its mark.
    pub fn requests(
        &self,
        text: &str,
        asked: bool,
        sequence: &mut Sequence,
    ) -> Result<bool, String> {
        let parts: Vec<(Option<&str>, &str)> = sentences::split(text)
            .map(|it| {
                if asked {
                    (None, it)
                } else {
                    sentences::unmarked(it)
                }
            })
            .collect();
        let all: Vec<Sentence> = parts
            .iter()
            .map(|it| self.names.sentence(it.1, asked))
            .collect();
        let subject = mentions(all.iter().flat_map(|it| &it.items));
        let has_question = all.iter().any(|it| it.is_question);
        let is_topic = !subject.is_empty() && has_question;
        let is_bounded =
            has_question || !subject.is_empty() || parts.iter().any(|it| it.0.is_some());
        let (mut change, mut is_used) = (None, false);
        for (index, &(mark, body)) in parts.iter().enumerate() {
            let refuse = |cause: String| format!("{cause}, in {}", quoted(body));
            if let Some(mark) = mark {
                sequence.begin_item(mark);
            }
            let rest = sequence
                .read_supposition(body, is_bounded)
                .map_err(refuse)?;
            if rest != body {
                (change, is_used) = (None, true);
            }
            let sentence = self.names.sentence(&rest, asked || all[index].is_question);
            let (items, asks) = (&sentence.items, self.has_units(&sentence, is_topic));
            sequence.look_for_doubt(&rest, asks, sentence.is_question);
            let names_process = !mentions(items).is_empty();
            let own_change = find(items, &CHANGE).filter(|_| asks || names_process);
            if let Some(word) = own_change.or(change.as_deref().filter(|_| asks)) {
                return Err(refuse(format!(
                    "`{word}` tells of another state than the table's: put that state in the \
                     table, since only a request can be answered"
                )));
            }
            if asks {
                for (process, units) in self
                    .read(&sentence, &subject, has_question)
                    .map_err(refuse)?
                {
                    sequence.add(process, units)?;
                }
                change = find(items, &DONE)
                    .filter(|_| !sentence.is_question)
                    .map(str::to_owned);
                is_used = true;
            } else if names_process
                && !asked
                && !is_harmless(&sentence, all.get(index + 1), sequence)
            {
                return Err(refuse(format!(
                    "this names a process, and is not understood: {FORM}"
                )));
            }
        }
        Ok(is_used)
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
    ) -> Result<Vec<Request>, String> {
        let items = &sentence.items;
        let named = mentions(items);
        let around = if named.is_empty() { subject } else { &named };
        if let (Some(units), [_]) = (self.by_name(items), around) {
            check_asks(items, sentence, has_question)?;
            let process = self.only(around)?;
            return Ok(vec![(process, units)]);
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
            questions.push((process, units));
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

/// Whether a sentence that names a process and has no units leaves nothing unanswered. It may list
/// the processes, announce the request of the `next` sentence, or ask about the request before it.
fn is_harmless(sentence: &Sentence, next: Option<&Sentence>, sequence: &Sequence) -> bool {
    let (items, named) = (&sentence.items, mentions(&sentence.items));
    let speaks_of_request = find(items, &REQUEST).or(find(items, &GRANT)).is_some();
    let mut words = items.iter().filter_map(word);
    let is_plain = vectors(items).next().is_none()
        && words.all(|it| {
            is_neutral(it)
                || [&REQUEST, &GRANT, &OUTCOME]
                    .iter()
                    .any(|words| words.has(it))
                || same(it, "makes")
        });
    if !sentence.is_question {
        let lists = find(items, &ROLL).is_some()
            && named.len() > 1
            && find(items, &REQUEST).or(find(items, &DONE)).is_none();
        let is_continued = next.is_some_and(|it| {
            vectors(&it.items).next().is_some()
                && mentions(&it.items).iter().all(|it| named.contains(it))
        });
        return lists || is_plain && find(items, &REQUEST).is_some() && is_continued;
    }
    let is_about_previous = sequence
        .questions
        .last()
        .is_some_and(|it| named == [&Item::Process(it.process)]);
    is_plain
        && if speaks_of_request {
            is_about_previous
        } else {
            find(items, &OUTCOME).is_some()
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
    let clause = &clause[..end.unwrap_or(clause.len())];
    // In "for P1 to claim 1 0" and "may P1 claim 1 0", a claim is a request.
    let is_verb = |at: usize| {
        let before = &clause[..at];
        word(&clause[at]) == Some("claim")
            && sentence.is_question
            && matches!(clause.get(at + 1), Some(Item::Numbers(_)))
            && (before.last().and_then(word) == Some("to")
                || before.len() == 2
                    && is_mention(&before[1])
                    && word(&before[0]).is_some_and(sentences::opens_question))
    };
    let mut others = (0..clause.len())
        .filter(|&at| !is_verb(at))
        .filter_map(|at| word(&clause[at]));
    if let Some(word) = others.find(|it| DESCRIPTION.has(it)).or(denial).or(gift) {
        return Err(format!("with `{word}` this is no plain request: {FORM}"));
    }
    let is_bare = clause
        .iter()
        .filter_map(word)
        .all(|it| is_neutral(it) || it.len() == 1);
    // "P1 needs 1 0" may give its Need, but not if a question follows about granting that.
    let says = |wanted: &str| clause.iter().filter_map(word).any(|it| same(it, wanted));
    let needs_more =
        has_question && is_bare && (says("needs") && !sentence.is_question || says("more"));
    let asks = find(clause, &REQUEST).is_some()
        || needs_more
        || has_question && find(clause, &GRANT).is_some()
        || is_bare
            && !says("need")
            && (sentence.is_question || find(&sentence.items, &REQUEST).is_some());
    match asks {
        true => Ok(()),
        false => Err(format!(
            "nothing says that the numbers are asked for: {FORM}"
        )),
    }
}
