//! The shell: a `prompt` on a terminal, and a `script` anywhere else.
//!
//! Text is cut into commands by `lines`, and into words by `words`; `execute` runs each, as one of
//! its own or as a `command` of the program. As a person types, `editing` adds `colour`, a hint
//! from `history`, and the `candidates` that `complete` quotes.

mod candidates;
mod colour;
mod command;
mod complete;
mod editing;
mod execute;
#[cfg(any(fuzzing, test))]
pub(crate) mod fuzzing;
mod help;
mod history;
mod lines;
mod prompt;
mod script;
mod words;

use std::io::IsTerminal;

pub(super) use command::parse_plain_line;
use execute::Shell;
pub(super) use help::WHERE_HELP;

use super::{Global, ShellArguments};
use crate::error::{Error, Result};

/// Runs the shell to its end, and gives the exit status.
pub(crate) fn run(arguments: &ShellArguments, global: Global) -> Result<u8> {
    // With the database in -d, the first word is the script.
    let (database, script) = match (&global.database, &arguments.open, &arguments.script) {
        (Some(database), script, None) => (Some(database.clone()), script),
        (Some(_), _, Some(_)) => {
            return Err(Error::usage(
                "name the database once: with -d, or before the script",
            ));
        }
        (_, database, script) => (database.clone().or_else(|| global.database_path()), script),
    };
    let mut shell = Shell::default();
    shell.session.global = global;
    shell.session.is_shell = true;
    if let Some(database) = database {
        shell.session.open(&database)?;
    }
    if arguments.commands.is_empty() && script.is_none() && std::io::stdin().is_terminal() {
        return prompt::run(shell).map(|()| 0);
    }
    shell.keeps_going = arguments.keep_going;
    script::run(shell, &arguments.commands, script.as_deref())
}
