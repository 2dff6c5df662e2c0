//! Tab completion, which follows the grammar: an argument's value name says what it takes.

use clap::Arg;
use rustyline::completion::{Completer, FilenameCompleter, Pair};

use super::OWN_COMMANDS;
use super::words::{Scanned, scan};
use crate::cli::grammar;
use crate::database::Database;

const FUNCTIONS: [&str; 8] = [
    "present(", "absent(", "total(", "min(", "max(", "mean(", "gc()", "in(",
];

pub(super) struct Completion {
    database: Option<Database>,
    paths: FilenameCompleter,
}

/// What may stand at the cursor.
enum Expected {
    Words(Vec<String>),
    /// Words within a list or an expression.
    Parts(Vec<String>, fn(char) -> bool),
    Path,
}

impl Completion {
    pub(super) fn new(database: Option<Database>) -> Self {
        Self {
            database,
            paths: FilenameCompleter::new(),
        }
    }

    fn expected(&self, before: &[&str], partial: &str) -> Expected {
        let grammar = grammar();
        let before = before.strip_prefix(&["kmerlite"]).unwrap_or(before);
        let mut command = &grammar;
        let mut option = None;
        let mut positionals = 0;
        let visible = |command: &clap::Command| {
            command
                .get_subcommands()
                .filter(|sub| !sub.is_hide_set())
                .map(|sub| sub.get_name().to_owned())
                .collect::<Vec<_>>()
        };
        match before {
            ["open"] => return Expected::Path,
            ["timer"] => return Expected::Words(vec!["on".into(), "off".into()]),
            [] => {
                return Expected::Words(
                    visible(command)
                        .into_iter()
                        .filter(|name| name != "shell")
                        .chain(OWN_COMMANDS.map(String::from))
                        .collect(),
                );
            }
            _ => {}
        }
        for word in before {
            if option.take().is_some() {
                continue;
            }
            let is_flag = |argument: &&Arg| flags(argument).any(|flag| flag == *word);
            match (
                command.find_subcommand(word),
                command.get_arguments().find(is_flag),
            ) {
                (Some(subcommand), _) => command = subcommand,
                (_, Some(flag)) => option = flag.get_action().takes_values().then_some(flag),
                _ => positionals += 1,
            }
        }
        if option.is_none() && partial.starts_with('-') {
            return Expected::Words(
                command
                    .get_arguments()
                    .flat_map(flags)
                    .filter(|flag| flag.starts_with("--"))
                    .collect(),
            );
        }
        match option.or_else(|| command.get_positionals().take(positionals + 1).last()) {
            Some(argument) => self.values(argument),
            None => Expected::Words(visible(command)),
        }
    }

    fn values(&self, argument: &Arg) -> Expected {
        let contents = || self.database.iter().map(Database::contents);
        let samples = || contents().flat_map(|contents| contents.names().iter().cloned());
        let groups = || {
            contents().flat_map(|contents| contents.groups.iter().map(|group| group.name.clone()))
        };
        let sets = || contents().flat_map(|contents| contents.sets.keys().cloned());
        match argument
            .get_value_names()
            .and_then(<[_]>::first)
            .map_or("", |name| name.as_str())
        {
            "A,B" => Expected::Parts(samples().chain(groups()).collect(), |c| c == ','),
            "SAMPLE" | "OLD" => Expected::Words(samples().chain(groups()).collect()),
            "GROUP" => Expected::Words(groups().collect()),
            "GRAPH" => Expected::Words(
                contents()
                    .flat_map(|contents| contents.countgraphs.keys().cloned())
                    .collect(),
            ),
            "SET" => Expected::Words(sets().collect()),
            "EXPR" => Expected::Parts(
                samples()
                    .chain(groups())
                    .chain(sets())
                    .chain(FUNCTIONS.map(String::from))
                    .collect(),
                |c| " (),<>=+*/\"'".contains(c),
            ),
            "FILE" | "DB" | "DIR" | "FASTA" | "F.svg" | "R1" | "R2" => Expected::Path,
            _ => Expected::Words(
                argument
                    .get_possible_values()
                    .iter()
                    .map(|value| value.get_name().into())
                    .collect(),
            ),
        }
    }
}

