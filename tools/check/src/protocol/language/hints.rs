//! Turns the place where parsing stopped into what was probably meant.

use super::source::Source;
use crate::protocol::program::Error;

/// The words that can begin a statement or a declaration.
const OPENERS: &str = "shared local const threads process semaphore weak busy fair strong loop \
    while do repeat for if else await assert noncritical critical P V wait signal down up swap \
    skip break atomic region return procedure monitor condition eventcount sequencer broadcast \
    advance";

const BRACES: &str = "a body goes between `{` and `}`";
const ORDER: &str = "declarations come first, and then either statements or processes";

/// Explains a failure at `offset`, where one of `expected` would have let parsing go on.
pub fn explain(source: &Source, offset: usize, expected: &[&str]) -> Error {
    let start = source.statement.get().min(offset);
    let (statement, rest) = (&source.text[start..], &source.text[offset..]);
    let opener = token(statement);
    if !source.declares(opener)
        && let Some(hint) = about_opener(statement, offset - start, expected)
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
            false => format!("expected {}, but the text ends", choices(expected)),
        };
        return source.position(end).error(cause);
    }
    let found = token(rest);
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
        Some(0) if text.starts_with("==") || text.starts_with("/*") => &text[..2],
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
fn about_opener(statement: &str, stopped_at: usize, expected: &[&str]) -> Option<String> {
    let word = token(statement);
    let after = statement[word.len()..].trim_start();
    let (next, refused) = (token(after), stopped_at == 0);
    // Either no statement begins with the word, or it was taken for a variable to assign to.
    let misread = refused || expected.contains(&"=");
    let is_late = misread && stopped_at <= statement.len() - after.len();
    let hint = match word {
        "else" if expected.contains(&"{") => BRACES,
        "else" => "`else` must follow the `}` of an `if`",
        "AND" | "OR" | "NOT" => "write `and`, `or` and `not` in lower case",
        "elif" | "elsif" | "elseif" => "write `else if`",
        "begin" | "end" | "then" | "fi" | "od" | "endif" | "endwhile" => BRACES,
        "goto" | "continue" => "the only jumps are `break` and `return`: use a loop and a local",
        "void" | "function" | "def" | "fn" | "proc" => "write `procedure name(a, b) {..}`",
        "cond" => "write `condition`",
        "atomic" if next != "{" => BRACES,
        "int" | "integer" | "bool" | "boolean" | "var" | "let" => {
            "variables have no types: declare them with `shared` or `local`"
        }
        "non" => "write `noncritical` as one word",
        "me" | "other" => "`me` and `other` cannot be changed",
        "P" | "V" | "wait" | "signal" | "down" | "up" | "swap" | "broadcast" | "advance"
        | "test_and_set"
            if misread && next != "(" && next != "." =>
        {
            return Some(format!("`{word}` needs parentheses, as in `{word}(..)`"));
        }
        "process" if expected.contains(&"a declaration") => "the monitor above it lacks its `}`",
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
            let words = OPENERS.split_whitespace().chain(["read", "write"]);
            return Some(match support::nearest(word, words) {
                Some(meant) => format!("`{word}` is not a statement: did you mean `{meant}`?"),
                None if expected.contains(&"a process") => {
                    format!("expected a process, not `{word}`: {ORDER}")
                }
                None => format!("`{word}` is neither a statement nor a declared variable"),
            });
        }
    };
    Some(format!("`{word}` cannot stand here: {hint}"))
}

/// What to write instead of the word or sign at which parsing stopped.
fn about_found(opener: &str, found: &str, expected: &[&str]) -> Option<&'static str> {
    Some(match found {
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
        "-" | "+" if expected.contains(&"a statement") => "write `x--` or `x++`, after the name",
        "}" if matches!(expected, [] | ["a statement" | "a process"]) => {
            "it may close one block too many"
        }
        _ if expected.contains(&"hoare") => "say who runs after a signal: `monitor m hoare {..}`",
        _ if opener == "procedure" => "write `procedure name(a, b) {..}`, with no types",
        _ if opener == "region" && expected.contains(&"{") => "write `region r when c {..}`",
        "}" if expected.contains(&">") => "a step that begins with `<` ends with `>`",
        "{" if expected.contains(&"a statement") => {
            "the statement before it has no body; `critical` stands alone"
        }
        _ if expected.contains(&"a process") => ORDER,
        _ if opener == "for" => "write `for i in 0..3 {..}`, or `0..=2` to include the end",
        _ if expected.contains(&"{") => BRACES,
        _ if opener == "shared" && expected.contains(&"=") => {
            "write `shared x = 0`, with a first value and no type"
        }
        _ if expected.contains(&"=") && ["semaphore", "weak", "busy"].contains(&opener) => {
            "a semaphore needs a first value, as in `semaphore s = 1`"
        }
        _ => return None,
    })
}
