//! Turns the spellings of other notations into the syntax that ours has.

use super::source::Source;
use crate::protocol::language::names::Section;
use crate::protocol::language::syntax::{
    Argument, Bounds, Call, Claim, Declaration, Definition, Expr, First, Kind, Name, Parameter,
    Place, Procedure, Range, Statement, Term,
};
use crate::protocol::program::{Operator, Position};

/// The declarations and the statements of a procedure or a process.
pub type Body = (Vec<Declaration>, Vec<Statement>);

impl Source<'_> {
    /// Whether a place that stands alone as a statement can be a call.
    pub fn may_be_called(&self, place: &Place) -> bool {
        const STRUCTURE: &str = "begin end then do else repeat until forever cobegin coend parbegin \
            parend co oc atomic region fi od endif endwhile finally invariant process procedure var";
        let is_whole = place.index.is_none() || self.is_instance(&place.name);
        is_whole && !self.is_among(&place.name.text, STRUCTURE)
    }

    pub fn call(&self, owner: Option<Place>, mut name: Name, arguments: Vec<Argument>) -> Call {
        if let Some(process) = self
            .instances
            .borrow()
            .get(&name.text)
            .filter(|_| owner.is_none())
        {
            name.text.clone_from(process);
        }
        self.called.borrow_mut().insert(name.text.to_lowercase());
        Call {
            owner,
            name,
            arguments,
        }
    }

    /// `critical section 2` is the section of the second thread, as books number them.
    pub fn labelled_section(&self, offset: usize, label: &str) -> Kind {
        let hint = format!("To admit that many threads, write `critical({label})`");
        self.note(offset, format!("{label} is read as a label. {hint}"));
        Kind::Critical(None)
    }

    /// `critical 2` admits two threads, which could be taken for a label.
    pub fn section_for(&self, offset: usize, most: Expr) -> Kind {
        self.note(
            offset,
            "the number after `critical` is how many threads may be inside".to_owned(),
        );
        Kind::Critical(Some(most))
    }

    /// In Pascal's `item := produce`, a word that nothing declares is a call. A short name is more
    /// likely a variable that was forgotten.
    pub fn call_if_undeclared(&self, value: Expr) -> Expr {
        match &value.term {
            Term::Read(Place { name, index: None })
                if self.is_pascal
                    && name.text.len() > "other".len()
                    && !name.text.contains('.')
                    && !self.declares(&name.text) =>
            {
                Expr {
                    at: value.at,
                    term: Term::Call(self.call(None, name.clone(), Vec::new()).into()),
                }
            }
            _ => value,
        }
    }
}

pub fn has_process(declarations: &[Declaration]) -> bool {
    declarations
        .iter()
        .any(|it| matches!(it, Declaration::Process(_)))
}

/// A claim without a name is called by what it says.
pub fn claim(
    is_final: bool,
    text: String,
    at: Position,
    condition: Expr,
    name: Option<String>,
) -> Claim {
    let word = if is_final { "finally" } else { "invariant" };
    let unnamed = || match text.chars().count() <= 50 {
        true => format!("{word} {text}"),
        false => format!("the `{word}` on line {}", at.line),
    };
    Claim {
        name: name.unwrap_or_else(unnamed),
        condition,
    }
}

/// `[length]`, or `[lowest..highest]`.
pub fn bounds(first: Expr, highest: Option<Expr>) -> Bounds {
    let Some(highest) = highest else {
        return Bounds {
            lowest: None,
            length: first,
        };
    };
    Bounds {
        length: first.count_to(&highest),
        lowest: Some(first),
    }
}

pub fn procedure(
    name: Name,
    parameters: Vec<Parameter>,
    (declarations, body): Body,
    is_borrowed: bool,
) -> Declaration {
    Declaration::Procedure(Procedure {
        name,
        parameters,
        declarations,
        body,
        is_borrowed,
    })
}

/// A function of Pascal gives the value that was last assigned to its name.
pub fn function(
    name: Name,
    parameters: Vec<Parameter>,
    (mut declarations, mut body): Body,
) -> Declaration {
    if body.iter().any(|it| it.changes(&name.text)) {
        let result = Definition::new(name.clone(), First::Zero);
        declarations.push(Declaration::Automatic(result));
        body.push(Statement {
            at: name.at,
            kind: Kind::Return(Some(Place::whole(&name).read())),
        });
    }
    procedure(name, parameters, (declarations, body), true)
}

/// Makes one step of a body, as BACI's `atomic` before a function does.
pub fn atomic_if(is_atomic: bool, (declarations, body): Body) -> Body {
    match body.first() {
        Some(first) if is_atomic => {
            let at = first.at;
            let mut all = vec![Statement {
                at,
                kind: Kind::Declare(declarations),
            }];
            all.extend(body);
            (
                Vec::new(),
                vec![Statement {
                    at,
                    kind: Kind::Atomic(all),
                }],
            )
        }
        _ => (declarations, body),
    }
}

/// The statements with which a monitor sets its variables, as a procedure that nobody calls.
pub fn initialization(at: Position, body: Vec<Statement>) -> Declaration {
    let name = Name {
        at,
        text: "initialization code".to_owned(),
    };
    procedure(name, Vec::new(), (Vec::new(), body), true)
}

/// Statements, each after the remarks that stand before it, and then the `last` remarks.
pub fn interleaved(
    pairs: Vec<(Vec<Statement>, Statement)>,
    last: Vec<Statement>,
) -> Vec<Statement> {
    let mut all = Vec::new();
    for (remarks, statement) in pairs {
        all.extend(remarks);
        all.push(statement);
    }
    all.extend(last);
    all
}

