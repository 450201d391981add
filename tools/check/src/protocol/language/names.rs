//! What a name means if the protocol does not define it.

/// A part of a thread's round, which a name or a comment may stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Critical,
    Noncritical,
}

/// How the names of the sections begin.
const SECTIONS: [(&str, Section); 4] = [
    ("critical", Section::Critical),
    ("noncritical", Section::Noncritical),
    ("remainder", Section::Noncritical),
    ("otherstuff", Section::Noncritical),
];

/// Each built-in call: our name for it, how it is used, and its other spellings in `plain` form.
const BUILT_IN: [(&str, &str, &str); 28] = [
    ("P", "P(s)", "semwait semwaitb waitb"),
    ("V", "V(s)", "semsignal semsignalb signalb sempost"),
    ("down", "down(s)", ""),
    ("up", "up(s)", ""),
    (
        "lock",
        "lock(m)",
        "acquire mutexlock pthreadmutexlock lockacquire",
    ),
    (
        "unlock",
        "unlock(m)",
        "release mutexunlock pthreadmutexunlock lockrelease",
    ),
    (
        "initial",
        "initial(s, n)",
        "initialsem seminit initsem init semaphoreinitialize",
    ),
    ("wait", "wait(s)` or `wait(c, rank)", "cwait waitc delay"),
    (
        "signal",
        "signal(s)",
        "csignal signalc resume notify cnotify",
    ),
    (
        "broadcast",
        "broadcast(c)",
        "signalall notifyall cbroadcast",
    ),
    ("empty", "empty(c)", ""),
    ("queue", "queue(c)", "nonempty"),
    ("minrank", "minrank(c)", ""),
    ("swap", "swap(x, y)", "exchange"),
    ("test_and_set", "test_and_set(x)", "ts tas"),
    ("fetch_and_add", "fetch_and_add(x, n)", "fa faa"),
    ("compare_and_swap", "compare_and_swap(x, expected, new)", ""),
    ("advance", "advance(e)", ""),
    ("await", "await(e, n)", ""),
    ("read", "read(e)", ""),
    ("ticket", "ticket(t)", ""),
    ("max", "max(a, b)` or `max(array)", "maximum"),
    ("min", "min(a, b)` or `min(array)", "minimum"),
    ("print", "print(\"text\", x)", ""),
    ("println", "println(\"text\", x)", "writeln puts"),
    ("printf", "printf(\"%d\", x)", ""),
    ("write", "write(\"text\", x)", ""),
    (
        "fence",
        "fence",
        "mfence memorybarrier memoryfence syncsynchronize",
    ),
];

/// Calls that would do something to other threads or to the course of this one, so that it would
/// be wrong to pass over them. Each group comes with our form of it.
const UNSUPPORTED: [(&str, &str); 9] = [
    (
        "sleep wakeup wake block unblock suspend park unpark",
        "define it, or use a `semaphore` or a monitor's `condition`",
    ),
    (
        "send receive recv synchsend",
        "there are no messages: use a shared variable and a `semaphore`",
    ),
    (
        "fork join spawn pthreadcreate pthreadjoin createthread threadcreate",
        "start threads with `cobegin f(0); f(1) coend`, or declare each as a `process`",
    ),
    (
        "pthreadcondwait pthreadcondsignal pthreadcondbroadcast condwait condsignal",
        "write `monitor m mesa {..}`, with `wait(c)` and `signal(c)` in its procedures",
    ),
    ("inc dec increment decrement", "write `x := x + 1` or `x++`"),
    ("exit abort halt goto", "write `return` or `break`"),
    (
        "testset cas tsl xchg compareandset",
        "books differ on what it gives: define it, or use `test_and_set(x)` or \
         `compare_and_swap(x, expected, new)`",
    ),
    (
        "idle finally invariant",
        "`idle` stands at the top of a process, and `finally c` and `invariant c` outside any",
    ),
    (
        "barrier trylock semtrywait enterregion leaveregion entercs leavecs exitcs entrysection \
         exitsection entryprotocol exitprotocol preprotocol postprotocol csenter csexit \
         disableinterrupts enableinterrupts",
        "it would have to hold threads back, so define it with `procedure`",
    ),
];

