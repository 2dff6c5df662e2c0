//! What may stand at the cursor. It follows the grammar: a value's name says what it takes.

use std::path::PathBuf;

use clap::{Arg, Command};

use super::help::OWN_COMMANDS;
use crate::cli::grammar;
use crate::database::Database;

const OF_EXPRESSIONS: [&str; 11] = [
    "present(", "absent(", "total(", "min(", "max(", "mean(", "gc()", "in(", "and", "or", "not",
];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate {
    /// What a list of candidates shows.
    pub(super) label: String,
    /// What takes the place of the part that was typed, before the shell's quoting.
    pub(super) text: String,
    /// Whether nothing can follow it in the same word.
    pub(super) ends_word: bool,
}

/// The end of a word, and what it could become.
pub(super) type Offer<'a> = (&'a str, Vec<Candidate>);

pub(super) struct Candidates<'a> {
    pub(super) database: Option<&'a Database>,
    /// What to put around an odd name in an expression, which is not the quote around that.
    pub(super) inner_quote: char,
}

impl Candidates<'_> {
    /// For a `word` that follows the words `before`.
    pub(super) fn offer<'w>(&self, before: &[&str], word: &'w str) -> Offer<'w> {
        let grammar = grammar();
        let commands = || {
            subcommands(&grammar)
                .filter(|&name| name != "shell")
                .chain(OWN_COMMANDS)
        };
        match before.strip_prefix(&["kmerlite"]).unwrap_or(before) {
            [] => starting(word, commands(), true),
            ["help"] => starting(word, commands().chain(["where"]), true),
            ["open" | "source"] => paths(word),
            ["timer" | "pager"] => starting(word, ["on", "off"], true),
            [own, ..] if OWN_COMMANDS.contains(own) && *own != "help" => (word, Vec::new()),
            before => self.in_command(&grammar, before, word),
        }
    }

    fn in_command<'w>(&self, mut command: &Command, before: &[&str], word: &'w str) -> Offer<'w> {
        // The flag whose value comes next.
        let mut open_flag = None;
        let mut positionals = 0;
        for earlier in before {
            if open_flag.take().is_some() {
                continue;
            }
            match command.find_subcommand(earlier) {
                Some(subcommand) => command = subcommand,
                None if earlier.starts_with('-') && earlier.len() > 1 => {
                    open_flag =
                        find_flag(command, earlier).filter(|flag| flag.get_action().takes_values());
                }
                None => positionals += 1,
            }
        }
        if open_flag.is_none() && word.starts_with('-') {
            let joined = word
                .split_once('=')
                .and_then(|(name, value)| Some((find_flag(command, name)?, value)));
            if let Some((flag, value)) = joined {
                return self.values(flag, value);
            }
            let flags = command
                .get_arguments()
                .filter(|flag| !flag.is_hide_set())
                .filter_map(Arg::get_long);
            return starting(word, flags.map(|long| format!("--{long}")), true);
        }
        match open_flag.or_else(|| command.get_positionals().take(positionals + 1).last()) {
            Some(argument) => self.values(argument, word),
            None => starting(word, subcommands(command), true),
        }
    }

    fn values<'w>(&self, argument: &Arg, word: &'w str) -> Offer<'w> {
        let database = self.database.into_iter();
        let value_name = argument.get_value_names().and_then(<[_]>::first);
        match value_name.map_or("", |name| name.as_str()) {
            "A,B" => {
                // A name may itself hold a comma.
                let (_, whole) = self.choosers(word, false);
                match word.rsplit_once(',') {
                    Some((_, last)) if whole.is_empty() => self.choosers(last, false),
                    _ => (word, whole),
                }
            }
            "SAMPLE" => self.choosers(word, true),
            "OLD" => starting(word, self.samples(), true),
            "TRAIT" => starting(word, self.traits(), true),
            "TRAITS" => starting(
                word.rsplit(',').next().unwrap_or(word),
                self.traits(),
                false,
            ),
            "GROUP" => starting(word, database.flat_map(Database::group_names), true),
            "SET" => starting(word, database.flat_map(Database::set_names), true),
            "GRAPH" => starting(
                word,
                database.flat_map(|database| database.contents().countgraphs.keys()),
                true,
            ),
            "EXPR" => self.in_expression(word),
            "FILE" | "DB" | "DIR" | "FASTA" | "F.svg" | "R1" | "R2" => paths(word),
            _ => starting(
                word,
                argument
                    .get_possible_values()
                    .iter()
                    .map(|value| value.get_name()),
                true,
            ),
        }
    }

    fn samples(&self) -> impl Iterator<Item = &str> {
        self.database
            .into_iter()
            .flat_map(Database::sample_names)
            .map(String::as_str)
    }

    fn traits(&self) -> impl Iterator<Item = &str> {
        let names = self
            .database
            .and_then(|database| database.trait_names().ok());
        names.into_iter().flatten()
    }

    /// Whatever chooses samples.
    fn choosers<'w>(&self, typed: &'w str, ends_word: bool) -> Offer<'w> {
        let groups = self.database.into_iter().flat_map(Database::group_names);
        let (_, mut candidates) = starting(typed, self.samples().chain(groups), ends_word);
        // A trait's name goes on with a relation and a value.
        candidates.extend(starting(typed, self.traits(), false).1);
        candidates.extend(starting(typed, self.tests_of_trait(typed), ends_word).1);
        (typed, candidates)
    }

    /// After `country=` or `country!=`, that test with each of the trait's values.
    fn tests_of_trait(&self, typed: &str) -> Vec<String> {
        let mut tests = Vec::new();
        let traits = self
            .database
            .and_then(|database| database.contents().traits().ok());
        for known in traits.into_iter().flat_map(|traits| traits.iter()) {
            for relation in ["=", "!="] {
                let start = format!("{}{relation}", known.name);
                if typed.starts_with(&start) {
                    tests.extend(
                        known
                            .values()
                            .map(|(_, value)| format!("{start}{}", value.text())),
                    );
                }
            }
        }
        tests
    }

    fn in_expression<'w>(&self, expression: &'w str) -> Offer<'w> {
        let Place {
            function,
            quote,
            start,
        } = Place::at_end_of(expression);
        let typed = &expression[start..];
        let name = match quote {
            Some(quote) => typed[1..].replace(&format!("{quote}{quote}"), &quote.to_string()),
            None => typed.into(),
        };
        let (_, mut candidates) = match function {
            "in" => starting(
                &name,
                self.database.into_iter().flat_map(Database::set_names),
                true,
            ),
            "" => starting(&name, self.samples(), true),
            _ => self.choosers(&name, true),
        };
        for candidate in &mut candidates {
            // A trait's name does not end the word, and the test that it begins needs quotes.
            if quote.is_some() || !candidate.ends_word || !is_plain_name(&candidate.text) {
                let quote = quote.unwrap_or(self.inner_quote).to_string();
                let closing = if candidate.ends_word {
                    quote.as_str()
                } else {
                    ""
                };
                candidate.text = format!(
                    "{quote}{}{closing}",
                    candidate.text.replace(&quote, &quote.repeat(2))
                );
            }
            candidate.ends_word = false;
        }
        if function.is_empty() {
            candidates.extend(starting(typed, OF_EXPRESSIONS, false).1);
        }
        (typed, candidates)
    }
}