/// `< .. >` is one step, but some books write `<critical section>` for the section itself.
pub fn angled(mut body: Vec<Statement>) -> Kind {
    let is_section = |kind: &Kind| match kind {
        Kind::Call(call) => call.arguments.is_empty() && Section::named(&call.name.text).is_some(),
        _ => matches!(kind, Kind::Critical(_) | Kind::Noncritical),
    };
    match &body[..] {
        [only] if is_section(&only.kind) => body.remove(0).kind,
        _ => Kind::Atomic(body),
    }
}

/// A loop that counts from `first` for as long as `counter TEST last` holds.
pub fn counting(
    counter: Place,
    first: Expr,
    test: Operator,
    last: Expr,
    body: Vec<Statement>,
) -> Kind {
    let at = counter.name.at;
    let step = if test == Operator::AtLeast {
        Operator::Subtract
    } else {
        Operator::Add
    };
    let next = Statement {
        at,
        kind: counter.update(step, Expr::number(at, 1)),
    };
    let more = counter.read().apply(test, last);
    let start = Statement {
        at,
        kind: Kind::Assign(counter, first),
    };
    Kind::For(vec![start], more, vec![next], body)
}

/// Andrews's `for [i = 1 to n st c]`, which declares its counter and skips values for which `c` is
/// false.
pub fn quantified(
    name: Name,
    first: Expr,
    test: Operator,
    last: Expr,
    filter: Option<Expr>,
    mut body: Vec<Statement>,
) -> Kind {
    if let Some(filter) = filter {
        body = vec![Statement {
            at: filter.at,
            kind: Kind::If(filter, body, Vec::new()),
        }];
    }
    let mut kind = counting(Place::whole(&name), first.clone(), test, last, body);
    if let Kind::For(start, ..) = &mut kind {
        let counter = Definition::new(name, First::Each(first));
        start[0].kind = Kind::Declare(vec![Declaration::Automatic(counter)]);
    }
    kind
}

/// Between `cobegin` and `coend` each statement is a thread, unless `||` parts them into groups.
pub fn arms(mut groups: Vec<Vec<Statement>>) -> Vec<Statement> {
    if groups.len() == 1 {
        groups[0].retain(|it| !matches!(it.kind, Kind::Remark(_)));
        return groups.remove(0);
    }
    groups.retain(|group| !group.is_empty());
    groups
        .into_iter()
        .map(|group| arm(group[0].at, None, group))
        .collect()
}

/// One thread of a `co`, or one for each value in a range.
pub fn arm(at: Position, range: Option<Range>, body: Vec<Statement>) -> Statement {
    let block = Statement {
        at,
        kind: Kind::Block(body),
    };
    match range {
        Some(Range { name, first, last }) => Statement {
            at,
            kind: counting(
                Place::whole(&name),
                first,
                Operator::AtMost,
                last,
                vec![block],
            ),
        },
        None => block,
    }
}

pub fn call(at: Position, name: &str, arguments: Vec<Argument>) -> Kind {
    let name = Name {
        at,
        text: name.to_owned(),
    };
    Kind::Call(Call {
        owner: None,
        name,
        arguments,
    })
}

/// The claim may be inside the brackets, as in `assert(c, "name")`.
pub fn assertion(condition: Expr, claim: Option<String>) -> Kind {
    if let Term::Pair(pair) = &condition.term
        && let [
            inner,
            Expr {
                term: Term::Text(name),
                ..
            },
        ] = &**pair
    {
        return Kind::Assert(inner.clone(), Some(name.clone()));
    }
    Kind::Assert(condition, claim)
}

/// A comparison. Pairs are ordered as in a dictionary, as Lamport's bakery has them.
pub fn compared(left: Expr, operator: Operator, right: Expr) -> Expr {
    let (Term::Pair(first), Term::Pair(second)) = (&left.term, &right.term) else {
        return left.apply(operator, right);
    };
    let ([a, b], [c, d]) = (*first.clone(), *second.clone());
    // The second members add 1 where they would settle a tie, so that each member is read once.
    let tie = b.apply(operator, d);
    match operator {
        Operator::Less | Operator::AtMost => a.apply(Operator::Less, c.apply(Operator::Add, tie)),
        Operator::Greater | Operator::AtLeast => {
            a.apply(Operator::Greater, c.apply(Operator::Subtract, tie))
        }
        Operator::Equal => a.apply(operator, c).apply(Operator::And, tie),
        _ => a.apply(operator, c).apply(Operator::Or, tie),
    }
}

/// `monitor.variable`, or Hoare's `condition.queue`.
pub fn member(owner: &Place, member: Place) -> Term {
    if owner.index.is_some() || member.name.text.eq_ignore_ascii_case("queue") {
        return Term::Call(Box::new(Call {
            owner: Some(owner.clone()),
            name: member.name,
            arguments: Vec::new(),
        }));
    }
    let name = Name {
        at: owner.name.at,
        text: format!("{}.{}", owner.name.text, member.name.text),
    };
    Term::Read(Place {
        name,
        index: member.index,
    })
}

/// The text of a string, with what its backslashes stand for.
pub fn unescaped(written: &str) -> String {
    let (mut text, mut characters) = (String::new(), written.chars());
    while let Some(c) = characters.next() {
        text.push(match c {
            '\\' => match characters.next() {
                Some('n') => '\n',
                Some('t') => '\t',
                other => other.unwrap_or(c),
            },
            _ => c,
        });
    }
    text
}
