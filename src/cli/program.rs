//! The program's entry: one command, or a shell.

use std::process::ExitCode;

use super::shell;
use super::{Command, Session};
use crate::cli;

/// Runs the command line of this process. It is public for the binary's sake only.
#[doc(hidden)]
pub fn run_program() -> ExitCode {
    crate::silence_caught_panics();
    let invocation = cli::parse(std::env::args_os()).unwrap_or_else(|error| error.exit());
    match &invocation.command {
        Command::Count(count) if count.is_brief() => cli::signals::just_exit(),
        _ => cli::signals::watch(),
    }
    let outcome = match &invocation.command {
        Command::Shell(arguments) => shell::run(arguments, invocation.global.clone()),
        _ => Session::default().run(invocation, None).map(|()| 0),
    };
    cli::signals::obey_pending();
    ExitCode::from(outcome.unwrap_or_else(|error| cli::report(&error)))
}
