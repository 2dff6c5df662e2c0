//! What lasts from one command to the next in a shell.

use std::path::{Path, PathBuf};

use super::Global;
use crate::database::Database;
use crate::error::Result;
use crate::runtime::Runtime;

#[derive(Default)]
pub(crate) struct Session {
    /// The options that the shell was started with.
    pub(crate) global: Global,
    pub(crate) is_shell: bool,
    /// Whether another program runs the command. Nothing is printed then, and its database is taken as it is.
    pub(crate) is_embedded: bool,
    /// Each command runs on a child of it.
    pub(crate) runtime: Runtime,
    /// Whether a person is typing the commands.
    pub(crate) is_interactive: bool,
    /// Whether the commands come from standard input, which they then cannot read.
    pub(crate) reads_stdin: bool,
    /// The files that they come from, which they then cannot write. Each is sourced by the one before.
    pub(crate) scripts: Vec<PathBuf>,
    /// Whether output that does not fit the terminal goes to a pager.
    pub(crate) is_paged: bool,
    /// The open database, which holds the temporary sets and groups.
    pub(super) database: Option<Database>,
}

impl Session {
    /// Makes this the database of all later commands.
    pub(crate) fn open(&mut self, path: &Path) -> Result<()> {
        self.database = Some(Database::open(path)?);
        Ok(())
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.database.as_ref().map(Database::path)
    }

    /// The newest version of the open database, with the temporary sets and groups.
    pub(crate) fn database(&mut self) -> Result<Option<Database>> {
        let Some(database) = &mut self.database else {
            return Ok(None);
        };
        if !self.is_embedded {
            database.refresh()?;
        }
        Ok(Some(database.clone()))
    }
}