/// A name in lower case, and without its underscores.
pub fn plain(name: &str) -> String {
    name.to_lowercase().replace('_', "")
}

impl Section {
    /// The section that a call of this name stands for.
    pub fn named(name: &str) -> Option<Self> {
        let name = plain(name);
        let name = name.strip_prefix("do").unwrap_or(&name);
        match name.trim_end_matches(|c: char| c.is_ascii_digit()) {
            "cs" | "crit" | "critsec" | "critsect" | "critsection" => Some(Self::Critical),
            "rem" | "ncs" | "noncs" | "noncrit" => Some(Self::Noncritical),
            _ => SECTIONS
                .iter()
                .find(|it| name.starts_with(it.0))
                .map(|it| it.1),
        }
    }
}

/// Our name for a built-in call, and how it is used.
pub fn built_in(name: &str) -> Option<(&'static str, &'static str)> {
    let name = plain(name);
    let is_it = |it: &&(&str, &str, &str)| {
        plain(it.0) == name || it.2.split_whitespace().any(|it| it == name)
    };
    BUILT_IN.iter().find(is_it).map(|it| (it.0, it.1))
}

/// Whether the name of a built-in call is also a likely name for other work.
pub fn is_everyday(name: &str) -> bool {
    [
        "read", "write", "delay", "init", "resume", "queue", "advance", "exchange",
    ]
    .contains(&&*plain(name))
}

/// Whether it is a call of POSIX for which the declaration of a semaphore has done enough.
pub fn does_nothing(name: &str) -> bool {
    ["semdestroy", "pthreadmutexinit", "pthreadmutexdestroy"].contains(&&*plain(name))
}

/// What to write instead of a call that must not be passed over.
pub fn unsupported(name: &str) -> Option<&'static str> {
    let name = plain(name);
    let group = UNSUPPORTED
        .iter()
        .find(|it| it.0.split_whitespace().any(|it| it == name));
    let guards = ["critical", "mutex", "semaphore", "unlock", "atomic"]
        .iter()
        .any(|it| name.contains(it))
        || name.starts_with("lock")
        || name.ends_with("lock") && !name.ends_with("block") && !name.ends_with("clock");
    let [.., holds_back] = &UNSUPPORTED;
    group.or(guards.then_some(holds_back)).map(|it| it.1)
}

/// The use of the built-in call, or the statement, that a name may be a slip for.
pub fn slip_for(name: &str, has_arguments: bool) -> Option<String> {
    for (section, _) in SECTIONS {
        let start: String = plain(name).chars().take(section.len() + 1).collect();
        let mut starts =
            (0..3).map(|less| &start[..start.floor_char_boundary(section.len() + 1 - less)]);
        if starts.any(|it| {
            it.len() + 1 >= section.len() && strsim::damerau_levenshtein(it, section) <= 1
        }) {
            return Some(section.to_owned());
        }
    }
    if !has_arguments {
        return support::nearest(
            name,
            ["fence", "break", "continue", "return", "skip", "idle"],
        )
        .map(str::to_owned);
    }
    // The others are everyday words, which many a harmless name is close to.
    let distinct = [
        "down",
        "wait",
        "signal",
        "broadcast",
        "swap",
        "advance",
        "minrank",
        "printf",
    ];
    let all = BUILT_IN
        .iter()
        .flat_map(|it| it.2.split_whitespace().chain([it.0]));
    let known = all.filter(|it| it.len() > 6 && *it != "initial" || distinct.contains(it));
    match support::nearest(name, known.chain(["assert", "await"]))? {
        "assert" => Some("assert c".to_owned()),
        meant => built_in(meant).map(|(ours, usage)| usage.replace(ours, meant)),
    }
}
