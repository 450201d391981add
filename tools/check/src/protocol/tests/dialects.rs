//! Signs that mean something else in C or Pascal than in our notation.

use super::{MAX_STATES, flaw, printed, refusal};

fn in_c(body: &str) -> String {
    format!(
        "int x = -7, y;\nvoid p() {{ {body} }}\nvoid q() {{ }}\nvoid main() {{ parbegin(p, q); }}"
    )
}

fn in_pascal(body: &str) -> String {
    format!(
        "program t; var x, i, n: integer; a, b, c: boolean;\nprocedure p; begin {body} end;\n\
         procedure q; begin end;\nbegin parbegin p; q parend end."
    )
}

#[test]
fn arithmetic_is_that_of_the_notation() {
    for text in [
        in_c("assert(x / 2 == -3 && x % 2 == -1 && 010 == 8); x %= 4; assert(x == -3);"),
        in_pascal("x := -7; assert(x div 2 = -3); assert(x mod 2 = 1)"),
        in_pascal(
            "x := 7; assert(-x mod 5 = -2); assert((-x) mod 5 = 3); assert((1 - x) mod 5 = 4)",
        ),
        format!("int z = 010;\n{}", in_c("assert(z == 8);")),
        "shared x = -7\nassert x / 2 == -4 and x % 2 == 1 and 010 == 10".to_owned(),
    ] {
        assert!(flaw(&text).is_none(), "{}", printed(&text));
    }
}

#[test]
fn pascal_works_out_the_end_of_a_loop_once() {
    let counts = |rounds: i32| {
        let body = "n := 3; for i := 1 to n do begin n := n - 1; x := x + 1 end";
        flaw(&in_pascal(&format!("{body}; assert(x = {rounds})"))).is_none()
    };
    assert!(counts(3) && !counts(2));
}

#[test]
fn what_would_be_misread_is_refused() {
    for (text, hint) in [
        (in_c("while (y && (x = 1));"), "write `==`"),
        (in_pascal("x := 7 / 2"), "write `div`"),
        (in_pascal("assert(c = a or b)"), "put brackets"),
        (in_pascal("assert(a and b <> c)"), "put brackets"),
    ] {
        let cause = refusal(&text, MAX_STATES);
        assert!(cause.contains(hint), "{cause}");
    }
    let clear = "a := true; assert((c = b) or b); assert(a and x = 0); assert(a = true and x = 0); \
                 assert(not c and a)";
    assert!(flaw(&in_pascal(clear)).is_none());
}

#[test]
fn a_type_with_a_range_gets_a_note() {
    assert!(printed(&in_c("unsigned char t = 255; t++;")).contains("neither wraps"));
    assert!(!printed(&in_c("int t = 255; t++;")).contains("neither wraps"));
}

#[test]
fn a_comment_is_the_section_of_a_thread_that_has_no_other() {
    let with = |entry: &str| {
        format!(
            "int lock;\n\
             void p() {{ while (1) {{ while (lock); lock = 1; critical_section(); lock = 0; }} }}\n\
             void q() {{ while (1) {{ {entry} /* critical section */ lock = 0; }} }}\n\
             void main() {{ parbegin(p, q); }}"
        )
    };
    assert!(printed(&with("while (lock); lock = 1;")).contains("BROKEN: mutual exclusion"));
    assert!(printed(&with("")).contains("line 3 speaks of a critical section"));
}

#[test]
fn books_may_put_a_number_in_braces_and_a_section_in_angles() {
    let room = "semaphore room = {1};\nvoid p() { semWait(room); critical(); semSignal(room); }\n\
                void main() { parbegin(p, p); }";
    assert!(flaw(room).is_none());
    assert!(flaw(&in_pascal("<critical section>; <remainder>")).is_none());
}
