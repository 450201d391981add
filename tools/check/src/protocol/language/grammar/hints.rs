//! Turns the place where parsing stopped into what was probably meant.

use super::source::Source;
use crate::protocol::program::Error;

/// The words that can begin a statement or a declaration.
const OPENERS: &str = "shared local const threads process semaphore weak busy fair strong loop \
    while do repeat for if else await assert noncritical critical P V wait signal down up swap \
    skip break atomic region return procedure monitor condition eventcount sequencer broadcast \
    advance idle finally invariant print int bool boolean integer char void var sem cond cobegin \
    parbegin co begin function typedef enum binary mutex";

const BRACES: &str = "a body goes between `{` and `}`, or between `begin` and `end`";
const RECORDS: &str = "there are no records or pointers: use a variable or an array for each field";
const START: &str = "start threads with `cobegin f(0); f(1) coend`, or declare each as a `process`";
const ORDER: &str = "declarations come first, and then either statements or processes";

/// Explains a failure at `offset`, where one of `expected` would have let parsing go on.
pub fn explain(source: &Source, offset: usize, expected: &[&str]) -> Error {
    let start = source.statement.get().min(offset);
    let (statement, rest) = (&source.text[start..], &source.text[offset..]);
    let opener = token(statement);
    if !source.declares(opener)
        && let Some(hint) = about_opener(source, statement, offset - start, expected)
    {
        return source.position(start).error(hint);
    }
    if expected.contains(&"a smaller number") {
        let digits = &source.text[..offset];
        let number = digits.trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let found = token(&source.text[number..]);
        let cause = format!("a number can be at most {}, not {found:.40}", i32::MAX);
        return source.position(number).error(cause);
    }
    if rest.is_empty() {
        let end = source.text.trim_end().len();
        let cause = match expected.contains(&"}") {
            true => "the text ends inside a block: a `}` is missing".to_owned(),
            false if expected.contains(&"end") => {
                "the text ends inside a block: an `end` is missing".to_owned()
            }
            false => format!("expected {}, but the text ends", choices(expected)),
        };
        return source.position(end).error(cause);
    }
    // In `x = y++`, the first `+` was taken for an operator.
    let doubled = ["++", "--"].into_iter().find(|it| {
        source.text[..offset].ends_with(&it[1..]) && rest.starts_with(&it[1..])
            || source.text[..offset].ends_with(it) && expected.contains(&"a value")
    });
    let found = doubled.unwrap_or(token(rest));
    let mut cause = match found {
        "\n" => format!("expected {}, but the line ends", choices(expected)),
        _ if found.starts_with(char::is_control) => {
            format!("expected {}, not {found:?}", choices(expected))
        }
        _ => format!("expected {}, not `{found:.40}`", choices(expected)),
    };
    if let Some(hint) = about_found(opener, found, expected) {
        cause = format!("{cause}: {hint}");
    }
    source.position(offset).error(cause)
}

/// The word or the sign that `text` begins with.
fn token(text: &str) -> &str {
    let word = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    match word {
        Some(0)
            if ["==", "/*", "++", "--", "<<"]
                .iter()
                .any(|it| text.starts_with(it)) =>
        {
            &text[..2]
        }
        Some(0) => &text[..text.ceil_char_boundary(1)],
        _ => &text[..word.unwrap_or(text.len())],
    }
}

fn choices(expected: &[&str]) -> String {
    let quote = |what: &&str| match what.starts_with("a ") {
        true => what.to_string(),
        false => format!("`{what}`"),
    };
    let all: Vec<String> = expected.iter().map(quote).collect();
    all.join(" or ")
}

