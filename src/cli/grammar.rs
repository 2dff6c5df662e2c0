//! The one grammar of the program and the shell.

use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::parser::ValueSource;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use super::arguments::Global;
use super::commands::*;
use super::context::Context;
use super::queries::ONE_FILE;
use crate::error::{Error, Result};

/// SQLite for k-mers: index reads or genomes once into one file, then ask it things.
#[derive(Parser)]
#[command(
    name = "kmerlite",
    bin_name = "kmerlite",
    version,
    arg_required_else_help = true,
    max_term_width = 100
)]
pub(crate) struct Invocation {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) global: Global,
    #[arg(skip)]
    pub(super) words: Vec<String>,
    /// Whether the command takes the flags of a table.
    #[arg(skip)]
    pub(super) has_table: bool,
    /// Whether `-o` or `--format` was typed.
    #[arg(skip)]
    pub(super) names_output: bool,
}

/// Lists each command once, under its task in the help.
macro_rules! commands {
    ($($task:literal: [$($name:ident($arguments:ty)),* $(,)?])*) => {
        #[derive(Subcommand)]
        pub(crate) enum Command {
            $($($name($arguments),)*)*
        }

        pub(super) const TASKS: &[(&str, &[&str])] = &[$(($task, &[$(stringify!($name)),*])),*];

        /// The flags of the command that `word` names.
        fn flags_of(word: &OsStr) -> Option<clap::Command> {
            $($(if word.eq_ignore_ascii_case(stringify!($name)) {
                let name = stringify!($name).to_lowercase();
                return Some(<$arguments>::augment_args(clap::Command::new(name)));
            })*)*
            None
        }

        impl Command {
            pub(super) fn run(self, context: &mut Context) -> Result<()> {
                match self {
                    $($(Self::$name(arguments) => arguments.run(context),)*)*
                }
            }
        }
    };
}

commands! {
    "Build and describe": [Index(index::Index), Info(info::Info), Samples(samples::Samples), Shell(ShellArguments)]
    "Ask": [
        Count(count::Count), Lookup(lookup::Lookup), Histo(histo::Histo), Select(select::Select),
        Compare(compare::Compare), Set(set::Set), Group(group::Group),
    ]
    "Test traits": [Trait(traits::Trait), Associate(associate::Associate)]
    "Find reads": [Extract(extract::Extract), Tag(tag::Tag), Scan(scan::Scan), Locate(locate::Locate), Restore(restore::Restore)]
    "Walk the graph": [Neighbors(neighbors::Neighbors), Unitig(unitig::Unitig), Matrix(matrix::Matrix)]
    "Prepare reads": [
        Countgraph(countgraph::Countgraph), Trim(trim::Trim), Normalize(normalize::Normalize),
        Estimate(estimate::Estimate), Partition(partition::Partition), Knots(knots::Knots), Reads(reads::Reads),
    ]
    "Change and share": [
        Add(change::Add), Remove(change::Remove), Rename(change::Rename), Describe(change::Describe),
        Merge(merge::Merge), Export(export::Export), Verify(verify::Verify), Vacuum(change::Vacuum),
    ]
    "Set up": [Completions(completions::Completions), Manual(manual::Manual)]
}

/// Open a database at a prompt, or run a batch of commands on it
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite shell lab.kmdb
  kmerlite lab.kmdb -c samples -c 'lookup -f mecA.fa'

The word shell may be left out. At the prompt, `help` lists what the shell adds.")]
pub(crate) struct ShellArguments {
    /// The database to open
    #[arg(value_name = "DB")]
    pub(crate) open: Option<PathBuf>,
    /// A file of commands
    pub(crate) script: Option<PathBuf>,
    /// Run this command; may be repeated
    #[arg(short, long = "command", value_name = "COMMAND")]
    pub(crate) commands: Vec<String>,
    /// Go on after a command fails
    #[arg(long)]
    pub(crate) keep_going: bool,
}

impl ShellArguments {
    fn run(self, _: &mut Context) -> Result<()> {
        Err(Error::usage(
            "this is the shell already; `open DB` switches to another database",
        ))
    }
}

