//! What one command works with: its runtime, its database and its inputs.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::arguments::{ChoiceArguments, Global};
use super::progress::Reporter;
use super::row_count::RowCount;
use super::{Redirect, Session};
use crate::database::{Database, Editor};
use crate::error::{Error, Result};
use crate::files::{is_stdin, refuse_overwriting, total_size};
use crate::runtime::Runtime;
use crate::select::Selection;

pub(super) struct Context<'a> {
    pub(super) session: &'a mut Session,
    pub(super) runtime: Runtime,
    /// The command line as it was given.
    words: Vec<String>,
    global: Global,
    pub(super) reporter: Arc<Reporter>,
    pub(super) redirect: Option<Redirect>,
    pub(super) inputs: Vec<PathBuf>,
    pub(super) outputs: Vec<PathBuf>,
    pub(super) has_files: Arc<AtomicBool>,
    /// Those of the table that goes to the terminal.
    pub(super) rows: Arc<RowCount>,
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        self.reporter.close();
    }
}

impl<'a> Context<'a> {
    pub(super) fn new(
        session: &'a mut Session,
        global: Global,
        words: Vec<String>,
        redirect: Option<Redirect>,
    ) -> Result<Self> {
        let global = global.or(&session.global);
        let reporter = Arc::new(Reporter::new(global.quiet || session.is_embedded));
        let mut runtime = global.apply_to(session.runtime.child());
        if !session.is_embedded {
            runtime = runtime.with_observer(reporter.clone());
        }
        if let Some(folder) = global.tmp.as_ref().filter(|folder| !folder.is_dir()) {
            return Err(Error::data(format_args!(
                "{}: there is no such folder for --tmp",
                folder.display()
            )));
        }
        total_size(&global.reference)?;
        if matches!(redirect, Some(Redirect::Stream(_))) {
            // A pager needs the screen to itself.
            reporter.close();
        }
        let inputs = global
            .reference
            .iter()
            .cloned()
            .chain(session.path().map(PathBuf::from))
            .chain(global.database_path())
            .chain(session.scripts.iter().cloned())
            .collect();
        Ok(Self {
            session,
            runtime,
            words,
            global,
            reporter,
            redirect,
            inputs,
            outputs: Vec::new(),
            has_files: Arc::default(),
            rows: Arc::default(),
        })
    }

    /// Whether `-d` was typed on this command.
    pub(super) fn names_database(&self) -> bool {
        self.global.database.is_some()
    }

    /// Whether the command is about the database that the shell has open.
    pub(super) fn uses_open_database(&self) -> bool {
        self.session.path().is_some_and(|open| {
            self.global
                .database
                .as_deref()
                .is_none_or(|named| named == open)
        })
    }

    pub(super) fn database_path(&self) -> Result<PathBuf> {
        let open = self
            .session
            .path()
            .filter(|_| self.uses_open_database())
            .map(PathBuf::from);
        open.or_else(|| self.global.database_path()).ok_or_else(|| {
            Error::usage(if self.session.is_shell {
                "no database is open; type `open DB`"
            } else {
                "name a database with -d DB, or set KMERLITE_DB"
            })
        })
    }

    pub(super) fn database(&mut self) -> Result<Database> {
        let open = if self.uses_open_database() {
            self.session.database()?
        } else {
            None
        };
        let database = open.map_or_else(|| Database::open(self.database_path()?), Ok)?;
        if !self.session.is_shell {
            // The process is about to end, which frees its loaded shards far sooner than we can.
            std::mem::forget(database.clone());
        }
        Ok(database.with_runtime(self.runtime.clone()))
    }

    pub(super) fn select(&mut self, choice: &ChoiceArguments) -> Result<Selection> {
        self.database()?.select(&choice.choice())
    }

    /// Changes the database. `edit` sees the shell's temporary sets and groups, but they are not saved.
    pub(super) fn change<T>(&mut self, edit: impl FnOnce(&mut Editor) -> Result<T>) -> Result<T> {
        let mut editor = match self.open_database().cloned() {
            Some(open) => open.with_runtime(self.runtime.clone()).edit()?,
            None => Editor::open(self.database_path()?, &self.runtime)?,
        };
        let outcome = edit(&mut editor)?;
        let changed = editor.commit()?;
        self.keep_open(changed);
        Ok(outcome)
    }

    /// Adds something temporary to the database, which only a shell can keep.
    pub(super) fn change_temporarily<T>(
        &mut self,
        edit: impl FnOnce(&mut Database) -> Result<T>,
    ) -> Result<T> {
        if !self.uses_open_database() {
            self.runtime.warn("--temp lasts until the shell ends, so outside a shell's open database nothing is kept");
        }
        let mut database = self.database()?;
        let outcome = edit(&mut database)?;
        self.keep_open(database);
        Ok(outcome)
    }

    /// The shell's database, if the command is about that.
    pub(super) fn open_database(&mut self) -> Option<&mut Database> {
        let is_used = self.uses_open_database();
        self.session.database.as_mut().filter(|_| is_used)
    }

    fn keep_open(&mut self, database: Database) {
        if let Some(open) = self.open_database() {
            *open = database.with_runtime(Runtime::new());
        }
    }

    /// Declares files that the command reads: checks them, and starts the bar for reading them.
    pub(super) fn reads(
        &mut self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<()> {
        let known = self.inputs.len();
        self.inputs
            .extend(paths.into_iter().map(|path| path.as_ref().to_path_buf()));
        let (earlier, paths) = self.inputs.split_at(known);
        if paths.iter().any(|path| is_stdin(path))
            && (self.session.reads_stdin || earlier.iter().any(|path| is_stdin(path)))
        {
            return Err(Error::usage(
                "standard input ('-') is already being read; name a file",
            ));
        }
        self.outputs
            .iter()
            .try_for_each(|output| refuse_overwriting(output, paths))?;
        self.runtime.stage("reading", total_size(paths)?);
        Ok(())
    }

    /// The command as it could be typed again.
    pub(super) fn command_line(&self) -> String {
        let quoted = |word: &String| {
            let is_plain = !word.is_empty()
                && word
                    .chars()
                    .all(|c| c.is_alphanumeric() || "-_./,=:+%".contains(c));
            if is_plain {
                word.clone()
            } else {
                format!("'{}'", word.replace('\'', "'\\''"))
            }
        };
        ["kmerlite".into()]
            .into_iter()
            .chain(self.words.iter().skip(1).map(quoted))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Ends the bar, and gives a summary.
    pub(super) fn note_after_results(&self, message: impl std::fmt::Display) {
        self.reporter.close();
        self.runtime.note(message);
    }
}
