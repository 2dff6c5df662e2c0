//! What the line editor asks of us as a person types: completions, colours and hints.

use std::borrow::Cow;

use rustyline::Context;
use rustyline::completion::{Completer, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hinter, HistoryHinter};

use super::colour::coloured;
use super::complete::complete;
use crate::database::Database;

/// A longer line is a pasted sequence, which would be drawn again for each of its letters.
const LONGEST_COLOURED: usize = 1000;

pub(super) struct Editing {
    database: Option<Database>,
    /// The lines that this one continues, with their ends.
    earlier: String,
}

impl Editing {
    pub(super) fn new(database: Option<Database>, earlier: String) -> Self {
        Self { database, earlier }
    }
}

impl Completer for Editing {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let text = format!("{}{}", self.earlier, &line[..cursor]);
        let (replaced, pairs) = complete(&text, self.database.as_ref());
        // An earlier line cannot be changed.
        Ok(cursor
            .checked_sub(replaced)
            .map_or((cursor, Vec::new()), |start| (start, pairs)))
    }
}

impl Hinter for Editing {
    type Hint = String;

    /// Without colours, a hint would look like something typed.
    fn hint(&self, line: &str, cursor: usize, context: &Context<'_>) -> Option<String> {
        if !console::colors_enabled() || !self.earlier.is_empty() {
            return None;
        }
        let rest = HistoryHinter::new().hint(line, cursor, context)?;
        (rest.len() <= LONGEST_COLOURED && !rest.contains(char::is_control)).then_some(rest)
    }
}

impl Highlighter for Editing {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if console::colors_enabled() && line.len() <= LONGEST_COLOURED {
            coloured(&self.earlier, line).into()
        } else {
            line.into()
        }
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        console::style(hint).dim().to_string().into()
    }

    fn highlight_char(&self, line: &str, _: usize, kind: CmdKind) -> bool {
        console::colors_enabled() && line.len() <= LONGEST_COLOURED && kind != CmdKind::MoveCursor
    }
}

impl rustyline::validate::Validator for Editing {}

impl rustyline::Helper for Editing {}
