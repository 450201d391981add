//! From text to syntax.
//!
//! Only the words in `keyword` are reserved. The others are told from names by what follows them,
//! so a protocol may have a variable called `wait` or `read`.

use super::hints;
use super::source::Source;
use super::syntax::{
    Argument, Call, Declaration, Definition, Expr, First, Kind, Monitor, Name, Place, Procedure,
    Process, Protocol, Statement, Term,
};
use crate::protocol::program::{Discipline, Error, Operator, Position, Role, Waking};

pub fn parse(text: &str) -> Result<Protocol, Error> {
    let source = Source::new(text);
    let parsed = grammar::protocol(text, &source);
    if let Some(excess) = source.excess.take() {
        return Err(excess);
    }
    parsed.map_err(|error| {
        let expected: Vec<&str> = error.expected.tokens().collect();
        hints::explain(&source, error.location.offset, &expected)
    })
}

peg::parser! {
    grammar grammar(source: &Source) for str {
        use peg::ParseLiteral;

        pub rule protocol() -> Protocol
            = ({ source.restart() }) _ first:declarations() rest:processes() quiet!{ ![_] } {
                let declarations = first.into_iter().chain(rest.1).collect();
                Protocol { declarations, processes: rest.0 }
            }

        /// With the procedures and monitors that stand among them.
        rule processes() -> (Vec<Process>, Vec<Declaration>)
            = all:(p:process() later:(start() r:routine() end() { r })* { (p, later) })+
                start() (![_] / expected!("a process")) {
                    let (processes, later): (_, Vec<_>) = all.into_iter().unzip();
                    (processes, later.into_iter().flatten().collect())
                }
            / body:statement()+ {
                let only = Process { name: None, count: None, declarations: Vec::new(), body };
                (vec![only], Vec::new())
            }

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
            / word("shared")? w:waking() word("semaphore") all:shared(Role::Number(w)) { all }
            / word("shared")? r:role()
                all:(d:definition(<first()?>) { Declaration::Shared(r, d) })
                ++ operator(",") { all }
            / word("shared") all:shared(Role::PLAIN) { all }
            / r:routine() { vec![r] }
            / word("local") all:(d:definition(<first()?>) { Declaration::Local(d) })
                ++ operator(",") { all }

        rule role() -> Role
            = word("condition") { Role::Condition }
            / (word("eventcount") / word("event_count")) { Role::EventCount }
            / word("sequencer") { Role::Sequencer }

        rule routine() -> Declaration
            = word("procedure") name:name() sign("(") parameters:new_name() ** sign(",") sign(")")
                sign("{") inner:nested(<d:declarations() b:statement()* sign("}") { (d, b) }>) {
                    let (declarations, body) = inner;
                    Declaration::Procedure(Procedure { name, parameters, declarations, body })
                }
            / word("monitor") name:name() discipline:discipline() sign("{")
                declarations:nested(<d:declarations() member_or_end() { d }>)
                { Declaration::Monitor(Monitor { name, discipline, declarations }) }

        rule member_or_end() = sign("}") / expected!("a declaration")

        rule discipline() -> Discipline
            = needed("hoare") { Discipline::Hoare }
            / needed("mesa") { Discipline::Mesa }
            / needed("brinch_hansen") { Discipline::BrinchHansen }

        rule waking() -> Waking
            = word("weak") { Waking::Weak }
            / word("busy") { Waking::Busy }
            / (word("fair") / word("strong"))? { Waking::Fair }

        rule shared(role: Role) -> Vec<Declaration>
            = (d:definition(<f:first() { Some(f) }>) { Declaration::Shared(role, d) })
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

        rule block() -> Vec<Statement>
            = sign("{") body:nested(<b:statement()* sign("}") { b }>) { body }

        rule angle(close: &'static str) -> Vec<Statement>
            = outer:({ source.open_angle() }) body:statement()* ({ source.close_angle(outer) })
                sign(close) { body }

        rule compound() -> Kind
            = at:at() word("loop") word("forever")? body:block()
                { Kind::While(Expr::number(at, 1), body) }
            / word("while") c:condition() body:(block() / operator(";") { Vec::new() })
                { Kind::While(c, body) }
            / word("do") body:block() needed("while") c:condition() { Kind::DoWhile(body, c) }
            / word("repeat") body:block() needed("until") c:condition()
                { Kind::DoWhile(body, c.negated()) }
            / word("for") i:place() needed("in") a:value() test:range() b:value() body:block()
                { let more       = i.read().apply(test, b); Kind::For(i, a, more, body) }
            / word("atomic") &quiet!{ "{" } body:block() { Kind::Atomic(body) }
            / operator("<") body:nested(<angle(">")>) { Kind::Atomic(body) }
            / operator("⟨") body:nested(<angle("⟩")>) { Kind::Atomic(body) }
            / word("region") &quiet!{ name() } r:name() c:(word("when") c:condition() { c })?
                word("do")? body:block() { Kind::Region(r, c, body) }
            / branch()

        rule range() -> Operator
            = sign("..=") { Operator::AtMost } / sign("..") { Operator::Less }

        rule branch() -> Kind
            = word("if") c:condition() yes:block() no:(word("else") b:otherwise() { b })?
                { Kind::If(c, yes, no.unwrap_or_default()) }

        rule otherwise() -> Vec<Statement>
            = block() / at:at() &word("if") kind:nested(<branch()>) { vec![Statement { at, kind }] }

        rule simple() -> Kind
            = word("noncritical") lone("section")? { Kind::Noncritical }
            / word("critical") lone("section")? kind:admitted() { kind }
            / &(word("await") operator("(") quiet!{ reference() } operator(","))
                at:at() word("await") arguments:arguments() {
                    let name = Name { at, text: "await".to_owned() };
                    Kind::Call(Call { owner: None, name, arguments })
                }
            / word("await") c:condition() { Kind::Await(c) }
            / word("assert") c:condition() claim:(operator(",") q:quoted() { q })?
                { Kind::Assert(c, claim) }
            / lone("skip") { Kind::Skip }
            / lone("break") { Kind::Break }
            / word("return") only_if(!source.declares("return"))
                v:(on_same_line() !['}' | ';' | '>'] v:condition() { v })? { Kind::Return(v) }
            / &quiet!{ name() } p:place() kind:(c:call(&p) { Kind::Call(c) } / assignment(&p))
                { kind }

        rule admitted() -> Kind
            = lone("read") !"(" { Kind::CriticalRead }
            / &quiet!{ ['(' | '0'..='9'] } most:value() { Kind::Critical(Some(most)) }
            / (lone("write") !"(")? { Kind::Critical(None) }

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
            a:(@) (operator("||") / word("or")) counted() b:@ { a.apply(Operator::Or, b) }
            --
            a:(@) (operator("&&") / word("and")) counted() b:@ { a.apply(Operator::And, b) }
            --
            negation() counted() a:@ { a.negated() }
            --
            a:(@) o:comparison(compares) counted() b:@ { a.apply(o, b) }
            --
            a:(@) o:sum() counted() b:@ { a.apply(o, b) }
            --
            a:(@) o:product() counted() b:@ { a.apply(o, b) }
            --
            operator("!") counted() a:@ { a.negated() }
            at:at() !number() operator("-") counted() a:@
                { Expr::number(at, 0).apply(Operator::Subtract, a) }
            --
            operator("(") inner:nested(<c:condition() sign(")") { c }>) { inner }
            at:at() term:term() { Expr { at, term } }
        }

        rule negation() = word("not") only_if(!source.declares("not"))

        rule sum() -> Operator
            = operator("+") { Operator::Add }
            / !decrement() operator("-") { Operator::Subtract }

        /// C's `--x`, which must not be taken for the end of the expression before it.
        rule decrement()
            = at:position!() only_if(source.text[..at].trim_end_matches([' ', '\t']).ends_with(['\n', ')']))
                "--" [c if c.is_alphabetic()]

        rule product() -> Operator
            = operator("*") { Operator::Multiply }
            / !"/*" operator("/") { Operator::Divide }
            / (operator("%") / word("mod")) { Operator::Remainder }

        // `<` may also begin an indivisible step on a new line, and `>` may end one.
        rule comparison(compares: bool) -> Operator
            = (operator("==") / only_if(compares) operator("=")) { Operator::Equal }
            / (operator("!=") / operator("<>") / operator("≠")) { Operator::Unequal }
            / (operator("<=") / operator("≤")) { Operator::AtMost }
            / (operator(">=") / operator("≥")) { Operator::AtLeast }
            / (on_same_line() operator("<") / operator("<") &operand()) { Operator::Less }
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
            ['0'..='9' | '(' | '-' | '!'] / negation()
            / (word("me") / word("other") / word("true") / word("false"))
            / (word("test_and_set") / word("minrank")) "("
            / p:place() only_if(source.declares(&p.name.text))
                !(becomes() / "+=" / "-=" / "++" / "--" / "(" / "." !".")
        }

        rule term() -> Term
            = word("me") { Term::Me }
            / word("other") { Term::Other }
            / word("true") { Term::Boolean(true) }
            / word("false") { Term::Boolean(false) }
            / n:(n:number() {? n.parse().or(Err("a smaller number")) }) _ { Term::Number(n) }
            / !negation() &quiet!{ name() } p:place() c:call(&p)?
                { c.map_or(Term::Read(p), |call| Term::Call(call.into())) }
            / expected!("a value")

        /// The rest of a call that begins with `p`.
        rule call(p: &Place) -> Call
            = only_if(p.index.is_none()) &quiet!{ "(" } arguments:arguments()
                { Call { owner: None, name: p.name.clone(), arguments } }
            / !".." operator(".") name:name() arguments:arguments()
                { Call { owner: Some(p.clone()), name, arguments } }

        rule arguments() -> Vec<Argument>
            = sign("(") all:nested(<all:argument() ** operator(",") sign(")") { all }>) { all }

        rule argument() -> Argument
            = address:(operator("&") {})? value:condition()
                { Argument { by_address: address.is_some(), value } }

        rule reference() -> Place = operator("&")? p:place() { p }
        rule place() -> Place = name:name() i:index()? { Place { name, index: i.map(Box::new) } }
        rule index() -> Expr = operator("[") i:nested(<i:value() sign("]") { i }>) { i }
        rule number() -> &'input str = quiet!{ $("-"? ['0'..='9']+) }

        rule quoted() -> String
            = quiet!{ "\"" } text:short(<[^ '"' | '\n']+>) sign("\"") { text }
            / quiet!{ "“" } text:short(<[^ '”' | '\n']+>) sign("”") { text }
            / expected!("a claim in double quotes")

        rule new_name() -> Name
            = name:name() { source.declare(&name.text); name }

        rule name() -> Name
            = !keyword() at:at() text:short(<!['0'..='9'] letter()+>) _ { Name { at, text } }
            / expected!("a name")

        rule keyword()
            = ("shared" / "local" / "loop" / "while" / "if" / "for" / "await" / "assert"
                / "noncritical" / "critical" / "me" / "other" / "true" / "false") !letter()

        /// A word that does not begin an assignment to a variable of that name.
        rule lone(w: &'static str) = word(w) !(becomes() / ['[' | '+' | '-' | '.'])
        rule becomes() = quiet!{ (":=" / "←" / "=" !"=") _ } / expected!("=")
        rule start() = at:position!() { source.start_statement(at) }
        rule counted() = at:position!() only_if(source.count_operator(at))
        rule on_same_line() = at:position!() only_if(!source.begins_line(at))

        rule short<T>(inner: rule<T>) -> String
            = at:position!() text:$(quiet!{ inner() }) only_if(source.is_short(at, text))
                { text.to_owned() }

        /// Every rule that leads back to itself does so through this, or counts an operator.
        rule nested<T>(inner: rule<T>) -> T
            = at:position!() only_if(source.descend(at)) result:inner()?
                only_if(source.ascend(at, result.is_some())) { result.expect("it was parsed") }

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
