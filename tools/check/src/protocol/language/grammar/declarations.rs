//! The rules for a whole protocol, and for its variables, procedures, processes and monitors.

macro_rules! with_declarations {
    ($source:ident, $($rules:tt)*) => { with_statements! { $source, $($rules)*

        pub rule protocol() -> (Vec<Declaration>, Vec<Statement>)
            = ({ $source.restart() }) _ heading()? first:declarations(false)
                body:top_statements(forms::has_process(&first))
                last:(start() c:claim() end() { c })* start()
                (quiet!{ ![_] } / only_if(forms::has_process(&first)) no_process())
                { (first.into_iter().chain(last).collect(), body) }

        rule no_process() = expected!("a process")

        rule heading()
            = word("program") name() (operator("(") any_parted(<name()>, <sign(",")>) sign(")"))?
            end()

        /// What every thread runs, in a protocol that does not give its threads names.
        rule top_statements(has_process: bool) -> Vec<Statement>
            = only_if(has_process) !one_of("cobegin parbegin co") { Vec::new() }
            / statements(true)

        /// A `#define`, which is read apart from the rest since to the rest it is a comment.
        pub rule define(from: usize) -> Macro
            = #{|_, _| peg::RuleResult::Matched(from, ())} start() "#define" _ at:at()
                text:short(<letter()+ {}>)
                parameters:("(" _ all:any_listed(<name()>) operator(")") { all })? _
                whole:(v:bracketed() end() ![_] { v })? bare:(v:condition() end() ![_] { v })? [_]*
                { Macro { name: Name { at, text }, parameters, is_bracketed: whole.is_some(),
                    value: whole.or(bare) } }

        /// A variable with a type is shared, unless it stands `in_body`.
        rule declarations(in_body: bool) -> Vec<Declaration>
            = all:(start() d:declaration(in_body) end() { d })*
                { all.into_iter().flatten().collect() }

        rule declaration(in_body: bool) -> Vec<Declaration>
            = word("threads") (only_if(!$source.declares("threads")) operator("="))? count:value()
                { vec![Declaration::Threads(count)] }
            / word("shared")? r:role() all:definitions() { r.declare(all, false) }
            / word("shared") t:leading_type() all:definitions() { t.declare(all, false) }
            / word("shared") all:some_listed(<d:definition(<f:first() { Some(f) }>) { d }>)
                { Type::default().declare(all, false) }
            / word("local") leading_type()? all:definitions()
                { all.into_iter().map(Declaration::Local).collect() }
            / free("idle") !(becomes() / ['(' | '[' | '+' | '-' | '.']) at:at()
                c:(word("when") c:condition() { c })? { vec![Declaration::Idle(at, c)] }
            / c:claim() { vec![c] }
            / p:process() { vec![p] }
            / m:monitor() { vec![m] }
            / r:routine(in_body) { r }
            / (only_if(!in_body) word("static"))? d:typed(in_body) { d }
            / only_if(!in_body) one_of("export exports") on_same_line() some_listed(<name()>)
                { Vec::new() }
            / only_if(!in_body) word("using") word("namespace") name() { Vec::new() }

        rule claim() -> Declaration
            = at:at() is_final:(free("finally") { true } / free("invariant") { false })
                from:position!() c:condition() to:position!() name:(operator(",") q:quoted() { q })?
                {
                    let claim = forms::claim(is_final, $source.written(from..to), at, c, name);
                    if is_final { Declaration::Finally(claim) } else
                    { Declaration::Invariant(claim) }
                }

        /// The declarations that may also stand among statements.
        rule typed(in_body: bool) -> Vec<Declaration>
            = (word("const") leading_type()? / type_name() word("const") &quiet!{ name() })
                all:some_parted(<constant()>, <operator(",") / pascal() operator(";")>) { all }
            / word("typedef") t:type_name() n:new_name() { $source.name_type(&n, t) }
            / pascal() word("type")
                all:(n:new_name() operator("=") t:pascal_type() end() { $source.name_type(&n, t) })+
                { all.into_iter().flatten().collect() }
            / word("var") all:(d:pascal_variables(in_body) end() { d })+
                { all.into_iter().flatten().collect() }
            / word("var") &quiet!{ name() becomes() } all:definitions()
                { Type::default().declare(all, in_body) }
            / t:leading_type() all:definitions() { t.declare(all, in_body) }
            / t:enumeration() { t.declare(Vec::new(), in_body) }

        rule constant() -> Declaration
            = n:spelt_name() (operator(":") type_name())? operator("=") v:value()
                { $source.declare(&n.text); Declaration::Constant(n, v) }
            / only_if(!$source.is_pascal) n:new_name() becomes() v:value()
                { Declaration::Constant(n, v) }

        rule pascal_variables(in_body: bool) -> Vec<Declaration>
            = names:some_listed(<quiet!{ spelt_name() }>) !":=" operator(":") shared:word("shared")?
                t:pascal_type()
                first:(first() / operator("(") f:first() sign(")") { f }
                    / word("initial") v:value() { First::Each(v) })?
                { $source.variables(names, t, first, in_body && shared.is_none()) }

        rule pascal_type() -> Type
            = word("array") sign("[") b:bounds() sign("]") needed("of") t:element_type()
                { Type { bounds: Some(b.into()), ..t } }
            / element_type()

        rule element_type() -> Type
            = role() / type_name()
            / operator("(") all:some_listed(<new_name()>) sign(")")
                { Type::enumeration(all.into_iter().map(|it| (it, None)).collect()) }
            / at:position!() quiet!{ value() operator("..") value() }
                { $source.note_narrow_type(at); Type::default() }
            / expected!("a type")

        /// A type that stands before a name.
        rule leading_type() -> Type
            = word("volatile")? t:type_name() on_same_line() &quiet!{ name() } { t }

        rule type_name() -> Type
            = one_of("bool boolean Boolean") { Type { boolean: true, ..Type::default() } }
            / at:position!() word("unsigned") one_of("long short")* one_of("int char")?
                { $source.note_narrow_type(at); Type::default() }
            / one_of("unsigned long short")+ one_of("int char")? { Type::default() }
            / one_of("int integer char byte size_t") { Type::default() }
            / n:quiet!{ name() } t:({ $source.type_named(&n.text) }) only_if(t.is_some())
                { t.unwrap_or_default() }
            / one_of("item item_t itemType T typeT") { Type::default() }
            / enumeration()
            / role()

        rule enumeration() -> Type
            = word("enum") quiet!{ name() }? operator("{")
                all:some_listed(<n:new_name() v:(becomes() v:value() { v })? { (n, v) }>)
                operator(",")? sign("}")
                { Type::enumeration(all) }

        rule role() -> Type
            = one_of("condition cond Condition") { Type::of(Role::Condition) }
            / one_of("eventcount event_count") { Type::of(Role::EventCount) }
            / word("sequencer") { Type::of(Role::Sequencer) }
            / one_of("mutex mutex_t pthread_mutex_t Mutex") on_same_line()
                { Type { is_mutex: true, ..Type::of(Role::BINARY) } }
            / early:word("binary")? waking:waking() late:word("binary")? one_of("counting general")?
                binary:semaphore()
                { Type::of(Role::Semaphore { waking, binary: binary || early.or(late).is_some() }) }

        /// Gives whether it is binary.
        rule semaphore() -> bool
            = one_of("semaphore Semaphore sem sem_t") { false }
            / one_of("binary_semaphore binarysemaphore BinarySemaphore binarysem bsem") { true }

        rule waking() -> Waking
            = word("weak") { Waking::Weak }
            / word("busy") { Waking::Busy }
            / one_of("fair strong")? { Waking::Fair }

        rule definitions() -> Vec<Definition> = some_listed(<definition(<first()?>)>)

        rule definition(first: rule<Option<First>>) -> Definition
            // C allows braces round the value of a variable that is no array.
            = quiet!{ name:new_name() becomes() operator("{") v:value() operator("}")
                { Definition::new(name, First::Each(v)) } }
            / name:new_name() bounds:(operator("[") b:bounds()? sign("]") { b })? first:first() {
                let plain = Definition::new(name, first.unwrap_or(First::Zero));
                Definition { bounds: bounds.flatten().map(Into::into), ..plain }
            }

        rule bounds() -> Bounds
            = a:value() b:((operator("..") / operator(":")) b:value() { b })?
                { forms::bounds(a, b) }

        rule first() -> First
            = becomes() operator("[")
                all:some_parted(<value:value() { Repeated { times: None, value } }>, <sign(",")>)
                sign("]")
                { First::List(all) }
            / becomes() operator("{") all:some_parted(<repeated()>, <sign(",")>) sign("}")
                { First::List(all) }
            / becomes() operator("(")
                all:quiet!{ all:some_listed(<repeated()>) operator(")") { all } }
                only_if(all.len() > 1 || all[0].times.is_some()) { First::List(all) }
            / becomes() at:at() word("PTHREAD_MUTEX_INITIALIZER")
                { First::Each(Expr::number(at, 1)) }
            / becomes() v:value() { First::Each(v) }

        rule repeated() -> Repeated = times:index()? value:value() { Repeated { times, value } }

        rule process() -> Declaration
            = word("process") is_type:(word("type") &quiet!{ name() })? name:spelt_name()
                count:(c:count() { Some(c) } / { None }) parameters:parameters()? end()
                body:routine_body(&name) {
                    let parameters = parameters.unwrap_or_default();
                    if count.is_none() && (is_type.is_some() || !parameters.is_empty()) {
                        $source.name_type(&name,
                            Type { process: Some(name.text.clone()), ..Type::default() });
                        forms::procedure(name, parameters, body, true)
                    } else {
                        let count = count.unwrap_or(Count::One);
                        let (declarations, body) = body;
                        Declaration::Process(Process
                            { name: Some(name), count, declarations, body, is_started: false })
                    }
                }

        rule count() -> Count
            = r:bracketed_range() { Count::Each(r) } / n:index() { Count::Many(n) }

        rule bracketed_range() -> Range
            = operator("[") r:range() sign("]") { r } / operator("(") r:range() sign(")") { r }

        rule range() -> Range
            = leading_type()? name:quiet!{ new_name() }
                (quiet!{ becomes() } / word("in") / operator(":")) first:value()
                (needed("to") / operator("..")) last:value() { Range { name, first, last } }

        /// A procedure, or nothing for the prototype of one.
        rule routine(in_body: bool) -> Vec<Declaration>
            = word("procedure") (word("entry") &quiet!{ name() })? typed:return_type()?
                name:routine_name()
                parameters:parameters()? end() body:routine_body(&name)
                { vec![forms::procedure(name, parameters.unwrap_or_default(), body,
                    typed.is_some() || $source.is_pascal)] }
            / word("function") name:new_name() parameters:parameters()? (sign(":") type_name())?
                end()
                body:routine_body(&name)
                { vec![forms::function(name, parameters.unwrap_or_default(), body)] }
            / only_if(!in_body) one_of("static public")* is_atomic:word("atomic")? return_type()
                operator("*")? name:routine_name()
                parameters:parameters() in_c()
                body:(b:routine_body(&name) { Some(b) } / operator(";") { None })
                { Vec::from_iter(body.map(|it| forms::procedure(name, parameters,
                    forms::atomic_if(is_atomic.is_some(), it), true))) }
            / only_if(!in_body) !one_of("switch cobegin parbegin repeat region")
                name:quiet!{ spelt_name() }
                parameters:quiet!{ parameters() } &quiet!{ "{" } in_c() body:routine_body(&name)
                { vec![forms::procedure(name, parameters, body, true)] }
            / only_if(!in_body) pascal() at:at() &word("begin") body:block() operator(".")?
                { vec![forms::procedure(Name { at, text: "main".to_owned() }, Vec::new(),
                    (Vec::new(), body), true)] }

        rule in_c() = ({ $source.is_c.set(!$source.is_pascal) })

        rule return_type() -> () = (word("void") / type_name() {}) &quiet!{ "*" / letter() }

        rule parameters() -> Vec<Parameter>
            = operator("(")
                all:any_parted(<word("void") &quiet!{ ")" } { Vec::new() } / parameter_group()>,
                <operator(",") / operator(";")>) sign(")")
                { all.into_iter().flatten().collect() }

        rule parameter_group() -> Vec<Parameter>
            = by_name:mode()? names:some_listed(<quiet!{ new_name() }>) operator(":")
                t:pascal_type()
                { names.into_iter().map(|it| t.parameter(it, by_name.is_some())).collect() }
            / by_name:mode()? one_of("const volatile")?
                t:(type_name() / word("void") { Type::default() })
                pointer:(operator("*") / operator("&"))* name:quiet!{ new_name() }
                array:(operator("[") value()? sign("]"))?
                { vec![t.parameter(name, by_name.or(array).is_some() || !pointer.is_empty())] }
            / name:new_name() { vec![Parameter { name, by_reference: false }] }

        /// A word that makes a parameter stand for the caller's variable.
        rule mode() -> () = one_of("var ref result") &quiet!{ name() }

        rule routine_body(name: &Name) -> Body
            = only_if(!$source.is_pascal) sign("{")
                body:nested(<d:declarations(true) b:statements(false) sign("}") { (d, b) }>)
                { body }
            / pascal() body:nested(<d:declarations(true) needed("begin") b:statements(false)
                needed("end") { (d, b) }>)
                name_again(name)? { body }

        rule name_again(first: &Name)
            = on_same_line() again:quiet!{ name() }
                only_if(again.text.eq_ignore_ascii_case(&first.text))

        rule monitor() -> Declaration
            = word("monitor") name:name() stated:discipline()? from:position!()
                members:monitor_body(&name) to:position!()
                { $source.monitor(name, stated, members, from..to) }

        rule monitor_body(name: &Name) -> Vec<Declaration>
            = only_if(!$source.is_pascal) operator(";") all:nested(<members()>) { all }
            / only_if(!$source.is_pascal) sign("{")
                all:nested(<all:members() member_or_end() { all }>) { all }
            / pascal() end() all:nested(<pascal_members()>)
                (word("monitor") on_same_line() / name_again(name))? { all }

        rule members() -> Vec<Declaration>
            = first:declarations(false)
                setup:(at:at() one_of("init initialization")? &quiet!{ "{" } b:block() end()
                { forms::initialization(at, b) })? { first.into_iter().chain(setup).collect() }

        rule pascal_members() -> Vec<Declaration>
            = all:(start() !word("begin") d:declaration(false) end() { d })* at:at() word("begin")?
                body:statements(false) needed("end") (end() word("end") &word("monitor"))?
                { all.into_iter().flatten().chain([forms::initialization(at, body)]).collect() }

        rule member_or_end() = sign("}") / expected!("a declaration")

        rule discipline() -> Discipline
            = word("hoare") { Discipline::Hoare }
            / word("mesa") { Discipline::Mesa }
            / word("brinch_hansen") { Discipline::BrinchHansen }
    } };
}
pub(super) use with_declarations;
