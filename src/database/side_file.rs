//! A small file that a job writes beside its table.

use std::fmt;
use std::path::{Path, PathBuf};

use super::Database;
use crate::error::Result;
use crate::files::{Output, refuse_overwriting};

/// A file for a plot, a tree or a report. It is opened before the job, so that a bad path costs no
/// work, and appears whole or not at all.
pub struct SideFile {
    pub(crate) output: Output,
    pub(crate) path: PathBuf,
}

impl fmt::Debug for SideFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SideFile").field(&self.path).finish()
    }
}

impl Database {
    /// Starts a file at `path`, unless that is the database or one of the job's other `inputs`.
    pub fn side_file(&self, path: impl AsRef<Path>, inputs: &[PathBuf]) -> Result<SideFile> {
        let path = path.as_ref();
        refuse_overwriting(path, inputs)?;
        Ok(SideFile {
            output: self.output(path)?,
            path: path.into(),
        })
    }
}

impl SideFile {
    /// Makes `text` the whole file, compressed as its name says.
    pub fn write(mut self, text: &str) -> Result<()> {
        self.output.write(text.as_bytes())?;
        self.output.finish()
    }
}
