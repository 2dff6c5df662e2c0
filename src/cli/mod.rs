//! The command line: one grammar for the program and the shell, and a thin file per command.

mod aligner;
mod arguments;
mod commands;
mod context;
pub(crate) mod embed;
mod execute;
mod grammar;
mod manual_page;
mod outputs;
mod pager;
pub(crate) mod plot;
pub(crate) mod program;
mod progress;
mod queries;
mod redirect;
mod remedies;
mod row_count;
mod screen;
mod session;
pub(crate) mod shell;
pub(crate) mod signals;

use std::io::Write;

pub(crate) use arguments::Global;
pub(crate) use grammar::{Command, Invocation, ShellArguments, command_names, grammar, parse};
pub(crate) use redirect::Redirect;
pub(crate) use session::Session;

use crate::error::{Error, ErrorKind};

/// Prints a line on standard error, which may be closed.
pub(crate) fn tell(message: impl std::fmt::Display) {
    // One write, so that another program of a pipeline cannot print into the middle of it.
    let line = format!("{message}\n");
    std::io::stderr().write_all(line.as_bytes()).ok();
}

/// Shows an error, and gives the exit status for it.
pub(crate) fn report(error: &Error) -> u8 {
    let status = match error.kind() {
        ErrorKind::ClosedPipe => return 0,
        ErrorKind::Usage => 2,
        ErrorKind::Interrupted => 130,
        _ => 1,
    };
    tell(format_args!(
        "{} {}",
        console::style("error:").for_stderr().red().bold(),
        error.explain(remedies::in_flags)
    ));
    status
}

/// `1234567` as `1,234,567`, for messages.
fn grouped(number: impl TryInto<u64>) -> indicatif::HumanCount {
    indicatif::HumanCount(number.try_into().unwrap_or(u64::MAX))
}

/// A number with its noun, such as `1 sample` or `2,000 samples`.
fn counted(number: impl TryInto<u64>, noun: &str) -> String {
    let number = grouped(number);
    format!("{number} {noun}{}", if number.0 == 1 { "" } else { "s" })
}
