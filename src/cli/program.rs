//! The program's entry: one command, or a shell.

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use super::{Command, Session, parse, report, shell, signals};
use crate::runtime::timing;

/// Runs the command line of this process. It is public for the binary's sake only.
#[doc(hidden)]
pub fn run_program() -> ExitCode {
    ExitCode::from(run_command_line(std::env::args_os()))
}

/// Runs the whole `kmerlite` program on `arguments`, of which the first is its name, and gives its
/// exit status.
///
/// It is for a launcher that exits next, since it takes the process for its own. It prints, and may
/// prompt. It installs a panic hook and signal handlers, by which Ctrl-C ends the process, and
/// leaves the database mapped. A handler that was installed earlier is called too, so a launcher
/// in Python first sets `SIGINT` to its default.
///
/// ```no_run
/// let status = kmerlite::run_command_line(["kmerlite", "samples", "-d", "lab.kmdb"]);
/// std::process::exit(status.into());
/// ```
pub fn run_command_line(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    run(arguments.into_iter().map(Into::into).collect())
}

fn run(arguments: Vec<OsString>) -> u8 {
    crate::silence_caught_panics();
    let is_timed = std::env::var_os("KMERLITE_TIMING").is_some();
    if is_timed {
        timing::start();
    }
    let status = parse_and_run(arguments);
    if is_timed {
        print_timing();
    }
    // Another language's process does not flush Rust's buffer when it exits.
    std::io::stdout().flush().ok();
    status
}

/// One line for `scripts/bench`.
fn print_timing() {
    let parts = timing::seconds().map(|(name, seconds)| format!("{name} {seconds:.4}"));
    writeln!(std::io::stderr(), "timing: {}", parts.join(" ")).ok();
}

fn parse_and_run(arguments: Vec<OsString>) -> u8 {
    if arguments
        .get(1..)
        .is_some_and(|words| words == ["help", "where"])
    {
        let printed = Session::default().print(shell::WHERE_HELP, None);
        return printed.map_or_else(|error| report(&error), |()| 0);
    }
    let invocation = match parse(arguments, false) {
        Ok(invocation) => invocation,
        Err(message) => {
            message.print().ok();
            return if message.use_stderr() { 2 } else { 0 };
        }
    };
    match &invocation.command {
        Command::Count(count) if count.is_brief() => signals::just_exit(),
        _ => signals::watch(),
    }
    let outcome = match &invocation.command {
        Command::Shell(arguments) => shell::run(arguments, invocation.global.clone()),
        _ => Session::default().run(invocation, None).map(|()| 0),
    };
    signals::obey_pending();
    outcome.unwrap_or_else(|error| report(&error))
}
