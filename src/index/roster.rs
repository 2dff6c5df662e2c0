//! The samples being added, as their names, files and sizes become known.

use std::path::Path;

use foldhash::HashSet;

use crate::error::{Error, Result};
use crate::files::is_stdin;
use crate::format::{MOST_SAMPLES, Sample, SourceFile, check_name};

/// The least count of a sample whose spectrum has yet to decide it.
pub(super) const AUTOMATIC: u64 = 0;

pub(super) struct Roster {
    pub(super) samples: Vec<Sample>,
    /// These samples' names, and those of the database that they join.
    names: HashSet<String>,
    min_count: u64,
}

impl Roster {
    pub(super) fn new(taken: &[String], min_count: u64) -> Self {
        Self {
            samples: Vec::new(),
            names: taken.iter().cloned().collect(),
            min_count,
        }
    }

    pub(super) fn is_automatic(&self) -> bool {
        self.min_count == AUTOMATIC
    }

    /// Adds a sample, and gives its index.
    pub(super) fn enrol(&mut self, name: &str, min_count: Option<u64>) -> Result<usize> {
        check_name("sample", name)?;
        if !self.names.insert(name.into()) {
            return Err(Error::data(format_args!(
                "there is already a sample named '{name}'"
            )));
        } else if self.names.len() > MOST_SAMPLES {
            return Err(Error::data(format_args!(
                "there are more samples than the limit of {MOST_SAMPLES}"
            )));
        }
        self.samples.push(Sample {
            name: name.into(),
            min_count: min_count.unwrap_or(self.min_count),
            ..Sample::default()
        });
        Ok(self.samples.len() - 1)
    }
}

/// The record of a file, still without its checksum.
pub(super) fn source_file(path: &Path) -> SourceFile {
    let bytes = path
        .metadata()
        .ok()
        .filter(|metadata| metadata.is_file() && !is_stdin(path))
        .map(|metadata| metadata.len());
    let path = bytes
        .and_then(|_| std::path::absolute(path).ok())
        .unwrap_or_else(|| path.into());
    SourceFile {
        path: path.to_string_lossy().into(),
        bytes,
        checksum: None,
        is_shared: false,
    }
}