fn flags(argument: &Arg) -> impl Iterator<Item = String> {
    argument
        .get_long()
        .map(|long| format!("--{long}"))
        .into_iter()
        .chain(argument.get_short().map(|short| format!("-{short}")))
}

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let Scanned {
            mut words,
            is_in_word,
            open,
            rest,
        } = scan(&line[..cursor]);
        let start = words
            .pop_if(|_| is_in_word)
            .map_or(cursor, |word| word.start);
        let before: Vec<&str> = words.iter().map(|word| word.text.as_str()).collect();
        let (mut names, start, ending) = match self.expected(&before, &line[start..cursor]) {
            _ if !rest.is_empty() => return self.paths.complete_path(line, cursor),
            Expected::Path => return self.paths.complete_path(line, cursor),
            Expected::Words(names) => (names, start, if open.is_none() { " " } else { "" }),
            Expected::Parts(names, parts) => (
                names,
                line[start..cursor]
                    .rfind(parts)
                    .map_or(start, |at| start + at + 1),
                "",
            ),
        };
        let typed = line[start..cursor].trim_start_matches(['\'', '"']);
        let escaped = |name: &str| -> String {
            let needs_backslash =
                |c: &char| open.is_none() && (c.is_whitespace() || "'\"\\>|#*?[]".contains(*c));
            name.chars()
                .flat_map(|c| [Some('\\').filter(|_| needs_backslash(&c)), Some(c)])
                .flatten()
                .collect()
        };
        names.sort_unstable();
        names.dedup();
        let pairs = names.into_iter().map(|name| Pair {
            replacement: escaped(&name) + ending,
            display: name,
        });
        Ok((
            cursor - typed.len(),
            pairs
                .filter(|pair| pair.replacement.starts_with(typed))
                .collect(),
        ))
    }
}

impl rustyline::hint::Hinter for Completion {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completion {}

impl rustyline::validate::Validator for Completion {}

impl rustyline::Helper for Completion {}

#[cfg(test)]
mod tests {
    use rustyline::history::MemHistory;

    use super::*;

    /// What Tab can make of a line, in the sample database.
    fn completed(line: &str) -> Vec<String> {
        let completion = Completion::new(Database::open("sample-db/cohort.kmdb").ok());
        let history = MemHistory::new();
        let context = rustyline::Context::new(&history);
        let (start, pairs) = completion.complete(line, line.len(), &context).unwrap();
        pairs
            .iter()
            .map(|pair| format!("{}{}", &line[..start], pair.replacement))
            .collect()
    }

    #[test]
    fn commands_flags_and_their_values_are_completed() {
        assert_eq!(completed("sam"), ["samples "]);
        assert_eq!(completed("kmerlite qu"), ["kmerlite quit "]);
        assert_eq!(completed("set li"), ["set list "]);
        assert_eq!(completed("select --wh"), ["select --where "]);
        assert_eq!(completed("samples --format j"), ["samples --format json "]);
        assert_eq!(completed("timer o"), ["timer off ", "timer on "]);
        assert!(completed("shel").is_empty());
    }

    #[test]
    fn names_are_completed_in_lists_and_expressions() {
        assert_eq!(completed("histo -S R1,sens"), ["histo -S R1,sensitive"]);
        assert_eq!(
            completed("remove R"),
            ["remove R1 ", "remove R2 ", "remove R3 "]
        );
        assert_eq!(
            completed("select --where 'R1 > 2 and pre"),
            ["select --where 'R1 > 2 and present("]
        );
        assert_eq!(
            completed("select --where 'present(res"),
            ["select --where 'present(resistant"]
        );
    }

    #[test]
    fn paths_are_completed_where_a_file_goes() {
        for start in ["open ", "lookup -f ", "scan ", "samples > "] {
            assert_eq!(
                completed(&format!("{start}sample-db/coh")),
                [format!("{start}sample-db/cohort.kmdb")]
            );
        }
    }
}
