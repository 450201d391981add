//! The rules for statements.

macro_rules! with_statements {
    ($source:ident, $($rules:tt)*) => { with_all_rules! { $source, $($rules)*

        /// With the comments among them that may stand for a section. The claims that may follow
        /// the statements `at_top` are not calls.
        rule statements(at_top: bool) -> Vec<Statement>
            = end() all:(r:remarks() !(only_if(at_top) (free("finally") / free("invariant")))
                s:statement() { (r, s) })*
                last:remarks() { forms::interleaved(all, last) }

        rule remarks() -> Vec<Statement> = at:position!() { $source.remarks_before(at) }

        rule statement() -> Statement
            = start() at:at() kind:(compound() / simple()) end() { Statement { at, kind } }
            / expected!("a statement")

        rule block() -> Vec<Statement>
            = only_if(!$source.is_pascal) sign("{")
                body:nested(<b:statements(false) sign("}") { b }>) { body }
            / pascal() word("begin") body:nested(<b:statements(false) needed("end") { b }>) { body }

        /// What a loop or a branch governs.
        rule body() -> Vec<Statement>
            = block() / operator(";") { Vec::new() } / pascal() &closer() { Vec::new() }
            / from:position!() s:lone_statement() to:position!()
                ends:(&quiet!{ closer() / "}" } {})?
                { if ends.is_none() { $source.check_indentation(from, to) } s }

        rule lone_statement() -> Vec<Statement>
            = !block_opener() s:nested(<statement()>) { vec![s] }

        rule block_opener() = quiet!{ "{" } / pascal() word("begin")

        rule angle(close: &'static str) -> Vec<Statement>
            = outer:({ $source.open_angle() }) body:statements(false)
                ({ $source.close_angle(outer) })
                sign(close) { body }

        rule compound() -> Kind
            = repetition()
            / word("atomic") &block_opener() body:block() { Kind::Atomic(body) }
            / operator("<") body:nested(<angle(">")>) { forms::angled(body) }
            / operator("⟨") body:nested(<angle("⟩")>) { forms::angled(body) }
            / word("region") &quiet!{ name() } r:name() c:(word("when") c:condition() { c })?
                body:(word("do") b:body() { b } / block()) { Kind::Region(r, c, body) }
            / word("if") c:head() (word("then") / only_if(!$source.is_pascal) / expected!("then"))
                yes:body()
                no:(end() word("else") b:body() { b })? { Kind::If(c, yes, no.unwrap_or_default()) }
            / only_if($source.separator.get() == Separator::None) arms:parallel()
                { Kind::Parallel(arms) }
            / pascal() body:block() { Kind::Block(body) }

        rule repetition() -> Kind
            = at:at() word("loop") word("forever")? body:block()
                { Kind::While(Expr::number(at, 1), body) }
            / word("while") c:head() before_body() body:body() { Kind::While(c, body) }
            / word("do") body:(block() / lone_statement()) needed("while") c:condition()
                { Kind::DoWhile(body, c) }
            / word("repeat") body:repeated_body() c:going_on() { Kind::DoWhile(body, c) }
            / word("for") kind:counting() { kind }

        rule repeated_body() -> Vec<Statement>
            = &quiet!{ "{" } body:block() end() { body }
            / nested(<body:statements(false) &closer() { body }>)

        /// The condition on which a `repeat` goes round again.
        rule going_on() -> Expr
            = at:at() word("forever") { Expr::number(at, 1) }
            / needed("until") c:condition() { c.negated() }

        /// The `do` of Pascal. In C, one on a line of its own begins a loop inside this one.
        rule before_body()
            = pascal() needed("do") / only_if(!$source.is_pascal) (on_same_line() word("do"))?

        /// A condition, which in C may be followed at once by `--x` or `*p = 1`.
        rule head() -> Expr
            = &quiet!{ "(" } c:bracketed()
                &quiet!{ "--" place() ";" / ("*" / operator("<")) place() becomes() } { c }
            / condition()

        rule counting() -> Kind
            = operator("(") first:clause() sign(";") at:at() c:condition()? sign(";") next:clause()
                sign(")") body:body()
                { Kind::For(first, c.unwrap_or(Expr::number(at, 1)), next, body) }
            / operator("[") name:new_name() sign("=") a:value() up:direction() b:value()
                filter:(word("st") c:condition() { c })? sign("]") body:body()
                { forms::quantified(name, a, up, b, filter, body) }
            / i:place() needed("in") a:value() test:range_end() b:value() before_body() body:body()
                { forms::counting(i, a, test, b, body) }
            / i:place() quiet!{ becomes() } a:value() test:direction() b:value() before_body()
                body:body()
                { $source.counting(i, a, test, b, body) }

        /// The first or the last part of C's `for`.
        rule clause() -> Vec<Statement>
            = any_listed(<at:at() kind:(d:typed(true) { Kind::Declare(d) } / update())
                { Statement { at, kind } }>)

        rule range_end() -> Operator
            = sign("..=") { Operator::AtMost } / sign("..") { Operator::Less }

        rule direction() -> Operator
            = needed("to") { Operator::AtMost } / word("downto") { Operator::AtLeast }

        /// Gives a statement for each thread that is started, or a `for` for several.
        rule parallel() -> Vec<Statement>
            = one_of("cobegin parbegin") arms:separated_by(Separator::Bars, <listed_arms()>)
                { arms }
            / exactly("co") !letter() only_if(!$source.declares("co"))
                arms:(separated_by(Separator::Slashes, <co_arms("//")>)
                    / separated_by(Separator::Bars, <co_arms("||")>))
                needed("oc") { arms }

        rule separated_by(separator: Separator, arms: rule<Vec<Statement>>) -> Vec<Statement>
            = ({ $source.separate_by(separator) }) _ all:arms()?
                ({ $source.separate_by(Separator::None) })
                only_if(all.is_some()) { all.unwrap_or_default() }

        rule listed_arms() -> Vec<Statement>
            = operator("(") all:some_listed(<statement()>) sign(")") { all }
            / all:braced_arm()*<2,> one_of("coend parend") { all }
            / operator("{") all:arms() sign("}") end() one_of("coend parend")? { all }
            / all:arms() (word("parend") / needed("coend")) { all }

        rule arms() -> Vec<Statement>
            = groups:some_parted(<b:braced_arm()+ { b } / statements(false)>, <operator("||")
                / operator(",")>) { forms::arms(groups) }

        rule braced_arm() -> Statement
            = at:at() &quiet!{ "{" } body:block() end()
                { Statement { at, kind: Kind::Block(body) } }

        rule co_arms(separator: &'static str) -> Vec<Statement>
            = all:some_parted(<co_arm()>, <operator(separator)>) &needed("oc") { all }

        rule co_arm() -> Statement
            = at:at() range:bracketed_range()?
                body:(&quiet!{ "{" } b:block() end() { b } / statements(false))
                only_if(!body.is_empty()) { forms::arm(at, range, body) }

        rule simple() -> Kind
            = section()
            / &(word("await") operator("(") quiet!{ reference() } operator(","))
                at:at() word("await") arguments:arguments() { forms::call(at, "await", arguments) }
            / word("await") c:(c:bracketed() &quiet!{ spaced_decrement() } { c } / condition())
                { Kind::Await(c) }
            / word("assert") c:condition() claim:(operator(",") q:quoted() { q })?
                { forms::assertion(c, claim) }
            / (lone("skip") / word("no-op")) { Kind::Skip }
            / lone("break") { Kind::Break }
            / free("continue") &statement_end() { Kind::Continue }
            / word("return") only_if(!$source.declares("return"))
                v:(on_same_line() !['}' | ';' | '>'] !closer() v:condition() { v })?
                { Kind::Return(v) }
            / at:at() free("print") !"(" on_same_line() all:some_listed(<argument()>)
                { forms::call(at, "print", all) }
            / at:at() quiet!{ "std::" }? free("cout") all:(operator("<<") a:streamed() { a })+
                { forms::call(at, "print", all) }
            / d:typed(true) { Kind::Declare(d) }
            / (free("call") on_same_line() &quiet!{ name() })? kind:update() { kind }

        rule spaced_decrement()
            = at:position!() only_if(!$source.text[..at].ends_with(')')) decrement()

        rule streamed() -> Argument
            = at:at() quiet!{ "std::" }? word("endl")
                { Argument::by_value(Expr { at, term: Term::Text("\n".to_owned()) }) }
            / v:value() { Argument::by_value(v) }

        rule section() -> Kind
            = (free("noncritical") lone("section")?
                / phrase(<any_case("non") ['-' | ' ' | '_']? any_case("critical")>)
                / phrase(<any_case("remainder")>) / word("non-critical"))
                (operator("(") argument()? sign(")") / label() {})? { Kind::Noncritical }
            / (free("critical") lone("section") / phrase(<any_case("critical")>)) at:position!()
                label:label() { $source.labelled_section(at, label) }
            / (free("critical") lone("section") / phrase(<any_case("critical")>) / free("critical"))
                kind:admitted() { kind }

        /// Some words that are followed by `section` or `region`.
        rule phrase(words: rule<()>)
            = quiet!{ words() " "+ (any_case("section") / any_case("region")) !letter() _
                &(statement_end() / label()) }

        rule label() -> &'input str = on_same_line() n:number() _ &statement_end() { n }

        rule admitted() -> Kind
            = lone("read") !"(" { Kind::CriticalRead }
            / operator("(") operator(")") { Kind::Critical(None) }
            / at:position!() &quiet!{ ['0'..='9'] } most:value()
                { $source.section_for(at, most) }
            / &quiet!{ "(" } most:value() { Kind::Critical(Some(most)) }
            / (lone("write") !"(")? { Kind::Critical(None) }

        /// An assignment or a call.
        rule update() -> Kind
            = at:at() o:step() p:place() { p.update(o, Expr::number(at, 1)) }
            / !(free("switch") bracketed() "{") &quiet!{ "*"? name() } p:place()
                kind:(c:call(&p) { Kind::Call(c) } / assignment(&p) / bare_call(&p)) { kind }

        rule step() -> Operator
            = quiet!{ "++" &(letter() / "*") } { Operator::Add } / quiet!{ "--" &(letter() / "*") }
                { Operator::Subtract }

        rule assignment(p: &Place) -> Kind
            = becomes() v:value() { Kind::Assign(p.clone(), $source.call_if_undeclared(v)) }
            / o:(operator("+=") { Operator::Add } / operator("-=") { Operator::Subtract }
                / operator("*=") { Operator::Multiply } / operator("/=") { $source.quotient() }
                / operator("%=") { $source.remainder() }) v:value() { p.update(o, v) }
            / at:at() operator("++") { p.update(Operator::Add, Expr::number(at, 1)) }
            / at:at() operator("--") { p.update(Operator::Subtract, Expr::number(at, 1)) }

        /// A call without brackets, as Pascal has it.
        rule bare_call(p: &Place) -> Kind
            = operator(".") name:quiet!{ name() } &statement_end()
                { Kind::Call($source.call(Some(p.clone()), name, Vec::new())) }
            / only_if($source.may_be_called(p)) &statement_end()
                { Kind::Call($source.call(None, p.name.clone(), Vec::new())) }

        rule statement_end() = quiet!{
            [';' | '}' | '>' | '⟩' | ')'] / ![_] / closer() / !on_same_line()
            / only_if($source.separator.get() != Separator::None) ("," / "||" / "//")
        }
    } };
}
pub(super) use with_statements;
