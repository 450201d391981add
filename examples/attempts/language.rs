//! The pseudocode in which the protocols are written, so that the text shown is the text searched.

use std::ops::Range;

/// The language in brief, for `--help`.
pub const GUIDE: &str = "\
Two threads run the same protocol. Every read or write of a shared variable is one step.

  shared turn = 0                 a shared number, or `true` or `false`
  shared flag = [false, false]    a shared array
  local mine                      one for each thread, at first 0
  me, other                       this thread's number (0 or 1) and the other's
  x = y + 1                       also - == != < <= > >= ! && || ( )
  await x == 0                    spin until it holds
  P(s)  V(s)                      a fair semaphore; each is one step
  noncritical                     a thread may stay here for ever
  critical                        at most one thread may be here
  assert x != y, \"property\"       must hold whenever a thread is here
  loop {..}   while c {..}   if c {..}   for i in 1..=3 {..}

A protocol either ends or goes round through `critical`.";

/// A parsed protocol.
pub struct Program {
    pub variables: Vec<Variable>,
    /// The first value of every cell. A local variable has one cell for each thread.
    pub memory: Vec<i32>,
    pub code: Vec<Instruction>,
}

pub struct Variable {
    pub name: String,
    pub kind: Kind,
    pub cells: Range<usize>,
    pub boolean: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Shared,
    Array,
    Local,
}

pub struct Instruction {
    pub line: usize,
    pub op: Op,
}

pub enum Op {
    Noncritical,
    Critical,
    Assign(Place, Expr),
    Await(Expr),
    Assert(Expr, String),
    P(Place),
    V(Place),
    /// Goes on if the condition holds, and otherwise skips this many instructions.
    SkipUnless(Expr, usize),
    /// Goes back this many instructions.
    Back(usize),
}

#[derive(Clone)]
pub struct Place {
    pub name: String,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone)]
pub enum Expr {
    Number(i32),
    Me,
    Other,
    Read(Place),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// The function gives `None` on overflow.
    Apply(Box<Expr>, fn(i32, i32) -> Option<i32>, Box<Expr>),
}

/// A first value, and whether it was spelled `true` or `false`.
type Literal = (i32, bool);

/// Parses a protocol, or says on which line it goes wrong.
pub fn parse(text: &str) -> Result<Program, String> {
    let (declarations, code) = grammar::program(text, text).map_err(|error| {
        let (line, column) = (error.location.line, error.location.column);
        format!("line {line}, column {column}: expected {}", error.expected)
    })?;
    let (mut variables, mut memory) = (Vec::<Variable>::new(), Vec::new());
    for (name, kind, values) in declarations {
        if variables.iter().any(|variable| variable.name == name) {
            return Err(format!("`{name}` is declared twice"));
        }
        variables.push(Variable {
            name,
            kind,
            cells: memory.len()..memory.len() + values.len(),
            boolean: values[0].1,
        });
        memory.extend(values.iter().map(|(value, _)| value));
    }
    Ok(Program {
        variables,
        memory,
        code,
    })
}

fn apply(left: Expr, function: fn(i32, i32) -> Option<i32>, right: Expr) -> Expr {
    Expr::Apply(left.into(), function, right.into())
}

fn when(line: usize, condition: Expr, mut body: Vec<Instruction>) -> Vec<Instruction> {
    let op = Op::SkipUnless(condition, body.len());
    body.insert(0, Instruction { line, op });
    body
}

fn repeat(line: usize, condition: Expr, mut body: Vec<Instruction>) -> Vec<Instruction> {
    let op = Op::Back(body.len() + 1);
    body.push(Instruction { line, op });
    when(line, condition, body)
}

fn count(line: usize, i: Place, range: [Expr; 2], mut body: Vec<Instruction>) -> Vec<Instruction> {
    let [first, last] = range;
    let read = || Expr::Read(i.clone());
    let set = |value| Instruction {
        line,
        op: Op::Assign(i.clone(), value),
    };
    body.push(set(apply(read(), i32::checked_add, Expr::Number(1))));
    let more = apply(read(), |a, b| Some((a <= b).into()), last);
    let mut code = repeat(line, more, body);
    code.insert(0, set(first));
    code
}

