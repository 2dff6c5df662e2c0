//! Runs commands from `-c`, a script or a pipe, each as its line arrives.

use std::path::Path;

use super::{Shell, words};
use crate::cli::{report, signals};
use crate::error::Result;
use crate::files::{Input, is_stdin};
use crate::runtime::Runtime;
use crate::tabular::text::{Line, Lines};

/// The most text that one command may run on for, over several lines.
const LONGEST_CONTINUED: usize = 1 << 20;

struct Batch {
    shell: Shell,
    keep_going: bool,
    /// That of the first failure.
    status: u8,
}

pub(super) fn run(
    shell: Shell,
    commands: &[String],
    script: Option<&Path>,
    keep_going: bool,
) -> Result<u8> {
    let mut batch = Batch {
        shell,
        keep_going,
        status: 0,
    };
    let script = script.or(commands.is_empty().then_some(Path::new("-")));
    batch.shell.session.reads_stdin = script.is_some_and(is_stdin);
    batch.shell.session.script = script.filter(|path| !is_stdin(path)).map(Into::into);
    crate::files::total_size(script)?;
    for (number, command) in (1..).zip(commands) {
        batch.run(&mut Lines::new(
            format!("command {number}"),
            command.as_bytes(),
        ))?;
    }
    if let Some(script) = script.filter(|_| batch.goes_on()) {
        batch.run(&mut Lines::of(Input::open_live(script, &Runtime::new())?))?;
    }
    Ok(batch.status)
}

impl Batch {
    fn goes_on(&self) -> bool {
        !self.shell.has_quit && (self.status == 0 || self.keep_going)
    }

    fn run(&mut self, lines: &mut Lines<impl std::io::BufRead>) -> Result<()> {
        let mut line = Line::default();
        let mut more = Line::default();
        while self.goes_on() && lines.read(&mut line)? {
            signals::obey_pending();
            let mut open = words::left_open(None, &line.text);
            while open.is_some() && line.text.len() < LONGEST_CONTINUED && lines.read(&mut more)? {
                open = words::left_open(open, &more.text);
                line.text.extend(["\n", &more.text]);
            }
            if let Err(error) =
                words::parse(&line.text).and_then(|parsed| self.shell.execute(parsed))
            {
                let status =
                    report(&error.within(format_args!("{}: line {}", lines.name(), line.number)));
                self.status = if self.status == 0 {
                    status
                } else {
                    self.status
                };
            }
        }
        Ok(())
    }
}
