//! The English words by which a sentence is taken for a request, or for something else.

use super::words::{FILLER, Words, same};

/// Words that make a request of any sentence.
pub static REQUEST: Words =
    Words::new("request requests requested requesting req ask asks asked asking want wants wanted");

/// Words that make a request of a question.
pub static GRANT: Words = Words::new(
    "have get gets grant grants granted granting give gives given giving take takes acquire \
     acquires obtain obtains receive receives allocate allocated allocating assign assigned \
     borrow claim try tries use allow allowed approve approved serve served like demand demands \
     satisfy satisfied",
);

/// Words that neither make a request nor stand in its way.
static NEUTRAL: Words = Words::new(
    "may can could should will would what how about if suppose assume now next then it its s a \
     an to be from with more further additional extra another new unit instance safe safely ok \
     okay immediately state this that also both each please needs need",
);

/// Words that tell of another state than the one in the table.
pub static CHANGE: Words = Words::new(
    "release releases released releasing return returns returned returning frees freed back up \
     relinquishes finishes finished finishing completes completed terminates terminated exits \
     aborts aborted killed preempted withdraws withdrawn cancels cancelled after afterwards once \
     subsequently already",
);

/// Words by which a statement says that its request has been met.
pub static DONE: Words = Words::new("granted given allocated assigned gets receives");

/// Words that make the rest of a sentence depend on a request.
pub static CONDITION: Words = Words::new("if suppose assume assuming when");

/// Words that begin an assumption about an earlier request.
pub static SUPPOSING: Words = Words::new("assume assuming suppose supposing if after once given");

/// Words by which a request is taken to have been met.
pub static CONSENT: Words = Words::new("grant granting accepted approved yes");

/// Words by which a request follows another.
pub static SEQUEL: Words = Words::new("then later also");

/// Words by which a request follows another, or only comes next in a list.
pub static UNCLEAR_SEQUEL: Words = Words::new("next now finally");

/// Words by which a sentence points back to an earlier request.
pub static BUILDS_ON: Words =
    Words::new("resulting updated previous preceding earlier addition continuing continue too");

/// Words that begin a question or an instruction, which tells nothing of what has happened.
pub static PROMPT: Words = Words::new(
    "can may could should will would is if explain show give answer justify state find say also",
);

/// Words by which requests are said to be dealt with one after another.
pub static IN_TURN: Words = Words::new(
    "order sequence succession turn sequentially cumulative cumulatively successive consecutive",
);

/// Words by which a request is said to start from the table.
pub static AFRESH: Words = Words::new("original initial independent independently separately");

/// Words of a question that the verdict on the state answers.
pub static OUTCOME: Words = Words::new("which deadlock deadlocked");

/// Words by which a sentence only lists the processes.
pub static ROLL: Words = Words::new("processes threads jobs customers");

/// Words that make a vector something other than the units that are asked for.
pub static DESCRIPTION: Words = Words::new(
    "max maximum claim claims total holds hold holding held raise raises increase increases \
     reduce reduces lower lowers change changes changed does did instead",
);

pub static NEGATION: Words = Words::new("not never no t");

/// Words that show the `A` before them to be no process.
pub static AFTER_ARTICLE: Words = Words::new("request state safe snapshot computer bank banker");

/// Words that begin another clause.
pub static JOINT: Words = Words::new("and but or while whereas");

/// What a number may count, other than units.
pub static COUNTED: Words = Words::new("processes threads jobs customers types marks points pts");

const NUMERALS: [&str; 10] = [
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine",
];

pub fn is_neutral(word: &str) -> bool {
    NEUTRAL.has(word) || FILLER.has(word)
}

pub fn numeral(word: &str) -> Option<u64> {
    let mut numerals = (0..).zip(NUMERALS);
    numerals.find(|it| same(it.1, word)).map(|it| it.0)
}
