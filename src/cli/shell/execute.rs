//! Runs what was typed or read: the shell's own commands, the system's and the program's.

use std::io::{self, BufRead, IsTerminal, Write};
use std::path::Path;
use std::process::{self, ExitStatus, Stdio};
use std::time::Instant;

use super::command::{self, Request};
use super::help::{OWN_COMMANDS, OWN_HELP, WHERE_HELP};
use super::history::History;
use super::lines::Quoting;
use super::words::{self, Parsed, Tail};
use crate::cli::{Redirect, Session, command_names, report, signals, tell};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Input, identity, is_stdin, total_size};
use crate::tabular::text::{Line, Lines};

/// The most text that one command may run on for, over several lines.
const LONGEST_CONTINUED: usize = 1 << 20;
/// How many files may source one another.
const DEEPEST_SOURCE: usize = 50;

#[derive(Default)]
pub(super) struct Shell {
    pub(super) session: Session,
    /// It is loaded when it is first wanted.
    pub(super) history: Option<History>,
    pub(super) has_quit: bool,
    /// Whether a script goes on after a failure, and the status of the first such.
    pub(super) keeps_going: bool,
    pub(super) status: u8,
    is_timed: bool,
}

impl Shell {
    pub(super) fn run_file(&mut self, path: &Path) -> Result<()> {
        self.run_lines(&mut Lines::of(Input::open_live(
            path,
            &self.session.runtime,
        )?))
    }

    /// Runs each command as its last line arrives. An error names its line.
    pub(super) fn run_lines(&mut self, lines: &mut Lines<impl BufRead>) -> Result<()> {
        let mut line = Line::default();
        while !self.has_quit && read_continued(lines, &mut line)? {
            for piece in command::split(&line.text) {
                let Err(error) = self.execute(piece.command) else {
                    continue;
                };
                let number = line.number + piece.lines_before;
                let error = error.within(format_args!("{}: line {number}", lines.name()));
                if !self.keeps_going {
                    return Err(error);
                }
                let status = report(&error);
                if self.status == 0 {
                    self.status = status;
                }
            }
        }
        Ok(())
    }

    /// Runs one command, unless the shell has been told to stop.
    pub(super) fn execute(&mut self, command: &str) -> Result<()> {
        signals::obey_pending();
        if self.has_quit {
            return Ok(());
        } else if let Some(program) = command.trim_start().strip_prefix('!') {
            return self.timed(|shell| shell.run_program(program.trim()));
        }
        let parsed = words::parse(command)?;
        if parsed == Parsed::default() {
            return Ok(());
        }
        self.timed(|shell| shell.redirect(parsed))
    }

    fn timed(&mut self, run: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.session.runtime.checkpoint()?;
        let started = Instant::now();
        let was_timed = self.is_timed;
        let outcome = run(self);
        if was_timed && self.is_timed {
            tell(format_args!(
                "time: {:.3} s",
                started.elapsed().as_secs_f64()
            ));
        }
        match outcome {
            Err(error) if error.kind() == ErrorKind::ClosedPipe => Ok(()),
            _ => outcome,
        }
    }

    fn redirect(&mut self, Parsed { words, tail }: Parsed) -> Result<()> {
        let words = command::without_prefix(&words);
        match tail {
            None => self.dispatch(&words, None),
            Some(_) if words.is_empty() => {
                Err(Error::usage("a command must come before '>' or '|'"))
            }
            Some(_) if words[0] == "source" => Err(Error::usage(
                "`source` takes no '>' or '|'; give them to the commands in the file",
            )),
            Some(Tail::Write(path)) => self.dispatch(&words, Some(Redirect::Replace(path))),
            Some(Tail::Append(path)) => self.dispatch(&words, Some(Redirect::Append(path))),
            Some(Tail::Pipe(program)) => self.pipe(&words, &program),
        }
    }