/// Where in an expression the cursor is.
struct Place<'a> {
    /// The function whose parentheses it is in, or nothing.
    function: &'a str,
    /// The quote that is open.
    quote: Option<char>,
    /// Where the name that is being typed starts, with any quote.
    start: usize,
}

impl<'a> Place<'a> {
    fn at_end_of(expression: &'a str) -> Self {
        let mut place = Self {
            function: "",
            quote: None,
            start: 0,
        };
        for (at, c) in expression.char_indices() {
            match (place.quote, c) {
                (Some(quote), _) if quote == c => place.quote = None,
                (Some(_), _) => {}
                (None, '"' | '\'') => {
                    place.quote = Some(c);
                    // A doubled quote is part of the name that the first began.
                    if !expression[place.start..at].starts_with(c) {
                        place.start = at;
                    }
                }
                (None, _) if c.is_whitespace() || "(),<>=!+*/".contains(c) => {
                    let word = &expression[place.start..at];
                    if c == '(' && OF_EXPRESSIONS.contains(&format!("{word}(").as_str()) {
                        place.function = word;
                    } else if c == ')' {
                        place.function = "";
                    }
                    place.start = at + c.len_utf8();
                }
                (None, _) => {}
            }
        }
        place
    }
}

/// Whether an expression takes it without quotes.
fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || matches!(c, '_' | '.'))
        && !OF_EXPRESSIONS
            .iter()
            .any(|keyword| keyword.eq_ignore_ascii_case(name))
}

fn starting(
    typed: &str,
    names: impl IntoIterator<Item = impl AsRef<str>>,
    ends_word: bool,
) -> Offer<'_> {
    let fitting = names
        .into_iter()
        .filter(|name| name.as_ref().starts_with(typed));
    let candidates = fitting.map(|name| Candidate {
        label: name.as_ref().into(),
        text: name.as_ref().into(),
        ends_word,
    });
    (typed, candidates.collect())
}

/// The files and folders that `word` could name. Hidden ones are offered once their dot is typed.
pub(super) fn paths(word: &str) -> Offer<'_> {
    let (folder, typed) = word.split_at(word.rfind('/').map_or(0, |slash| slash + 1));
    let folder = match (folder.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(".").join(folder),
    };
    let mut candidates = Vec::new();
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let Ok(mut name) = entry.file_name().into_string() else {
            continue;
        };
        if name.starts_with(typed) && !(typed.is_empty() && name.starts_with('.')) {
            let is_folder = entry.path().is_dir();
            name.extend(is_folder.then_some('/'));
            candidates.push(Candidate {
                label: name.clone(),
                text: name,
                ends_word: !is_folder,
            });
        }
    }
    (typed, candidates)
}

fn subcommands(command: &Command) -> impl Iterator<Item = &str> {
    command
        .get_subcommands()
        .filter(|subcommand| !subcommand.is_hide_set())
        .map(Command::get_name)
}

fn find_flag<'a>(command: &'a Command, word: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|flag| {
        flag.get_long()
            .is_some_and(|long| word == format!("--{long}"))
            || flag
                .get_short()
                .is_some_and(|short| word == format!("-{short}"))
    })
}
