//! From text to syntax. One grammar reads our own notation and those of C, Andrews and Pascal.
//!
//! Only the words in `keyword` are reserved. The others are told from names by what follows them,
//! so a protocol may have a variable called `wait` or `read`.
//!
//! `peg` needs all rules in one place. So `declarations` and `statements` each have a macro that
//! adds its rules to those of this file, which are for expressions, words and signs.

mod comments;
mod declarations;
mod dialects;
mod discipline;
mod forms;
mod hints;
mod source;
mod statements;
mod types;

use super::syntax::{
    Argument, Bounds, Call, Count, Declaration, Definition, Expr, First, Kind, Macro, Name,
    Parameter, Place, Process, Protocol, Range, Repeated, Statement, Term,
};
use crate::protocol::program::{Discipline, Error, Operator, Position, Role, Waking};
use forms::Body;
use source::{Separator, Source};
use types::Type;

pub fn parse(text: &str) -> Result<Protocol, Error> {
    let plain = Source::new(text, false);
    match read(&plain) {
        Err(_) if plain.looks_like_pascal() => read(&Source::new(text, true)),
        // What stands before the first function is C as well.
        Ok(_) if plain.is_c.get() => {
            let source = Source::new(text, false);
            source.is_c.set(true);
            read(&source)
        }
        outcome => outcome,
    }
}

fn read(source: &Source) -> Result<Protocol, Error> {
    let parsed = grammar::protocol(source.text, source);
    if let Some(refusal) = source.refusal.take() {
        return Err(refusal);
    }
    let (declarations, body) = parsed.map_err(|error| {
        let expected: Vec<&str> = error.expected.tokens().collect();
        hints::explain(source, error.location.offset, &expected)
    })?;
    let mut macros = Vec::new();
    for line in source.directives()? {
        macros.extend(grammar::define(
            &source.text[..line.end],
            source,
            line.start,
        ));
    }
    Ok(Protocol {
        declarations,
        body,
        macros,
        called: source.called.take(),
        notes: source.notes.take().into_values().collect(),
        mentions_section: source.mention_of_critical_section(),
    })
}

/// Ends the chain of macros.
macro_rules! with_all_rules {
    ($source:ident, $($rules:tt)*) => {
        peg::parser! {
            grammar grammar($source: &Source) for str {
                $($rules)*
            }
        }
    };
}
use statements::with_statements;

