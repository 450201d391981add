//! From text to syntax.
//!
//! Only the words in `keyword` are reserved. The others are told from names by what follows them,
//! so a protocol may have a variable called `wait` or `read`.

use std::cell::{Cell, RefCell};

use super::hints;
use super::syntax::{
    Declaration, Definition, Expr, First, Kind, Name, Place, Process, Protocol, Statement, Term,
};
use crate::program::{Error, Operator, Position, Waking};

/// The text, and what the parser has learnt of it so far.
pub struct Source<'a> {
    pub text: &'a str,
    line_starts: Vec<usize>,
    pub declared: RefCell<Vec<String>>,
    /// The offset of the last place where a statement or a declaration was looked for.
    pub statement: Cell<usize>,
}

impl Source<'_> {
    pub fn position(&self, offset: usize) -> Position {
        let line: usize = self.line_starts.partition_point(|&start| start <= offset);
        let column: usize = self.text[self.line_starts[line - 1]..offset]
            .chars()
            .count()
            + 1;
        Position { line, column }
    }

    pub fn declares(&self, word: &str) -> bool {
        self.declared.borrow().iter().any(|name| name == word)
    }
}

pub fn parse(text: &str) -> Result<Protocol, Error> {
    let later_lines = text.match_indices('\n').map(|(offset, _)| offset + 1);
    let source: Source = Source {
        text,
        line_starts: std::iter::once(0).chain(later_lines).collect(),
        declared: RefCell::default(),
        statement: Cell::new(0),
    };
    grammar::protocol(text, &source).map_err(|error| {
        let expected: Vec<&str> = error.expected.tokens().collect();
        hints::explain(&source, error.location.offset, &expected)
    })
}