/// The whole grammar, with its help.
pub(crate) fn grammar() -> clap::Command {
    let mut grammar = Invocation::command();
    grammar.build();
    let tasks = tasks(&grammar);
    let heading = *grammar.get_styles().get_header();
    let ending = "`kmerlite DB` opens a prompt. `kmerlite help COMMAND` gives a command's options and an example,\nand `kmerlite help where` explains expressions.";
    grammar.help_template(format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{tasks}{heading}Common options:{heading:#}\n{{options}}\n\n{ending}"))
}

/// The commands, listed by task.
fn tasks(grammar: &clap::Command) -> String {
    let heading = grammar.get_styles().get_header();
    let literal = grammar.get_styles().get_literal();
    let mut tasks = String::new();
    for (task, names) in TASKS {
        writeln!(tasks, "{heading}{task}:{heading:#}").ok();
        for command in names
            .iter()
            .filter_map(|name| grammar.find_subcommand(name.to_lowercase()))
        {
            writeln!(
                tasks,
                "  {literal}{:<12}{literal:#}{}",
                command.get_name(),
                command.get_about().cloned().unwrap_or_default()
            )
            .ok();
        }
        tasks.push('\n');
    }
    tasks
}

/// Only their names, on a line for each task, so that they fit a small screen.
pub(crate) fn command_names() -> String {
    let line =
        |(task, names): &(&str, &[&str])| format!("{task:<20}{}\n", names.join(" ").to_lowercase());
    TASKS.iter().map(line).collect()
}

/// Whether `word` names a command.
pub(super) fn is_command(word: &str) -> bool {
    let mut names = TASKS.iter().flat_map(|(_, names)| *names);
    names.any(|name| name.eq_ignore_ascii_case(word)) && !word.contains(char::is_uppercase)
}

/// Parses a whole command line, from the program's name on. In a shell, a database may be open.
pub(crate) fn parse(words: Vec<OsString>, is_shell: bool) -> Result<Invocation, clap::Error> {
    let error = match parse_exactly(&words) {
        Ok(invocation) => return Ok(invocation),
        Err(error) => error,
    };
    let with_word = |at: usize, word: &str| {
        parse_exactly(&[&words[..at], &[word.into()], &words[at..]].concat())
    };
    // `kmerlite DB` is `kmerlite shell DB`.
    if let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidSubcommand)
        && (word.ends_with(".kmdb") || Path::new(word).is_file())
        && words
            .iter()
            .skip(1)
            .take_while(|&other| other != word.as_str())
            .all(|other| flags_of(other).is_none())
    {
        return with_word(1, "shell");
    }
    // `set` alone is `set list`, and so for the other nouns. With no database, it gives its help.
    if error.use_stderr()
        && let Some(noun) = words
            .iter()
            .position(|word| word.to_str().is_some_and(is_command))
        && flags_of(&words[noun]).is_some_and(|command| command.find_subcommand("list").is_some())
        && let Ok(invocation) = with_word(noun + 1, "list")
        && (is_shell || invocation.global.database_path().is_some())
    {
        return Ok(invocation);
    }
    Err(error)
}

fn parse_exactly(words: &[OsString]) -> Result<Invocation, clap::Error> {
    let mut matches = match match_one_command(words) {
        Some(matches) => matches,
        None => grammar()
            .try_get_matches_from(words)
            .map_err(with_better_tip)?,
    };
    let mut flags = &matches;
    while let Some((_, inner)) = flags.subcommand() {
        flags = inner;
    }
    let is_typed =
        |id: &clap::Id| flags.value_source(id.as_str()) == Some(ValueSource::CommandLine);
    let has_table = flags.ids().any(|id| id == "no_header");
    let names_output = flags
        .ids()
        .any(|id| (id == "output" || id == "format") && is_typed(id));
    let invocation = Invocation::from_arg_matches_mut(&mut matches)?;
    Ok(Invocation {
        has_table,
        names_output,
        words: words
            .iter()
            .map(|word| word.to_string_lossy().into())
            .collect(),
        ..invocation
    })
}

/// Tries only the first command that is named, since building the whole grammar takes as long as a
/// small query. Help, mistakes and a wrong guess are left to that.
fn match_one_command(words: &[OsString]) -> Option<clap::ArgMatches> {
    let command = words.iter().skip(1).find_map(|word| flags_of(word))?;
    Global::augment_args(clap::Command::new("kmerlite"))
        .subcommand_required(true)
        .subcommand(command)
        .try_get_matches_from(words)
        .ok()
}

/// Gives a tip in place of clap's, where we know better.
fn with_better_tip(mut error: clap::Error) -> clap::Error {
    if let Some(tip) = better_tip(&error) {
        let tips = ContextValue::StyledStrs(vec![tip.into()]);
        error.insert(ContextKind::Suggested, tips);
    }
    error
}

fn better_tip(error: &clap::Error) -> Option<String> {
    let word = error.get(ContextKind::InvalidArg)?.to_string();
    let earlier = error.get(ContextKind::PriorArg);
    let earlier = earlier.map(ToString::to_string).unwrap_or_default();
    let involves = |flag| word.contains(flag) || earlier.contains(flag);
    match error.kind() {
        ErrorKind::UnknownArgument if word.ends_with(".kmdb") => {
            Some(format!("name the database with -d {word}"))
        }
        ErrorKind::UnknownArgument if word == "-o" => {
            Some("this command has no -o; its --help says where it writes".into())
        }
        ErrorKind::UnknownArgument
            if word.starts_with('-') && error.get(ContextKind::SuggestedArg).is_none() =>
        {
            Some(format!(
                "if '{word}' is an option's value, join the two with '='; if a file, write ./{word}"
            ))
        }
        ErrorKind::ArgumentConflict if word == earlier && word.starts_with("--file ") => {
            Some(ONE_FILE.into())
        }
        ErrorKind::ArgumentConflict if involves("--stored") && involves("--second-output") => {
            Some("--mates with --out-dir DIR writes each mate's file apart".into())
        }
        _ => None,
    }
}
