//! What the line editor asks of us as a person types: completions, colours and hints.

use std::borrow::Cow;
use std::cell::Cell;

use rustyline::Context;
use rustyline::completion::{Completer, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter, HistoryHinter};

use super::colour::coloured;
use super::complete::complete;
use crate::cli::screen::terminal_size;
use crate::database::Database;

/// A longer line is a pasted sequence, which would be drawn again for each of its letters.
const LONGEST_COLOURED: usize = 1000;

pub(super) struct Editing {
    database: Option<Database>,
    /// The lines that this one continues, with their ends.
    earlier: String,
    prompt_width: usize,
    /// Where on its row the hint starts, while one is shown.
    hint_column: Cell<Option<usize>>,
}

impl Editing {
    pub(super) fn new(database: Option<Database>, earlier: String, prompt_width: usize) -> Self {
        Self {
            database,
            earlier,
            prompt_width,
            hint_column: Cell::new(None),
        }
    }

    /// After Ctrl-C the editor leaves the hint on the row above, where it would pass for typing.
    pub(super) fn erase_hint(&self) {
        if let Some(column) = self.hint_column.take() {
            let erase = format!("\x1B[A\x1B[{}G\x1B[K", column + 1);
            console::Term::stdout().write_line(&erase).ok();
        }
    }
}

/// The rest of a line of the history.
pub(super) struct Rest {
    whole: String,
    /// As much as fits the row.
    shown: String,
}

impl Hint for Rest {
    fn display(&self) -> &str {
        &self.shown
    }

    fn completion(&self) -> Option<&str> {
        Some(&self.whole)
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
    type Hint = Rest;

    fn hint(&self, line: &str, cursor: usize, context: &Context<'_>) -> Option<Rest> {
        self.hint_column.set(None);
        // Without colours, a hint would look like something typed.
        if !console::colors_enabled() || !self.earlier.is_empty() || line.contains(char::is_control)
        {
            return None;
        }
        let column = self.prompt_width + console::measure_text_width(line);
        let room = terminal_size().1.checked_sub(column + 2)?;
        let whole = HistoryHinter::new().hint(line, cursor, context)?;
        let one_line = whole.replace(char::is_control, " ");
        let shown = console::truncate_str(&one_line, room + 1, "…").into();
        self.hint_column.set(Some(column));
        Some(Rest { whole, shown })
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
