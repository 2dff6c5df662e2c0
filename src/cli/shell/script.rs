//! Runs the commands of `-c`, a script or a pipe, with nobody at the keyboard.

use std::path::Path;

use super::command::is_first_word;
use super::execute::Shell;
use crate::error::{Error, Result};
use crate::files::{is_stdin, total_size};
use crate::tabular::text::Lines;

/// Gives the exit status of the first failure that was gone on from.
pub(super) fn run(mut shell: Shell, commands: &[String], script: Option<&Path>) -> Result<u8> {
    let script = script.or(commands.is_empty().then_some(Path::new("-")));
    if let Some(path) = script {
        refuse_command_as_script(path)?;
        total_size([path])?;
        // The commands of -c must leave it alone too.
        shell.session.reads_stdin = is_stdin(path);
        shell
            .session
            .scripts
            .extend((!is_stdin(path)).then(|| path.into()));
    }
    for (number, command) in (1..).zip(commands) {
        shell.run_lines(&mut Lines::new(
            format!("command {number}"),
            command.as_bytes(),
        ))?;
    }
    if let Some(path) = script.filter(|_| !shell.has_quit) {
        shell.run_file(path)?;
    }
    Ok(shell.status)
}

/// sqlite3 takes a command after its database, so people try that here.
fn refuse_command_as_script(path: &Path) -> Result<()> {
    let text = path.to_string_lossy();
    if !path.exists() && text.split_whitespace().next().is_some_and(is_first_word) {
        return Err(Error::usage(format_args!(
            "there is no script named '{text}'; to run it as a command, write -c '{text}'"
        )));
    }
    Ok(())
}
