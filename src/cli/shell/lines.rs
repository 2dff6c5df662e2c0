//! Finds where a command ends: at an unquoted `;` or line end, as in a POSIX shell.

/// What a character is part of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    /// A quote or a backslash, or what that covers.
    Quoted,
    Comment,
}

/// Follows the quoting of a text, a character at a time.
#[derive(Default)]
pub(super) struct Quoting {
    quote: Option<char>,
    is_escaped: bool,
    is_comment: bool,
    is_in_word: bool,
}

impl Quoting {
    pub(super) fn take(&mut self, c: char) -> Role {
        self.is_comment &= c != '\n';
        if self.is_comment {
            return Role::Comment;
        } else if std::mem::take(&mut self.is_escaped) {
            self.is_in_word |= c != '\n';
            return Role::Quoted;
        }
        match (self.quote, c) {
            (None | Some('"'), '\\') => self.is_escaped = true,
            (Some(quote), _) if quote == c => self.quote = None,
            (Some(_), _) => {}
            (None, '\'' | '"') => {
                self.quote = Some(c);
                self.is_in_word = true;
            }
            (None, '#') if !self.is_in_word => {
                self.is_comment = true;
                return Role::Comment;
            }
            (None, _) => {
                self.is_in_word = !ends_word(c);
                return Role::Plain;
            }
        }
        Role::Quoted
    }

    /// Takes a line and its end, and tells whether the command goes on in the next.
    pub(super) fn goes_on_after(&mut self, line: &str) -> bool {
        for c in line.chars() {
            self.take(c);
        }
        self.take('\n') == Role::Quoted
    }
}

pub(super) fn ends_word(c: char) -> bool {
    c.is_whitespace() || ";|&<>".contains(c)
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Piece<'a> {
    /// How many lines of the text come before its own.
    pub(super) lines_before: u64,
    pub(super) command: &'a str,
}

/// The commands of `text`; at least one, which may be empty.
///
/// What follows `!` or `|` is the system's, and may have a `;` of its own, as a loop does. There
/// a `;` ends the command only before a word that `is_ours`.
pub(super) fn split(text: &str, is_ours: impl Fn(&str) -> bool) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    let mut quoting = Quoting::default();
    let mut start = 0;
    let mut lines_before = 0;
    let mut is_for_system = false;
    for (at, c) in text.char_indices() {
        if quoting.take(c) != Role::Plain {
            continue;
        }
        let rest = &text[at + c.len_utf8()..];
        let next_word = || {
            rest.trim_start()
                .split(ends_word)
                .next()
                .unwrap_or_default()
        };
        if c == '\n' || (c == ';' && (!is_for_system || is_ours(next_word()))) {
            pieces.push(Piece {
                lines_before,
                command: &text[start..at],
            });
            lines_before += text[start..=at].matches('\n').count() as u64;
            start = at + 1;
            is_for_system = false;
        } else if c == '|' || (c == '!' && text[start..at].trim_end().is_empty()) {
            is_for_system = true;
        }
    }
    pieces.push(Piece {
        lines_before,
        command: &text[start..],
    });
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    fn commands(text: &str) -> Vec<(u64, &str)> {
        let pieces = split(text, |word| word == "info");
        pieces
            .iter()
            .map(|piece| (piece.lines_before, piece.command.trim()))
            .collect()
    }

    #[test]
    fn only_unquoted_semicolons_and_line_ends_part_commands() {
        assert_eq!(
            commands("a;b ; c\nd"),
            [(0, "a"), (0, "b"), (0, "c"), (1, "d")]
        );
        assert_eq!(
            commands("a ';\n' \";\" \\; \\\nb; c"),
            [(0, "a ';\n' \";\" \\; \\\nb"), (2, "c")]
        );
        assert_eq!(
            commands("a # it's; b\nc#d; e"),
            [(0, "a # it's; b"), (1, "c#d"), (1, "e")]
        );
        assert_eq!(commands("a | while read x; do b; done; info; c").len(), 3);
        assert_eq!(commands("!cd x; ls;info"), [(0, "!cd x; ls"), (0, "info")]);
    }

    #[test]
    fn a_quote_or_a_final_backslash_goes_on() {
        let mut quoting = Quoting::default();
        let lines = [
            "a 'b \\",
            "c' \"d\\\"",
            "\" \\",
            "| e 'f",
            "' \\\\",
            "a # it's \\",
        ];
        assert_eq!(
            lines.map(|line| quoting.goes_on_after(line)),
            [true, true, true, true, false, false]
        );
    }
}