    fn dispatch(&mut self, words: &[&str], redirect: Option<Redirect>) -> Result<()> {
        let write = |usage: &str| Err(Error::usage(format_args!("write {usage}")));
        match *words {
            [] => {}
            ["quit" | "exit"] => self.has_quit = true,
            ["open", path] => self.session.open(Path::new(path))?,
            ["source", path] => self.source(Path::new(path))?,
            ["timer", switch @ ("on" | "off")] => self.is_timed = switch == "on",
            ["pager", switch @ ("on" | "off")] => self.session.is_paged = switch == "on",
            ["clear"] if io::stdout().is_terminal() => self.print("\x1B[H\x1B[2J", None)?,
            ["clear"] => {}
            ["history"] => self.list_history(usize::MAX, redirect)?,
            ["history", lines] => match lines.parse() {
                Ok(lines) => self.list_history(lines, redirect)?,
                Err(_) => return write("`history`, or `history N` for the last N lines"),
            },
            ["help" | "?"] => self.print(&format!("{}\n{OWN_HELP}", command_names()), redirect)?,
            ["help", "where" | "--where"] => self.print(WHERE_HELP, redirect)?,
            ["help", own] if OWN_COMMANDS.contains(&own) => self.print(OWN_HELP, redirect)?,
            ["open", ..] => return write("`open DB`"),
            ["source", ..] => return write("`source FILE`"),
            [own @ ("timer" | "pager"), ..] => return write(&format!("`{own} on` or `{own} off`")),
            [own @ ("quit" | "exit" | "clear" | "history"), ..] => {
                return write(&format!("`{own}` alone"));
            }
            _ => match command::parse_words(words)? {
                Request::Run(invocation) => self.session.run(*invocation, redirect)?,
                Request::Help(styled)
                    if redirect.is_none()
                        && !self.session.is_paged
                        && console::colors_enabled() =>
                {
                    self.print(&styled, None)?;
                }
                Request::Help(styled) => self.print(
                    &clap::builder::StyledStr::from(styled).to_string(),
                    redirect,
                )?,
            },
        }
        Ok(())
    }

    fn source(&mut self, path: &Path) -> Result<()> {
        if is_stdin(path) {
            return Err(Error::usage("`source` takes a file, not standard input"));
        }
        total_size([path])?;
        let file = |path: &Path| path.metadata().ok().as_ref().map(identity);
        let scripts = &self.session.scripts;
        if scripts.iter().any(|script| file(script) == file(path)) {
            return Err(Error::usage(format_args!(
                "{}: is being run already, so it would source itself",
                path.display()
            )));
        } else if scripts.len() == DEEPEST_SOURCE {
            return Err(Error::usage(format_args!(
                "files may source one another only {DEEPEST_SOURCE} deep"
            )));
        }
        self.session.scripts.push(path.into());
        let outcome = self.run_file(path);
        self.session.scripts.pop();
        outcome
    }

    fn list_history(&mut self, lines: usize, redirect: Option<Redirect>) -> Result<()> {
        let listing = self
            .history
            .get_or_insert_with(History::load)
            .listing(lines);
        self.print(&listing, redirect)
    }

    fn run_program(&self, program: &str) -> Result<()> {
        if program.is_empty() {
            return Err(Error::usage("a program must follow '!', as in !ls"));
        }
        // It must not eat the commands that follow.
        let is_input_taken = self.session.reads_stdin && !self.session.is_interactive;
        let input = if is_input_taken {
            Stdio::null()
        } else {
            Stdio::inherit()
        };
        let status = system(program).stdin(input).status();
        self.check_status(program, status)
    }

    fn pipe(&mut self, words: &[&str], program: &str) -> Result<()> {
        let mut child = system(program)
            .stdin(Stdio::piped())
            .spawn()
            .map_err(|error| Error::io(program, &error))?;
        let redirect = child
            .stdin
            .take()
            .map(|input| Redirect::Stream(Box::new(input)));
        let outcome = self.dispatch(words, redirect);
        let status = child.wait();
        match outcome {
            Err(error) if error.kind() != ErrorKind::ClosedPipe => Err(error),
            _ => self.check_status(program, status),
        }
    }

    /// At the prompt, a program speaks for itself; a script must not go on as if all were well.
    fn check_status(&self, program: &str, status: io::Result<ExitStatus>) -> Result<()> {
        let status = status.map_err(|error| Error::io(program, &error))?;
        if status.success() {
            return Ok(());
        }
        signals::obey_pending();
        self.session.runtime.checkpoint()?;
        if self.session.is_interactive && self.session.scripts.is_empty() {
            return Ok(());
        }
        Err(Error::data(format_args!("'{program}' failed ({status})")))
    }

    /// Prints the shell's own text, which is never cut to the screen.
    fn print(&mut self, text: &str, redirect: Option<Redirect>) -> Result<()> {
        if redirect.is_some() || self.session.is_paged {
            return self.session.print(text, redirect);
        }
        let mut stdout = io::stdout();
        let written = stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush());
        written.map_err(|error| Error::io("standard output", &error))
    }
}

fn system(program: &str) -> process::Command {
    let mut command = process::Command::new("sh");
    command.args(["-c", program]);
    command
}

/// Reads a line, together with those that a quote or a backslash joins to it.
fn read_continued(lines: &mut Lines<impl BufRead>, line: &mut Line) -> Result<bool> {
    if !lines.read(line)? {
        return Ok(false);
    }
    let mut quoting = Quoting::default();
    let mut more = Line::default();
    let mut goes_on = quoting.goes_on_after(&line.text);
    while goes_on && line.text.len() < LONGEST_CONTINUED && lines.read(&mut more)? {
        goes_on = quoting.goes_on_after(&more.text);
        line.text.extend(["\n", &more.text]);
    }
    Ok(true)
}
