//! Which properties a search settled, and which it could not.

use crate::protocol::program::{Op, Program};
use crate::protocol::search::{Counterexample, Flaw, Halt, Verdict};

/// No more threads are in the critical section than it allows.
pub const EXCLUSION: &str = "mutual exclusion";
/// If some threads want to enter, one does. A thread that does not want to keeps nobody out.
pub const PROGRESS: &str = "progress";
/// No threads wait for something that nobody can ever bring about.
pub const NO_DEADLOCK: &str = "freedom from deadlock";
/// While threads keep working, one of them gets on.
pub const NO_LIVELOCK: &str = "freedom from livelock";
/// No thread is held up for ever.
pub const NO_STARVATION: &str = "freedom from starvation";

/// The word by which `--require` names all the claims of a protocol together.
const ASSERTIONS: &str = "assertions";

pub struct Property<'a> {
    pub name: &'a str,
    /// Its short name for `--require`.
    pub key: &'static str,
    pub finding: Finding<'a>,
}

pub enum Finding<'a> {
    Holds,
    /// No flaw was found, but only on the condition that is given.
    HoldsIf(String),
    /// The flaw may be of another property, which implies this one's.
    Broken(&'a Counterexample),
    /// Holds the reason.
    NotChecked(String),
}

impl Flaw {
    /// The name of the property that is broken.
    pub fn property<'a>(&self, program: &'a Program) -> &'a str {
        match self {
            Self::Crowded(_) => EXCLUSION,
            Self::Assertion(claim) | Self::Untrue(claim, _) => &program.claims[*claim],
            Self::KeptOut { .. } => PROGRESS,
            Self::Deadlock(_) => NO_DEADLOCK,
            Self::Livelock(_) => NO_LIVELOCK,
            Self::Starves(_) => NO_STARVATION,
        }
    }
}

impl Program {
    pub fn has_critical(&self) -> bool {
        self.threads.iter().any(|thread| thread.has_critical)
    }

    /// The names of some threads, as a sentence has them.
    pub fn names(&self, threads: &[usize]) -> String {
        support::listed(threads.iter().map(|&thread| &self.threads[thread].name))
    }

    /// Whether some critical section is for more than one thread.
    pub fn admits_several(&self) -> bool {
        let mut code = self.threads.iter().flat_map(|thread| &thread.code);
        code.any(|instruction| matches!(instruction.op, Op::Critical(2..)))
    }

    /// The threads that want the critical section all the time, which hides who depends on them.
    pub fn restless(&self) -> Vec<&str> {
        let restless = self.threads.iter().filter(|thread| thread.restless);
        restless.map(|thread| thread.name.as_str()).collect()
    }
}

/// Every property, with what is known of it.
pub fn findings<'a>(program: &'a Program, verdict: &'a Verdict) -> Vec<Property<'a>> {
    let is_complete = verdict.cut_short.is_none();
    let no_critical = if !program.has_critical() {
        Some("there is no `critical`".to_owned())
    } else if is_complete && verdict.most_inside == 0 {
        Some("no run reaches `critical`".to_owned())
    } else {
        None
    };
    let no_noncritical = match program.restless() {
        names if names.is_empty() => no_critical.clone(),
        names => Some(format!(
            "no `noncritical` between the visits of {}",
            support::listed(names)
        )),
    };
    let unsorted = verdict
        .has_unsorted_cycles
        .then(|| "there are too many other flaws".to_owned());

    // `obstacle` is the reason why this protocol cannot be asked about the property.
    let property = |name: &'a str, key: &'static str, obstacle: Option<String>| {
        let finding = match (breach(program, verdict, name, key), obstacle) {
            (Some(found), _) => Finding::Broken(found),
            (None, Some(obstacle)) => Finding::NotChecked(obstacle),
            (None, None) => without_flaw(program, verdict, key),
        };
        Property { name, key, finding }
    };
    let mut properties = vec![property(EXCLUSION, "exclusion", no_critical)];
    for (number, claim) in program.claims.iter().enumerate() {
        let is_final = program.finals.iter().any(|it| it.number == number);
        let reason = if is_final {
            "no run ends"
        } else {
            "no run reaches it"
        };
        let is_missed = is_complete && !verdict.asserted.contains(&number);
        properties.push(property(
            claim,
            ASSERTIONS,
            is_missed.then(|| reason.to_owned()),
        ));
    }
    properties.extend([
        property(PROGRESS, "progress", no_noncritical.or(unsorted.clone())),
        property(NO_DEADLOCK, "deadlock", unsorted.clone()),
        property(NO_LIVELOCK, "livelock", unsorted),
        property(NO_STARVATION, "starvation", None),
    ]);
    properties
}

