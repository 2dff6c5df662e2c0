//! Finds the files that the cells of a list name.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result, excerpt};
use crate::runtime::{Runtime, folder_of};
use crate::seqio::folders::{
    is_named_as_sequences, is_of_sequences, sequence_files, visible_entries,
};
use crate::tabular::text::is_missing;

/// Where a file is expected, a few more words mean that there is none.
pub(super) fn is_no_file(cell: &str) -> bool {
    const WORDS: [&str; 7] = ["-", ".", "na", "n/a", "nan", "none", "null"];
    is_missing(cell) || WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Tries paths from the working directory, and then from the list's folder.
pub(super) struct Finder<'a> {
    folder: &'a Path,
}

impl<'a> Finder<'a> {
    pub(super) fn beside(list: &'a Path) -> Self {
        Self {
            folder: folder_of(list),
        }
    }

    /// Each folder that a path may start from, with the rest of the path.
    fn starts<'c>(&self, cell: &'c str) -> impl Iterator<Item = (PathBuf, &'c str)> {
        let at_home = cell
            .strip_prefix("~/")
            .and_then(|rest| Some((std::env::home_dir()?, rest)));
        [(PathBuf::new(), cell), (self.folder.into(), cell)]
            .into_iter()
            .chain(at_home)
    }

    /// The file or folder of exactly this name.
    pub(super) fn path(&self, cell: &str) -> Option<PathBuf> {
        self.starts(cell)
            .map(|(start, rest)| start.join(rest))
            .find(|path| !cell.is_empty() && path.exists())
    }

    fn matches_of_glob(&self, cell: &str) -> Option<Vec<PathBuf>> {
        if !cell.contains(['*', '?', '[']) {
            return None;
        }
        let options = glob::MatchOptions {
            require_literal_leading_dot: true,
            ..glob::MatchOptions::new()
        };
        self.starts(cell).find_map(|(start, rest)| {
            let pattern = Path::new(&glob::Pattern::escape(start.to_str()?)).join(rest);
            let matches = glob::glob_with(pattern.to_str()?, options).ok()?;
            // What cannot be read stays, so that reading it reports the fault.
            let paths: Vec<PathBuf> = matches
                .map(|path| path.unwrap_or_else(|error| error.path().into()))
                .collect();
            (!paths.is_empty()).then_some(paths)
        })
    }

    /// Bactopia lists a sample's runs in one cell.
    fn listed(&self, cell: &str) -> Option<Vec<PathBuf>> {
        let parts = cell.split([',', ';']);
        parts.map(|part| self.path(part.trim())).collect()
    }

    /// What a cell names: a file, a folder, a list of those, or the matches of a glob.
    pub(super) fn paths(&self, cell: &str, runtime: &Runtime) -> Result<Vec<PathBuf>> {
        if let Some(path) = self.path(cell) {
            return Ok(vec![path]);
        }
        match self.matches_of_glob(cell) {
            Some(folders) if folders.iter().all(|path| path.is_dir()) => Ok(folders),
            Some(matches) => sequence_files(Path::new(cell), matches, runtime),
            None => self.listed(cell).ok_or_else(|| no_such_file(cell)),
        }
    }

    /// Whether a cell leads to sequence files, or is at least named as one.
    pub(super) fn names_sequences(&self, cell: &str) -> bool {
        let holds_sequences = |path: &PathBuf| match visible_entries(path) {
            Ok(entries) => entries.iter().any(|entry| is_of_sequences(entry)),
            Err(_) => is_of_sequences(path),
        };
        let paths = || self.paths(cell, &Runtime::new()).unwrap_or_default();
        !is_no_file(cell)
            && (is_named_as_sequences(Path::new(cell)) || paths().iter().any(holds_sequences))
    }
}

pub(super) fn no_such_file(cell: &str) -> Error {
    Error::data(format_args!(
        "there is no file '{}', here or beside the list",
        excerpt(cell.as_bytes())
    ))
}
