//! The prompt: reads what a person types, and outlives every error.

use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::command;
use super::editing::Editing;
use super::execute::Shell;
use super::history::{self, History};
use super::lines::Quoting;
use crate::cli::{counted, report, signals, tell};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::Runtime;
use crate::seqio::naming::sample_name;

struct Prompt {
    shell: Shell,
    editor: Editor<Editing, FileHistory>,
    history_path: Option<PathBuf>,
}

pub(super) fn run(shell: Shell) -> Result<()> {
    let failed =
        |error: ReadlineError| Error::new(ErrorKind::Io, format_args!("the terminal: {error}"));
    let mut prompt = Prompt::new(shell).map_err(failed)?;
    prompt.greet();
    while !prompt.shell.has_quit {
        match prompt.read() {
            Ok(text) => prompt.run(&text),
            Err(ReadlineError::Interrupted) => prompt
                .editor
                .helper()
                .into_iter()
                .for_each(Editing::erase_hint),
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                tell("that was not UTF-8 text")
            }
            Err(error) => return Err(failed(error)),
        }
    }
    Ok(())
}

impl Prompt {
    fn new(mut shell: Shell) -> rustyline::Result<Self> {
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .max_history_size(history::MOST_LINES)?;
        let mut editor = Editor::with_config(config.build())?;
        // A history that cannot be kept is no reason to refuse the shell.
        let has_folder = |path: &PathBuf| {
            path.parent()
                .is_some_and(|folder| std::fs::create_dir_all(folder).is_ok())
        };
        let history_path = history::path().filter(has_folder);
        if let Some(path) = &history_path {
            editor.load_history(path).ok();
        }
        shell.session.is_interactive = true;
        shell.session.reads_stdin = true;
        signals::interrupt_only(Runtime::new());
        Ok(Self {
            shell,
            editor,
            history_path,
        })
    }

    fn greet(&self) {
        tell(format_args!(
            "kmerlite {}. Type `help` for the commands, and `quit` or Ctrl-D to leave.",
            env!("CARGO_PKG_VERSION")
        ));
        match &self.shell.session.database {
            Some(database) => tell(format_args!(
                "{} has {}, at k = {}.",
                database.path().display(),
                counted(database.sample_names().len(), "sample"),
                database.k()
            )),
            None => tell("No database is open. `open DB` opens one, and `index` builds one."),
        }
    }

    /// Reads lines until no quote or backslash is open. A paste may bring several at once.
    fn read(&mut self) -> rustyline::Result<String> {
        let database = self.shell.session.database().ok().flatten();
        let name = self
            .shell
            .session
            .path()
            .map_or_else(|| "kmerlite".into(), sample_name);
        let mut prompt = format!("{}> ", name.replace(char::is_control, " "));
        let width = console::measure_text_width(&prompt);
        let mut quoting = Quoting::default();
        let mut text = String::new();
        loop {
            self.editor
                .set_helper(Some(Editing::new(database.clone(), text.clone(), width)));
            let styled = console::style(&prompt).bold().to_string();
            let line = match self.editor.readline(&(prompt.as_str(), styled)) {
                // Running what there is says what was left open.
                Err(ReadlineError::Eof) if text.pop().is_some() => return Ok(text),
                line => line?,
            };
            text += &line;
            if !quoting.goes_on_after(&line) {
                return Ok(text);
            }
            text.push('\n');
            prompt = format!("{:>width$}", "...> ");
        }
    }

    /// Runs the commands of `text` until one fails.
    fn run(&mut self, text: &str) {
        self.remember(text);
        self.shell.session.runtime = Runtime::new();
        signals::interrupt_only(self.shell.session.runtime.clone());
        for piece in command::split(text) {
            match self.shell.execute(piece.command) {
                Ok(()) => continue,
                // The terminal has put ^C on the line.
                Err(error) if error.kind() == ErrorKind::Interrupted => tell("\ninterrupted"),
                Err(error) => _ = report(&error),
            }
            break;
        }
    }

    fn remember(&mut self, text: &str) {
        if text.trim().is_empty() {
            return;
        }
        self.editor.add_history_entry(text).ok();
        if let Some(path) = &self.history_path {
            self.editor.append_history(path).ok();
        }
        self.shell.history = Some(History::of(self.editor.history()));
    }
}