/// What is wrong with the first word of a statement, if that is where the fault lies.
fn about_opener(
    source: &Source,
    statement: &str,
    stopped_at: usize,
    expected: &[&str],
) -> Option<String> {
    let word = token(statement);
    let after = statement[word.len()..].trim_start();
    let (next, refused) = (token(after), stopped_at == 0);
    // Either no statement begins with the word, or it was taken for a variable to assign to.
    let misread = refused || expected.contains(&"=");
    let is_late = misread && stopped_at <= statement.len() - after.len();
    let hint = match word {
        "else" => "`else` must follow the body of an `if`",
        "AND" | "OR" | "NOT" => "write `and`, `or` and `not` in lower case",
        "elif" | "elsif" | "elseif" => "write `else if`",
        "fi" | "od" | "endif" | "endwhile" | "done" => BRACES,
        "end" | "then" if refused || !source.is_pascal && misread => BRACES,
        "goto" => "the only jumps are `break`, `continue` and `return`: use a loop and a local",
        "switch" | "case" | "default" => "write `if c {..} else if c {..} else {..}`",
        "struct" | "record" | "class" | "union" => RECORDS,
        "typedef" if next == "struct" => RECORDS,
        "float" | "double" | "real" | "string" | "String" => {
            "values are whole numbers: write `int`"
        }
        "pthread_t" | "thread" | "Thread" => START,
        "chan" | "channel" | "mailbox" | "message" | "send" | "receive" => {
            "there are no messages: use a shared variable and a `semaphore`"
        }
        "pthread_cond_t" | "cond_t" => "write `monitor m mesa { condition c .. }`",
        "static" => {
            "a variable that keeps its value is declared at the top, with `shared` or `local`"
        }
        "def" | "fn" | "proc" => "write `procedure name(a, b) {..}`",
        "let" => "declare a variable with `shared`, `local` or a type such as `int`",
        "atomic" if next != "{" && misread => BRACES,
        "idle" | "finally" | "invariant" if is_late => {
            "`idle` stands at the top of a process, and `finally c` and `invariant c` outside any"
        }
        "P" | "V" | "wait" | "signal" | "down" | "up" | "swap" | "broadcast" | "advance"
        | "test_and_set"
            if misread && next != "(" && next != "." =>
        {
            return Some(format!("`{word}` needs parentheses, as in `{word}(..)`"));
        }
        "shared" | "local" if refused => ORDER,
        "const" | "threads" | "semaphore" | "weak" | "busy" | "process" if is_late => ORDER,
        "procedure" | "monitor" | "condition" | "eventcount" | "sequencer" if is_late => ORDER,
        _ if expected.contains(&"a declaration") && refused && !word.is_empty() => {
            let hint = "a monitor holds `shared`, `const`, `condition` and `procedure`";
            return Some(format!(
                "expected a declaration or `}}`, not `{word}`: {hint}"
            ));
        }
        _ if OPENERS.split_whitespace().any(|opener| opener == word) => return None,
        _ if !misread || !word.starts_with(char::is_alphabetic) => return None,
        _ => {
            return Some(match support::nearest(word, OPENERS.split_whitespace()) {
                Some(meant) => format!("`{word}` is not a statement: did you mean `{meant}`?"),
                None if expected.contains(&"a process") => {
                    format!("expected a process, not `{word}`: {ORDER}")
                }
                None if next.starts_with(char::is_alphabetic) => format!(
                    "`{word}` is neither a statement nor a type: declare a variable as `int {next}`, \
                     and write other work as a call such as `{word}()` or as a comment"
                ),
                None if next == ":" => {
                    format!("`{word}:` is a label, and there are none: leave it out")
                }
                None if next == "-" => format!("`{word}` is followed by `-`: {RECORDS}"),
                None => format!("`{word}` is neither a statement nor a declared variable"),
            });
        }
    };
    Some(format!("`{word}` cannot stand here: {hint}"))
}

/// What to write instead of the word or sign at which parsing stopped.
fn about_found(opener: &str, found: &str, expected: &[&str]) -> Option<&'static str> {
    Some(match found {
        "\u{1b}" => "this is a terminal's ANSI colour code, so save the program as plain text",
        "&" => "write `&&` or `and`",
        ">" | "<" if expected.contains(&"a statement") => {
            "give `< .. >` a line of its own and bracket its comparisons, or write `atomic {..}`"
        }
        "|" => "write `||` or `or`",
        "/*" => "this comment has no `*/`",
        "==" if expected.contains(&"=") => "`=` or `:=` assigns, and `==` compares",
        "=" if expected.contains(&"a statement") => {
            "assign to one variable at a time, and put `;` before a `<` that begins a step"
        }
        "++" | "--" => "`x++` and `x--` are statements of their own, and give no value",
        "[" if !expected.contains(&"a value") && opener != "for" => {
            "an array has one index: write `a[i * N + j]`"
        }
        "^" | "~" | "<<" => "there are no operators on bits: write `!=`, `not` or `*`",
        "." if expected.contains(&"a value") => {
            "there is no `...`: write `max(array)`, or use a `for`"
        }
        "." if expected.contains(&"end") => "an `end` is missing above",
        "." => "values are whole numbers",
        "*" if expected.contains(&"=") || expected.contains(&"a name") => RECORDS,
        "record" | "struct" => RECORDS,
        _ if expected.contains(&"a type") => {
            "the types are `integer`, `boolean`, `semaphore`, `condition` and arrays of one index"
        }
        _ if expected.contains(&"oc") || expected.contains(&"coend") => {
            "write `cobegin a(); b() coend` or `co a() // b() oc`"
        }
        "}" if matches!(expected, [] | ["a statement" | "a process"]) => {
            "it may close one block too many"
        }
        _ if opener == "monitor" => "write `monitor m hoare {..}`, or `mesa` or `brinch_hansen`",
        _ if opener == "procedure" || opener == "void" => "write `procedure name(a, b) {..}`",
        _ if opener == "process" => {
            "write `process p {..}`, `process p[2] {..}` or `process p[i = 1 to 2] {..}`"
        }
        _ if opener == "region" && expected.contains(&"{") => "write `region r when c {..}`",
        "}" if expected.contains(&">") => "a step that begins with `<` ends with `>`",
        "{" if expected.contains(&"a statement") => {
            "the statement before it has no body; `critical` stands alone"
        }
        _ if expected.contains(&"a process") => ORDER,
        _ if opener == "for" => "write `for i in 0..3 {..}`, or `0..=2` to include the end",
        _ if expected.contains(&"{") => BRACES,
        _ if opener == "shared" && expected.contains(&"=") => {
            "write `shared x = 0`, with a first value"
        }
        _ => return None,
    })
}
