//! What `print` and its other spellings print.

use super::scope::Scope;
use super::syntax::{Argument, Call, Term};
use crate::protocol::program::{Error, Piece};

impl Scope<'_> {
    /// Each argument, with nothing between them.
    pub fn pieces(&self, arguments: &[Argument]) -> Result<Vec<Piece>, Error> {
        let piece = |argument: &Argument| match &argument.value.term {
            Term::Text(text) => Ok(Piece::Text(text.clone())),
            _ => self.expr(&argument.value).map(Piece::Value),
        };
        arguments.iter().map(piece).collect()
    }

    /// The format of a `printf`, with its other arguments in their places.
    pub fn formatted(&self, call: &Call) -> Result<Vec<Piece>, Error> {
        let wrong = || {
            call.name.at.error(
                "`printf` needs a text with a `%d` for each value, as in `printf(\"%d\", x)`",
            )
        };
        let mut values = self.pieces(&call.arguments)?.into_iter();
        let Some(Piece::Text(format)) = values.next() else {
            return Err(wrong());
        };
        let (mut pieces, mut rest) = (Vec::new(), format.as_str());
        while let Some((before, after)) = rest.split_once('%') {
            pieces.push(Piece::Text(before.to_owned()));
            let after = after.trim_start_matches(|c: char| c == 'l' || c.is_ascii_digit());
            pieces.push(match after.chars().next() {
                Some('%') => Piece::Text("%".to_owned()),
                Some('d' | 'i' | 'u' | 's') => values.next().ok_or_else(wrong)?,
                _ => return Err(wrong()),
            });
            rest = &after[1..];
        }
        pieces.push(Piece::Text(rest.to_owned()));
        match values.next() {
            Some(_) => Err(wrong()),
            None => Ok(pieces),
        }
    }
}
