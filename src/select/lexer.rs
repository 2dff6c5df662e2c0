//! Cuts an expression into tokens, and points at its faults.

use std::fmt::Display;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::number::Number;

#[derive(Debug, Clone)]
pub(super) enum Kind {
    Number(Number),
    /// A name, a function or a keyword.
    Word,
    Quoted(String),
    Symbol(&'static str),
    End,
}

#[derive(Debug, Clone)]
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) span: Range<usize>,
}

/// Each spelling and what it means, the longer first.
const SYMBOLS: [(&str, &str); 21] = [
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("&&", "and"),
    ("||", "or"),
    ("≤", "<="),
    ("≥", ">="),
    ("<", "<"),
    (">", ">"),
    ("=", "=="),
    ("!", "not"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    ("%", "%"),
    ("≠", "!="),
];

/// The tokens of `text`, ending with [`Kind::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    loop {
        let start = text.len() - rest.len();
        let (kind, length) = token(rest).map_err(|cause| fault(text, start..start, cause))?;
        let is_end = matches!(kind, Kind::End);
        tokens.push(Token {
            kind,
            span: start..start + length,
        });
        if is_end {
            return Ok(tokens);
        }
        rest = rest[length..].trim_start();
    }
}

/// The token that starts `text`, and its length.
fn token(text: &str) -> Result<(Kind, usize), String> {
    let is_in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.');
    let word_end = |from: usize| {
        text[from..]
            .find(|c| !is_in_word(c))
            .map_or(text.len(), |length| from + length)
    };
    match text.chars().next() {
        None => Ok((Kind::End, 0)),
        Some(quote @ ('"' | '\'')) => quoted(text, quote),
        Some(first) if is_in_word(first) => {
            let mut end = word_end(0);
            if text[..end].ends_with(['e', 'E'])
                && text[end..].starts_with(['+', '-'])
                && Number::parse(&text[..word_end(end + 1)]).is_some()
            {
                end = word_end(end + 1);
            }
            let keyword = ["and", "or", "not"]
                .into_iter()
                .find(|keyword| text[..end].eq_ignore_ascii_case(keyword));
            Ok((
                keyword
                    .map(Kind::Symbol)
                    .or_else(|| Number::parse(&text[..end]).map(Kind::Number))
                    .unwrap_or(Kind::Word),
                end,
            ))
        }
        Some(other) => match SYMBOLS
            .iter()
            .find(|(spelling, _)| text.starts_with(spelling))
        {
            Some((spelling, symbol)) => Ok((Kind::Symbol(symbol), spelling.len())),
            None if other == '&' => Err("write 'and'".into()),
            None if other == '|' => Err("write 'or'".into()),
            None => Err(format!(
                "{other:?} has no meaning here; put a name that holds it in plain quotes"
            )),
        },
    }
}

/// A doubled quote stands for one.
fn quoted(text: &str, quote: char) -> Result<(Kind, usize), String> {
    let mut name = String::new();
    let mut at = 1;
    loop {
        let length = text[at..].find(quote).ok_or("this quote is never closed")?;
        name.push_str(&text[at..at + length]);
        at += length + 1;
        if !text[at..].starts_with(quote) {
            return Ok((Kind::Quoted(name), at));
        }
        name.push(quote);
        at += 1;
    }
}

/// The cause, then the expression with carets under `span`. A long one is shown around that.
pub(super) fn fault(text: &str, span: Range<usize>, cause: impl Display) -> Error {
    const AROUND: usize = 48;
    let shown = |part: &str| -> Vec<char> {
        part.chars()
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect()
    };
    let mut before = shown(&text[..span.start]);
    let mut after = shown(&text[span.start..]);
    if before.len() > AROUND {
        before.splice(..before.len() - AROUND, ['…']);
    }
    if after.len() > AROUND {
        after.splice(AROUND.., ['…']);
    }
    let (before, after): (String, String) =
        (before.into_iter().collect(), after.into_iter().collect());
    let indent = " ".repeat(unicode_width::UnicodeWidthStr::width(&*before));
    let carets = "^".repeat(text[span].chars().count().clamp(1, AROUND));
    Error::usage(format_args!(
        "{cause}\n  {before}{after}\n  {indent}{carets}"
    ))
}
