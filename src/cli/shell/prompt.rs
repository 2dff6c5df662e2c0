//! The prompt, with its history.

use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::complete::Completion;
use super::{Shell, words};
use crate::cli::{report, signals, tell};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::Runtime;
use crate::seqio::naming::sample_name;

const HISTORY_LINES: usize = 2000;

pub(super) fn run(mut shell: Shell) -> Result<()> {
    let failed =
        |error: ReadlineError| Error::new(ErrorKind::Io, format_args!("the terminal: {error}"));
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .max_history_size(HISTORY_LINES)
        .map_err(failed)?;
    let mut editor: Editor<Completion, FileHistory> =
        Editor::with_config(config.build()).map_err(failed)?;
    // A history that cannot be kept is no reason to refuse the shell.
    let history = history_path().filter(|path| {
        path.parent()
            .is_some_and(|folder| std::fs::create_dir_all(folder).is_ok())
    });
    history
        .iter()
        .for_each(|path| _ = editor.load_history(path));
    shell.session.is_interactive = true;
    shell.session.reads_stdin = true;
    signals::interrupt_only(Runtime::new());
    tell(format_args!(
        "kmerlite {}. Type `help` for the commands, and `quit` or Ctrl-D to leave.",
        env!("CARGO_PKG_VERSION")
    ));
    while !shell.has_quit {
        editor.set_helper(Some(Completion::new(
            shell.session.database().ok().flatten(),
        )));
        let name = shell
            .session
            .path()
            .map_or_else(|| "kmerlite".into(), sample_name);
        match editor.readline(&format!("{}> ", name.replace(char::is_control, " "))) {
            Ok(line) => {
                if !line.trim().is_empty() && editor.add_history_entry(&line).is_ok() {
                    history
                        .iter()
                        .for_each(|path| _ = editor.append_history(path));
                }
                // A paste may bring several commands at once.
                let mut command = String::new();
                let mut open = None;
                for line in line.lines() {
                    command.extend([if command.is_empty() { "" } else { "\n" }, line]);
                    open = words::left_open(open, line);
                    if open.is_none() && !execute(&mut shell, &std::mem::take(&mut command)) {
                        break;
                    }
                }
                execute(&mut shell, &command);
            }
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                tell("that was not UTF-8 text")
            }
            Err(error) => return Err(failed(error)),
        }
    }
    Ok(())
}

/// Tells whether the command succeeded.
fn execute(shell: &mut Shell, command: &str) -> bool {
    words::parse(command)
        .and_then(|parsed| shell.execute(parsed))
        .inspect_err(|error| _ = report(error))
        .is_ok()
}

fn history_path() -> Option<PathBuf> {
    let variable = |name| {
        std::env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let state =
        || variable("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    variable("KMERLITE_HISTORY").or_else(|| Some(state()?.join("kmerlite/history")))
}