/// The run that breaks a property, itself or by what it implies.
fn breach<'a>(
    program: &Program,
    verdict: &'a Verdict,
    name: &str,
    key: &str,
) -> Option<&'a Counterexample> {
    let all = || verdict.counterexamples.iter();
    let own = all().find(|it| it.flaw.property(program) == name);
    own.or_else(|| match key {
        "progress" => all().find(|it| it.stalls_entry),
        "starvation" => all().find(|it| !it.cycle.is_empty()),
        _ => None,
    })
}

/// How much it means that no flaw of a property was found.
fn without_flaw<'a>(program: &Program, verdict: &Verdict, key: &str) -> Finding<'a> {
    if let Some(halt) = &verdict.cut_short {
        return Finding::NotChecked(match halt {
            Halt::Fault(_, error) => format!("a step on line {} fails", error.at.line),
            Halt::TooManyStates(_) => "too many states; see --max-states".to_owned(),
            Halt::TooMuchMemory { .. } => "too little memory; see --max-memory".to_owned(),
            Halt::TooSlow(_) => "too little time; see --max-seconds".to_owned(),
        });
    }
    let presumed = &verdict.idleness.presumed;
    if !presumed.is_empty() && ["deadlock", "starvation"].contains(&key) {
        return Finding::HoldsIf(format!("{} may be left idle", program.names(presumed)));
    }
    if verdict.overflows {
        let writes = support::count(program.buffer_length as u64, "write");
        return Finding::HoldsIf(format!("a store buffer holds at most {writes}"));
    }
    Finding::Holds
}

/// The run that makes the protocol fail: the first that breaks a `required` property, or with none
/// required, any. It is an error if there is no such run and a required property is not settled.
pub fn decisive<'a>(
    program: &'a Program,
    verdict: &'a Verdict,
    required: &[String],
) -> Result<Option<&'a Counterexample>, String> {
    if required.is_empty() {
        return Ok(verdict.counterexamples.first());
    }
    let properties = findings(program, verdict);
    let mut doubt = None;
    for name in required {
        let words = name.trim().replace(['-', '_'], " ");
        let is_named = |it: &&Property| {
            it.name == name
                || [it.name, it.key]
                    .iter()
                    .any(|it| it.eq_ignore_ascii_case(&words))
        };
        if !properties.iter().any(|it| is_named(&it)) {
            doubt = Some(match words == ASSERTIONS {
                true => "no verdict: assertions are required, and the protocol has none".to_owned(),
                false => format!(
                    "--require: there is no property `{name}`: expected exclusion, {ASSERTIONS}, \
                     progress, deadlock, livelock, starvation or the name of an assertion"
                ),
            });
        }
        for Property { name, finding, .. } in properties.iter().filter(is_named) {
            let result = match finding {
                Finding::Holds => continue,
                Finding::Broken(found) => return Ok(Some(found)),
                Finding::HoldsIf(condition) => format!("holds only if {condition}"),
                Finding::NotChecked(why) => format!("was not checked: {why}"),
            };
            doubt.get_or_insert(format!("no verdict: {name} is required, and {result}"));
        }
    }
    doubt.map_or(Ok(None), Err)
}