peg::parser! {
    grammar grammar(source: &Source) for str {
        use peg::ParseLiteral;

        pub rule protocol() -> Protocol
            = _ declarations:declarations() processes:processes() quiet!{ ![_] }
                { Protocol { declarations, processes } }

        rule processes() -> Vec<Process>
            = all:process()+ start() (![_] / expected!("a process")) { all }
            / body:statement()+
                { vec![Process { name: None, count: None, declarations: Vec::new(), body }] }

        rule process() -> Process
            = start() word("process") name:name() count:index()? sign("{")
                declarations:declarations() body:statement()* sign("}") end()
                { Process { name: Some(name), count, declarations, body } }

        rule declarations() -> Vec<Declaration>
            = all:(start() d:declaration() end() { d })* { all.into_iter().flatten().collect() }

        rule declaration() -> Vec<Declaration>
            = word("threads") (only_if(!source.declares("threads")) operator("="))? count:value()
                { vec![Declaration::Threads(count)] }
            / word("const") all:(n:new_name() becomes() v:value() { Declaration::Constant(n, v) })
                ++ operator(",") { all }
            / word("shared")? w:waking() word("semaphore") all:shared(w) { all }
            / word("shared") all:shared(Waking::Fair) { all }
            / word("local") all:(d:definition(<first()?>) { Declaration::Local(d) })
                ++ operator(",") { all }

        rule waking() -> Waking
            = word("weak") { Waking::Weak }
            / word("busy") { Waking::Busy }
            / (word("fair") / word("strong"))? { Waking::Fair }

        rule shared(waking: Waking) -> Vec<Declaration>
            = (d:definition(<f:first() { Some(f) }>) { Declaration::Shared(waking, d) })
                ++ operator(",")

        rule definition(first: rule<Option<First>>) -> Definition
            = name:new_name() length:index()? first:first()
                { Definition { name, length, first: first.unwrap_or(First::Zero) } }

        rule first() -> First
            = becomes() operator("[") all:value() ++ sign(",") sign("]") { First::List(all) }
            / becomes() operator("{") all:value() ++ sign(",") sign("}") { First::List(all) }
            / becomes() v:value() { First::Each(v) }

        rule statement() -> Statement
            = start() at:at() kind:(compound() / simple()) end() { Statement { at, kind } }
            / expected!("a statement")

        rule block() -> Vec<Statement> = sign("{") body:statement()* sign("}") { body }

        rule compound() -> Kind
            = at:at() word("loop") word("forever")? body:block()
                { Kind::While(Expr::number(at, 1), body) }
            / word("while") c:condition() body:(block() / operator(";") { Vec::new() })
                { Kind::While(c, body) }
            / word("do") body:block() needed("while") c:condition() { Kind::DoWhile(body, c) }
            / word("repeat") body:block() needed("until") c:condition()
                { Kind::DoWhile(body, c.negated()) }
            / word("for") i:place() needed("in") a:value() test:range() b:value() body:block()
                { let more: Expr = i.read().apply(test, b); Kind::For(i, a, more, body) }
            / branch()

        rule range() -> Operator
            = sign("..=") { Operator::AtMost } / sign("..") { Operator::Less }

        rule branch() -> Kind
            = word("if") c:condition() yes:block() no:(word("else") b:otherwise() { b })?
                { Kind::If(c, yes, no.unwrap_or_default()) }

        rule otherwise() -> Vec<Statement>
            = block() / at:at() kind:branch() { vec![Statement { at, kind }] }

        rule simple() -> Kind
            = word("noncritical") lone("section")? { Kind::Noncritical }
            / word("critical") lone("section")? kind:admitted() { kind }
            / word("await") c:condition() { Kind::Await(c) }
            / word("assert") c:condition() claim:(operator(",") q:quoted() { q })?
                { Kind::Assert(c, claim) }
            / (word("P") / word("wait") / word("down")) s:argument() { Kind::P(s) }
            / (word("V") / word("signal") / word("up")) s:argument() { Kind::V(s) }
            / word("swap") operator("(") a:reference() sign(",") b:reference() sign(")")
                { Kind::Swap(a, b) }
            / lone("skip") { Kind::Skip }
            / lone("break") { Kind::Break }
            / &quiet!{ name() } p:place() kind:assignment(&p) { kind }

        rule admitted() -> Kind
            = lone("read") { Kind::CriticalRead }
            / &quiet!{ ['(' | '0'..='9'] } most:value() { Kind::Critical(Some(most)) }
            / lone("write")? { Kind::Critical(None) }

        rule assignment(p: &Place) -> Kind
            = becomes() v:value() { Kind::Assign(p.clone(), v) }
            / operator("+=") v:value() { p.update(Operator::Add, v) }
            / operator("-=") v:value() { p.update(Operator::Subtract, v) }
            / at:at() operator("++") { p.update(Operator::Add, Expr::number(at, 1)) }
            / at:at() operator("--") { p.update(Operator::Subtract, Expr::number(at, 1)) }

        rule condition() -> Expr = expr(true)
        rule value() -> Expr = expr(false)

        // A lone `=` compares only where it could not be taken for a second assignment.
        rule expr(compares: bool) -> Expr = precedence! {
            a:(@) (operator("||") / word("or")) b:@ { a.apply(Operator::Or, b) }
            --
            a:(@) (operator("&&") / word("and")) b:@ { a.apply(Operator::And, b) }
            --
            word("not") only_if(!source.declares("not")) a:@ { a.negated() }
            --
            a:(@) o:comparison(compares) b:@ { a.apply(o, b) }
            --
            a:(@) operator("+") b:@ { a.apply(Operator::Add, b) }
            a:(@) operator("-") b:@ { a.apply(Operator::Subtract, b) }
            --
            a:(@) operator("*") b:@ { a.apply(Operator::Multiply, b) }
            a:(@) !"/*" operator("/") b:@ { a.apply(Operator::Divide, b) }
            a:(@) (operator("%") / word("mod")) b:@ { a.apply(Operator::Remainder, b) }
            --
            operator("!") a:@ { a.negated() }
            at:at() !number() operator("-") a:@ { Expr::number(at, 0).apply(Operator::Subtract, a) }
            --
            operator("(") inner:condition() sign(")") { inner }
            at:at() term:term() { Expr { at, term } }
        }

        rule comparison(compares: bool) -> Operator
            = (operator("==") / only_if(compares) operator("=")) { Operator::Equal }
            / (operator("!=") / operator("<>") / operator("≠")) { Operator::Unequal }
            / (operator("<=") / operator("≤")) { Operator::AtMost }
            / (operator(">=") / operator("≥")) { Operator::AtLeast }
            / operator("<") { Operator::Less }
            / operator(">") { Operator::Greater }

        rule term() -> Term
            = word("me") { Term::Me }
            / word("other") { Term::Other }
            / word("true") { Term::Boolean(true) }
            / word("false") { Term::Boolean(false) }
            / word("test_and_set") p:argument() { Term::TestAndSet(p) }
            / n:number() _ {? n.parse().map(Term::Number).or(Err("a smaller number")) }
            / &quiet!{ name() } p:place() { Term::Read(p) }
            / expected!("a value")

        rule argument() -> Place = operator("(") p:reference() sign(")") { p }
        rule reference() -> Place = operator("&")? p:place() { p }
        rule place() -> Place = name:name() i:index()? { Place { name, index: i.map(Box::new) } }
        rule index() -> Expr = operator("[") i:value() sign("]") { i }
        rule number() -> &'input str = quiet!{ $("-"? ['0'..='9']+) }

        rule quoted() -> String
            = quiet!{ "\"" } text:$(quiet!{ [^ '"' | '\n']+ }) sign("\"") { text.to_owned() }
            / quiet!{ "“" } text:$(quiet!{ [^ '”' | '\n']+ }) sign("”") { text.to_owned() }
            / expected!("a claim in double quotes")

        rule new_name() -> Name
            = name:name() { source.declared.borrow_mut().push(name.text.clone()); name }

        rule name() -> Name
            = !keyword() at:at() text:quiet!{ $(!['0'..='9'] letter()+) } _
                { Name { at, text: text.to_owned() } }
            / expected!("a name")

        rule keyword()
            = ("shared" / "local" / "loop" / "while" / "if" / "for" / "await" / "assert"
                / "noncritical" / "critical" / "me" / "other" / "true" / "false") !letter()

        /// A word that does not begin an assignment to a variable of that name.
        rule lone(w: &'static str) = word(w) !(becomes() / ['[' | '+' | '-'])
        rule becomes() = quiet!{ (":=" / "←" / "=" !"=") _ } / expected!("=")
        rule start() = at:position!() { source.statement.set(source.statement.get().max(at)) }
        rule at() -> Position = offset:position!() { source.position(offset) }
        rule only_if(holds: bool) = quiet!{ {? if holds { Ok(()) } else { Err("") } } }
        rule letter() = [c if c.is_alphanumeric() || c == '_']
        rule needed(w: &'static str) = word(w) / expected!(w)
        rule word(w: &'static str) = quiet!{ exactly(w) !letter() _ }
        rule sign(s: &'static str) = operator(s) / expected!(s)
        rule operator(s: &'static str) = quiet!{ exactly(s) _ }
        rule exactly(s: &'static str) = #{|input, at| input.parse_string_literal(at, s)}
        rule end() = operator(";")*
        rule _ = quiet!{ ([c if c.is_whitespace()] / comment())* }
        rule comment() = ("//" / "#") [^ '\n']* / "/*" (!"*/" [_])* "*/"
    }
}
