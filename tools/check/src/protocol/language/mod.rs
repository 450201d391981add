//! The pseudocode in which the protocols are written, so that the text shown is the text searched.
//!
//! `grammar` turns text into `syntax`, `arrange` finds its threads, `scope` resolves its names, and
//! `compile` makes a `Program`.

mod arrange;
mod builtin;
mod compile;
mod constants;
mod definitions;
mod flow;
mod grammar;
mod macros;
mod marks;
mod names;
mod placeholder;
mod printing;
mod routines;
mod scope;
mod syntax;

use crate::protocol::program::{Error, Program};

/// The language in brief, for `--help`.
pub const GUIDE: &str = "\
Every read or write of a shared variable is one step. The notations of C, Andrews and Pascal are
read too. docs/language.md has the whole language.

  threads 3                       how many threads run the protocol [default: 2]
  process reader[2] {..}          or bodies of their own, each with a count
  const N = 3
  shared turn = 0                 a shared number, or `true` or `false`
  shared flag = [false, false]    a shared array; or `shared flag[N] = false`
  semaphore s = 1                 first come, first served; also `weak`, `busy` or `binary semaphore`
  local mine = 1                  one for each thread; at first 0 if no value is given
  me, other                       this thread's number from 0, and the other's if there are two
  x = y + 1                       or :=, with - * / % == != < <= > >= and or not && || ! ( )
  await x == 0                    spin until it holds
  P(s)  V(s)                      or wait(s) and signal(s); each is one step
  test_and_set(x)  swap(x, y)     each is one step, like fetch_and_add(x, n)
                                  and compare_and_swap(x, expected, new)
  atomic {..}   < .. >            one step, which may begin with an await
  procedure f(a, b) {..}          may have locals, and `return` a value
  monitor m hoare {..}            or mesa, or brinch_hansen; call it with m.f(1, 2)
  condition c                     in a monitor: wait(c), wait(c, rank), signal(c),
                                  broadcast(c), empty(c), minrank(c)
  region r when x > 0 {..}        one thread at a time, once the condition holds
  eventcount e   sequencer t      advance(e), await(e, n), read(e), ticket(t)
  noncritical                     a thread may stay here for ever
  critical                        one thread at a time; also critical(2) and critical read
  assert x != y, \"property\"       must hold whenever a thread is here
  invariant c   finally c         must hold in every state, or when a run is over
  idle   idle when c              at the top of a process: it may be left waiting, if c holds
  print \"text\", x                 every possible output is listed
  fence                           with --memory tso, lets this thread's writes reach memory
  think()                         a call that is not defined takes no step
  loop {..}   while c {..}   if c {..} else {..}   for i in 1..=3 {..}   # comment";

/// Reads a protocol, or says where it goes wrong and what was probably meant.
pub fn parse(text: &str) -> Result<Program, Error> {
    let mut protocol = grammar::parse(text)?;
    let threads = arrange::arrange(&mut protocol)?;
    marks::with_sections(&protocol, |reads_remarks| {
        compile::program(&protocol, &threads, reads_remarks)
    })
}
