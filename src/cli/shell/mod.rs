//! The shell: a prompt on a terminal, and batches anywhere else.

mod batch;
mod complete;
mod prompt;
mod words;

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::process::{self, Stdio};
use std::time::Instant;

use words::{Parsed, Tail};

use super::{Global, Invocation, Redirect, Session, ShellArguments};
use crate::cli;
use crate::error::{Error, ErrorKind, Result};
use crate::kmer::alphabet::{is_iupac, looks_like_nucleotides};

const OWN_COMMANDS: [&str; 5] = ["help", "open", "timer", "quit", "exit"];
const OWN_HELP: &str = "In the shell, leave out `kmerlite` and -d. There are also:
  help COMMAND        its options and examples; add `| less` to page them
  open DB             switch to another database
  timer on|off        tell how long each command takes
  COMMAND > FILE      write the result to a file; also >> FILE and | PROGRAM
  ACGTTGCA…           look up a bare sequence
  quit                or Ctrl-D; Tab completes, and Ctrl-C stops a command
";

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
    batch::run(
        shell,
        &arguments.commands,
        script.as_deref(),
        arguments.keep_going,
    )
}

/// The command of a line that has no redirection, and is not one of the shell's own.
pub(super) fn parse_plain_line(line: &str) -> Result<Invocation> {
    let Parsed { words, tail: None } = words::parse(line)? else {
        return Err(Error::usage(
            "the table goes to the caller, so leave out '>' and '|'",
        ));
    };
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let words = words.strip_prefix(&["kmerlite"]).unwrap_or(&words);
    if words
        .first()
        .is_none_or(|first| OWN_COMMANDS.contains(first))
    {
        return Err(super::outputs::no_table());
    }
    parse_command(words).map_err(|error| {
        if error.use_stderr() {
            misuse(&error)
        } else {
            super::outputs::no_table()
        }
    })
}

fn parse_command(words: &[&str]) -> Result<Invocation, clap::Error> {
    let is_sequence = |word: &&str| {
        let is_coded =
            word.len() > 3 && word.bytes().all(is_iupac) && looks_like_nucleotides(word.as_bytes());
        is_coded || word.bytes().all(crate::kmer::alphabet::is_base)
    };
    let lookup = words.first().is_some_and(is_sequence).then_some(&"lookup");
    cli::parse(["kmerlite"].iter().chain(lookup).chain(words))
}

fn misuse(error: &clap::Error) -> Error {
    Error::usage(error.to_string().trim_start_matches("error: ").trim_end())
}

#[derive(Default)]
struct Shell {
    session: Session,
    is_timed: bool,
    has_quit: bool,
}

impl Shell {
    fn execute(&mut self, line: Parsed) -> Result<()> {
        let started = Instant::now();
        let was_timed = self.is_timed && !line.words.is_empty();
        let outcome = match line.tail {
            None => self.dispatch(line.words, None),
            Some(_) if line.words.is_empty() => {
                Err(Error::usage("a command must come before '>' or '|'"))
            }
            Some(Tail::Write(path)) => self.dispatch(line.words, Some(Redirect::Replace(path))),
            Some(Tail::Append(path)) => self.dispatch(line.words, Some(Redirect::Append(path))),
            Some(Tail::Pipe(program)) => self.pipe(line.words, &program),
        };
        if was_timed && self.is_timed {
            cli::tell(format_args!(
                "time: {:.3} s",
                started.elapsed().as_secs_f64()
            ));
        }
        outcome.or_else(|error| {
            if error.kind() == ErrorKind::ClosedPipe {
                Ok(())
            } else {
                Err(error)
            }
        })
    }

    fn pipe(&mut self, words: Vec<String>, program: &str) -> Result<()> {
        let failed = |error: std::io::Error| Error::io(program, &error);
        let mut child = process::Command::new("sh")
            .args(["-c", program])
            .stdin(Stdio::piped())
            .spawn()
            .map_err(failed)?;
        let outcome = self.dispatch(
            words,
            child
                .stdin
                .take()
                .map(|stdin| Redirect::Stream(Box::new(stdin))),
        );
        let status = child.wait().map_err(failed)?;
        match outcome {
            Err(error) if error.kind() != ErrorKind::ClosedPipe => Err(error),
            // At the prompt, a program speaks for itself; a batch must not go on as if all were well.
            _ if !status.success() && !self.session.is_interactive => {
                Err(Error::data(format_args!("'{program}' failed ({status})")))
            }
            _ => Ok(()),
        }
    }

    fn dispatch(&mut self, mut words: Vec<String>, redirect: Option<Redirect>) -> Result<()> {
        if words.first().is_some_and(|first| first == "kmerlite") {
            words.remove(0);
        }
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => {}
            ["quit" | "exit"] => self.has_quit = true,
            ["open", path] => self.session.open(Path::new(path))?,
            ["timer", switch @ ("on" | "off")] => self.is_timed = switch == "on",
            ["open", ..] => return Err(Error::usage("write `open DB`")),
            ["timer", ..] => return Err(Error::usage("write `timer on` or `timer off`")),
            ["help", own] if OWN_COMMANDS.contains(&own) => return self.print(OWN_HELP, redirect),
            ["help" | "?"] => {
                return self.print(&format!("{}{OWN_HELP}", cli::command_names()), redirect);
            }
            ref typed => {
                return match parse_command(typed) {
                    Ok(invocation) => self.session.run(invocation, redirect),
                    Err(help) if !help.use_stderr() => {
                        self.print(&help.render().ansi().to_string(), redirect)
                    }
                    Err(error) => Err(misuse(&error)),
                };
            }
        }
        Ok(())
    }

    /// Prints help, whose styles only a terminal gets. It is never cut to the screen.
    fn print(&mut self, text: &str, redirect: Option<Redirect>) -> Result<()> {
        let plain = clap::builder::StyledStr::from(text.to_owned()).to_string();
        if redirect.is_some() {
            return self.session.print(&plain, redirect);
        }
        let text = if console::colors_enabled() {
            text
        } else {
            &plain
        };
        std::io::stdout()
            .write_all(text.as_bytes())
            .map_err(|error| Error::io("standard output", &error))
    }
}