declarations::with_declarations! {
    source,

    rule condition() -> Expr = choice(true)
    rule value() -> Expr = choice(false)

    rule choice(compares: bool) -> Expr
        = c:expr(compares)
            rest:(operator("?") counted() a:choice(compares) sign(":") b:choice(compares)
            { (a, b) })? {
            match rest {
                Some((a, b)) => Expr { at: c.at, term: Term::Choice([c, a, b].into()) },
                None => c,
            }
        }

    // A lone `=` compares only where it could not be taken for a second assignment.
    rule expr(compares: bool) -> Expr = precedence! {
        a:(@) either(compares) counted() b:@ { source.joined(a, Operator::Or, b) }
        --
        a:(@) (operator("&&") / word("and")) counted() b:@
            { source.joined(a, Operator::And, b) }
        --
        negation() counted() a:@ { a.negated() }
        --
        a:(@) o:comparison(compares) counted() b:@ { forms::compared(a, o, b) }
        --
        a:(@) o:sum() counted() b:@ { a.apply(o, b) }
        --
        a:(@) o:product() counted() b:@ { source.multiplied(a, o, b) }
        --
        (operator("!") / operator("¬")) counted() a:@ { a.negated() }
        at:at() !number() !step() operator("-") counted() a:@
            { Expr::number(at, 0).apply(Operator::Subtract, a) }
        --
        inner:bracketed() { inner }
        at:at() term:term() { Expr { at, term } }
    }

    rule bracketed() -> Expr
        = operator("(")
            inner:nested(<a:condition() b:(operator(",") b:condition() { b })? sign(")")
            { (a, b) }>) {
            match inner {
                (a, Some(b)) => Expr { at: a.at, term: Term::Pair([a, b].into()) },
                (a, None) => source.in_brackets(a),
            }
        }

    // Between the threads of a `co`, `||` after an assignment begins the next thread.
    rule either(compares: bool)
        = only_if(compares || source.separator.get() == Separator::None) operator("||") / word("or")

    rule negation() = word("not") only_if(!source.declares("not"))

    rule sum() -> Operator
        = operator("+") { Operator::Add }
        / (on_same_line() / !decrement()) operator("-") { Operator::Subtract }

    /// C's statement `--x`, which must not be taken for the end of the expression before it.
    rule decrement() = quiet!{ "--" &letter() name() (statement_end() / "[") }

    rule product() -> Operator
        = operator("*") { Operator::Multiply }
        / at:position!() !"/*" !"//" !"/=" operator("/") { source.slash(at) }
        / free("div") { source.quotient() }
        / operator("%") { source.remainder() }
        / word("mod") { Operator::Remainder }

    // `<` may also begin an indivisible step on a new line, and `>` may end one.
    rule comparison(compares: bool) -> Operator
        = operator("==") { Operator::Equal }
        / only_if(compares || source.is_pascal) at:position!() operator("=") { source.equals(at) }
        / (operator("!=") / operator("<>") / operator("≠")) { Operator::Unequal }
        / (operator("<=") / operator("≤")) { Operator::AtMost }
        / (operator(">=") / operator("≥")) { Operator::AtLeast }
        / !"<<" (on_same_line() operator("<") / operator("<") &operand()) { Operator::Less }
        / operator(">") greater() { Operator::Greater }

    rule greater()
        = only_if(!source.in_angle()) (on_same_line() / &operand())
        / only_if(source.in_angle()) on_same_line() &(operand() / call_in_expression())

    rule call_in_expression() = quiet!{
        p:place() call(&p) on_same_line()
            (['>' | '=' | '!' | '+' | '-' | '*' | '%' | '&' | '|' | '{'] / "/" !['/' | '*']
                / "<" " "* operand() / word("and") / word("or") / word("mod"))
    }

    /// The beginning of a value that is not also the beginning of a statement.
    rule operand() = quiet!{
        ['0'..='9' | '(' | '-' | '!'] / negation() / one_of("me other true false")
        / (word("test_and_set") / word("minrank")) "("
        / p:place() only_if(source.declares(&p.name.text))
            !(becomes() / "+=" / "-=" / "++" / "--" / "(" / "." !".")
    }

    rule term() -> Term
        = (word("true") / free("TRUE") / free("True")) { Term::Boolean(true) }
        / (word("false") / free("FALSE") / free("False")) { Term::Boolean(false) }
        / n:(n:number() {? source.number(n).ok_or("a smaller number") }) _ { Term::Number(n) }
        / text:string() { Term::Text(text) }
        / !negation() &quiet!{ "*"? name() } p:place()
            t:(c:call(&p) { Term::Call(c.into()) } / member(&p))?
            { t.unwrap_or(Term::Read(p)) }
        / expected!("a value")

    /// The rest of `monitor.variable`, or of `condition.queue`.
    rule member(p: &Place) -> Term
        = !".." operator(".") &quiet!{ name() } member:place() { forms::member(p, member) }

    /// The rest of a call that begins with `p`.
    rule call(p: &Place) -> Call
        = only_if(p.index.is_none() || source.is_instance(&p.name)) &quiet!{ "(" }
            arguments:arguments()
            { source.call(None, p.name.clone(), arguments) }
        / !".." operator(".") name:name() arguments:arguments()
            { source.call(Some(p.clone()), name, arguments) }

    rule arguments() -> Vec<Argument>
        = sign("(") all:nested(<all:argument() ** operator(",") sign(")") { all }>) { all }

    rule argument() -> Argument
        = address:(operator("&") {})? value:condition()
            { Argument { by_address: address.is_some(), value } }

    rule reference() -> Place = operator("&")? p:place() { p }

    /// A parameter that is passed by reference is the same with or without its `*`.
    rule place() -> Place
        = quiet!{ "*" }? name:name() i:index()? { Place { name, index: i.map(Box::new) } }

    rule index() -> Expr = operator("[") i:nested(<i:value() sign("]") { i }>) { i }

    rule number() -> &'input str = quiet!{ $("-"? ['0'..='9']+) }

    rule quoted() -> String
        = quiet!{ "\"" } text:short(<[^ '"' | '\n']+>) sign("\"") { text }
        / quiet!{ "“" } text:short(<[^ '”' | '\n']+>) sign("”") { text }
        / expected!("a claim in double quotes")

    rule string() -> String
        = quiet!{ "\"" } text:short(<("\\" [^ '\n'] / [^ '"' | '\n'])* {}>) sign("\"")
            { forms::unescaped(&text) }
        / quiet!{ "'" } text:short(<("\\" [^ '\n'] / [^ '\'' | '\n'])* {}>) sign("'")
            { forms::unescaped(&text) }
        / quiet!{ "“" } text:short(<[^ '”' | '\n']*>) sign("”") { forms::unescaped(&text) }

    rule new_name() -> Name
        = name:spelt_name() { source.declare(&name.text); name }

    /// In Pascal, a name is the one that was declared, in whichever case.
    rule name() -> Name
        = name:spelt_name() { Name { text: source.spelling(name.text), ..name } }

    rule spelt_name() -> Name
        = !keyword() at:at() text:short(<!['0'..='9'] letter()+>) _ { Name { at, text } }
        / expected!("a name")

    /// A procedure may be called `critical`, and is then what that word stands for.
    rule routine_name() -> Name
        = at:at() text:$(quiet!{ ("critical" / "noncritical") !letter() }) _ &quiet!{ ['(' | ';'] }
            { source.declare(text); Name { at, text: text.to_owned() } }
        / new_name()

    rule keyword() = one_of("shared local loop while if for await assert true false")
        / free("critical") / free("noncritical")
        / pascal() one_of("begin end then do else until repeat var procedure function")

    /// A word that ends a list of statements.
    rule closer() = one_of("end else until forever coend parend oc")

    /// A word that does not begin an assignment to a variable of that name.
    rule lone(w: &'static str) = word(w) !(becomes() / ['[' | '+' | '-' | '.'])

    /// A word of ours that has not been declared as a name.
    rule free(w: &'static str) = only_if(!source.declares(w)) word(w)

    rule becomes() = quiet!{ (":=" / "←" / "=" !"=") _ } / expected!("=")
    rule start() = at:position!() { source.start_statement(at) }
    rule counted() = at:position!() only_if(source.count_operator(at))
    rule on_same_line() = at:position!() only_if(!source.begins_line(at))
    rule pascal() = only_if(source.is_pascal)

    rule short<T>(inner: rule<T>) -> String
        = at:position!() text:$(quiet!{ inner() }) only_if(source.is_short(at, text))
            { text.to_owned() }

    /// Every rule that leads back to itself does so through this, or counts an operator.
    rule nested<T>(inner: rule<T>) -> T
        = at:position!() only_if(source.descend(at)) result:inner()?
            only_if(source.ascend(at, result.is_some())) { result.expect("it was parsed") }

    // A macro's own text cannot have `**` or `++`, which it would hand on as two signs.
    rule some_parted<T>(item: rule<T>, separator: rule<()>) -> Vec<T> = item() ++ separator()
    rule any_parted<T>(item: rule<T>, separator: rule<()>) -> Vec<T> = item() ** separator()
    rule some_listed<T>(item: rule<T>) -> Vec<T> = item() ++ operator(",")
    rule any_listed<T>(item: rule<T>) -> Vec<T> = item() ** operator(",")

    rule at() -> Position = offset:position!() { source.position(offset) }
    rule only_if(holds: bool) = quiet!{ {? if holds { Ok(()) } else { Err("") } } }
    rule letter() = [c if c.is_alphanumeric() || c == '_']
    rule needed(w: &'static str) = word(w) / expected!(w)
    rule word(w: &'static str) -> () = quiet!{ exactly(w) !letter() _ }
    rule sign(s: &'static str) -> () = operator(s) / expected!(s)
    rule operator(s: &'static str) -> () = quiet!{ exactly(s) _ }
    rule exactly(s: &'static str) = #{|input, at| source::literal(input, at, s, source.is_pascal)}
    rule any_case(s: &'static str) -> () = #{|input, at| source::literal(input, at, s, true)}

    /// One of some words that are given with spaces between them.
    rule one_of(words: &'static str)
        = quiet!{ w:$(letter()+) only_if(source.is_among(w, words)) _ }

    rule end() = operator(";")*
    rule _ = quiet!{ ([c if c.is_whitespace()] / noted_comment())* }
    rule noted_comment()
        = from:position!() comment() to:position!() { source.note_comment(from..to) }

    rule comment()
        = ("//" only_if(source.separator.get() != Separator::Slashes) / "#") [^ '\n']*
        / "/*" (!"*/" [_])* "*/"
        / &['{' | '('] pascal() ("{" [^ '}']* "}" / "(*" (!"*)" [_])* "*)")
}
