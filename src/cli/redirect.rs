//! Where the shell sends what would go to standard output.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::tabular::TableWriter;

/// Where the shell sends what would go to standard output.
pub(crate) enum Redirect {
    Replace(PathBuf),
    Append(PathBuf),
    Stream(Box<dyn Write + Send>),
    /// To the program that runs the command, which takes nothing but a table.
    Table(Box<TableWriter<'static>>),
}

impl Redirect {
    pub(super) fn path(&self) -> Option<&Path> {
        match self {
            Self::Replace(path) | Self::Append(path) => Some(path),
            Self::Stream(_) | Self::Table(_) => None,
        }
    }
}
