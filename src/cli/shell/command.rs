//! Makes a command of the program out of words that were typed in the shell.

use super::help::{OWN_COMMANDS, instead_of};
use super::lines::{self, Piece};
use super::words::{self, Parsed};
use crate::cli::grammar::{Invocation, is_command, parse};
use crate::cli::outputs::no_table;
use crate::error::{Error, Result, excerpt};
use crate::kmer::alphabet::{is_base, is_iupac, looks_like_nucleotides};

/// Whether a command may start with `word`. Short sequences are left out, since `cat` is one.
pub(super) fn is_first_word(word: &str) -> bool {
    is_command(word)
        || OWN_COMMANDS.contains(&word)
        || word == "kmerlite"
        || word.starts_with('!')
        || (word.len() > 3 && is_sequence(word))
}

fn is_sequence(word: &str) -> bool {
    let is_coded =
        word.len() > 3 && word.bytes().all(is_iupac) && looks_like_nucleotides(word.as_bytes());
    is_coded || word.bytes().all(is_base)
}

pub(super) fn split(text: &str) -> Vec<Piece<'_>> {
    lines::split(text, is_first_word)
}

/// The words without a leading `kmerlite`, or the dot that sqlite3's users put before `.quit`.
pub(super) fn without_prefix(words: &[String]) -> Vec<&str> {
    let mut words: Vec<&str> = words.iter().map(String::as_str).collect();
    if words.first() == Some(&"kmerlite") {
        words.remove(0);
    }
    if let Some(first) = words.first_mut()
        && let Some(own) = first
            .strip_prefix('.')
            .filter(|own| OWN_COMMANDS.contains(own))
    {
        *first = own;
    }
    words
}

/// A command, or the help that it asks for.
pub(super) enum Request {
    Run(Box<Invocation>),
    Help(String),
}

pub(super) fn parse_words(words: &[&str]) -> Result<Request> {
    let first = words.first().copied().unwrap_or_default();
    if let Some(advice) = instead_of(first) {
        return Err(Error::usage(format_args!(
            "no command is named '{}'; {advice}",
            excerpt(first.as_bytes())
        )));
    }
    let lookup = (is_sequence(first) && !is_command(first)).then_some(&"lookup");
    let line = ["kmerlite"].iter().chain(lookup).chain(words);
    match parse(line.map(Into::into).collect(), true) {
        Ok(invocation) => Ok(Request::Run(Box::new(invocation))),
        Err(help) if !help.use_stderr() => Ok(Request::Help(help.render().ansi().to_string())),
        Err(_) if looks_like_sql(words) => Err(Error::usage(
            "this is not SQL; write select --where 'EXPR', and see `help where`",
        )),
        Err(error) => Err(misuse(&error, first)),
    }
}

fn looks_like_sql(words: &[&str]) -> bool {
    let is_clause =
        |word: &&str| word.eq_ignore_ascii_case("from") || word.eq_ignore_ascii_case("where");
    words
        .first()
        .is_some_and(|first| first.eq_ignore_ascii_case("select"))
        && words.iter().any(is_clause)
}

/// clap's message, with the shell's way to help in place of the program's usage.
fn misuse(error: &clap::Error, first: &str) -> Error {
    let message = error.to_string();
    let is_for_program =
        |part: &&str| part.starts_with("Usage:") || part.starts_with("For more information");
    let parts: Vec<&str> = message
        .trim_start_matches("error: ")
        .split("\n\n")
        .filter(|part| !is_for_program(part))
        .collect();
    let help = if is_command(first) {
        format!("`help {first}` lists its options")
    } else {
        "`help` lists the commands".into()
    };
    Error::usage(format_args!("{}\n  {help}", parts.join("\n").trim_end()))
}

/// The one command of a line that has no redirection, and is not one of the shell's own.
pub(in crate::cli) fn parse_plain_line(line: &str) -> Result<Invocation> {
    let mut commands = Vec::new();
    for piece in split(line) {
        commands.push(words::parse(piece.command)?);
    }
    commands.retain(|command| *command != Parsed::default());
    let words = match &commands[..] {
        [] => Vec::new(),
        [Parsed { words, tail: None }] => without_prefix(words),
        [_] => {
            return Err(Error::usage(
                "the table goes to the caller, so leave out '>' and '|'",
            ));
        }
        _ => return Err(Error::usage("only one command can be given here")),
    };
    if words
        .first()
        .is_none_or(|first| OWN_COMMANDS.contains(first) || first.starts_with('!'))
    {
        return Err(no_table());
    }
    match parse_words(&words)? {
        Request::Run(invocation) => Ok(*invocation),
        Request::Help(_) => Err(no_table()),
    }
}