peg::parser! {
    grammar grammar(text: &str) for str {
        use peg::ParseLiteral;

        pub rule program() -> (Vec<(String, Kind, Vec<Literal>)>, Vec<Instruction>)
            = _ declarations:declaration()* code:statements() { (declarations, code) }

        rule declaration() -> (String, Kind, Vec<Literal>)
            = word("shared") n:name() sign("=") v:literal() end() { (n, Kind::Shared, vec![v]) }
            / word("shared") n:name() sign("=") sign("[") v:literal() ++ sign(",") sign("]") end()
                { (n, Kind::Array, v) }
            / word("local") n:name() end() { (n, Kind::Local, vec![(0, false); 2]) }

        rule statements() -> Vec<Instruction>
            = all:(s:statement() end() { s })+ { all.into_iter().flatten().collect() }

        rule statement() -> Vec<Instruction>
            = l:line() word("loop") body:block() { repeat(l, Expr::Number(1), body) }
            / l:line() word("while") c:expr() body:block() { repeat(l, c, body) }
            / l:line() word("if") c:expr() body:block() { when(l, c, body) }
            / l:line() word("for") i:place() word("in") a:expr() sign("..=") b:expr() body:block()
                { count(l, i, [a, b], body) }
            / line:line() op:op() { vec![Instruction { line, op }] }

        rule block() -> Vec<Instruction>
            = sign("{") body:statements()? sign("}") { body.unwrap_or_default() }

        rule op() -> Op
            = word("noncritical") { Op::Noncritical }
            / word("critical") { Op::Critical }
            / word("await") c:expr() { Op::Await(c) }
            / word("assert") c:expr() sign(",") "\"" property:$([^ '"' | '\n']+) sign("\"")
                { Op::Assert(c, property.to_owned()) }
            / word("P") sign("(") s:place() sign(")") { Op::P(s) }
            / word("V") sign("(") s:place() sign(")") { Op::V(s) }
            / p:place() sign("=") value:expr() { Op::Assign(p, value) }

        rule expr() -> Expr = precedence! {
            a:(@) operator("||") b:@ { Expr::Or(a.into(), b.into()) }
            --
            a:(@) operator("&&") b:@ { Expr::And(a.into(), b.into()) }
            --
            a:(@) operator("==") b:@ { apply(a, |a, b| Some((a == b).into()), b) }
            a:(@) operator("!=") b:@ { apply(a, |a, b| Some((a != b).into()), b) }
            a:(@) operator("<=") b:@ { apply(a, |a, b| Some((a <= b).into()), b) }
            a:(@) operator(">=") b:@ { apply(a, |a, b| Some((a >= b).into()), b) }
            a:(@) operator("<") b:@ { apply(a, |a, b| Some((a < b).into()), b) }
            a:(@) operator(">") b:@ { apply(a, |a, b| Some((a > b).into()), b) }
            --
            a:(@) operator("+") b:@ { apply(a, i32::checked_add, b) }
            a:(@) operator("-") b:@ { apply(a, i32::checked_sub, b) }
            --
            operator("!") a:@ { apply(a, |a, b| Some((a == b).into()), Expr::Number(0)) }
            --
            operator("(") inner:expr() sign(")") { inner }
            word("me") { Expr::Me }
            word("other") { Expr::Other }
            v:literal() { Expr::Number(v.0) }
            p:place() { Expr::Read(p) }
        }

        rule place() -> Place
            = name:name() index:(operator("[") i:expr() sign("]") { i.into() })?
                { Place { name, index } }

        rule literal() -> Literal
            = word("true") { (1, true) }
            / word("false") { (0, true) }
            / n:quiet!{ $("-"? ['0'..='9']+) } _
                {? n.parse().map(|n| (n, false)).or(Err("a smaller number")) }
            / expected!("a value")

        rule name() -> String
            = !keyword() n:quiet!{ $(!['0'..='9'] letter()+) } _ { n.to_owned() }
            / expected!("a name")

        rule keyword()
            = ("shared" / "local" / "loop" / "while" / "if" / "for" / "await" / "assert"
                / "noncritical" / "critical" / "me" / "other" / "true" / "false") !letter()

        rule line() -> usize = at:position!() { text[..at].matches('\n').count() + 1 }
        rule letter() = [c if c.is_alphanumeric() || c == '_']
        rule word(w: &'static str) = quiet!{ exactly(w) !letter() _ }
        rule sign(s: &'static str) = operator(s) / expected!(s)
        rule operator(s: &'static str) = quiet!{ exactly(s) _ }
        rule exactly(s: &'static str) = #{|input, at| input.parse_string_literal(at, s)}
        rule end() = operator(";")?
        rule _ = quiet!{ ([c if c.is_whitespace()] / "//" [^ '\n']*)* }
    }
}
