//! The sequence files in a folder, and files that are given twice.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::Format;
use super::kff::is_kff;
use super::sniff::has_records;
use crate::error::{AtPath, Error, Result};
use crate::files::{Input, format_extension, identity, is_stdin};
use crate::runtime::Runtime;

/// How many of the things that are left out a message names.
const NAMED: usize = 5;

pub(crate) fn is_folder(path: &Path) -> bool {
    !is_stdin(path) && path.is_dir()
}

/// Whether the extension is that of a sequence file.
pub(crate) fn is_named_as_sequences(path: &Path) -> bool {
    Format::of_file(path).is_some()
        || matches!(format_extension(path).as_str(), "cram" | "kff" | "fsa")
}

/// Whether a file is of sequences. One that is only named so counts, so that its fault is reported.
pub(crate) fn is_of_sequences(file: &Path) -> bool {
    let look_inside = || -> Result<bool> {
        let mut input = Input::open(file, &Runtime::new().with_threads(1))?;
        Ok(is_kff(&mut input)? || has_records(&mut input)?)
    };
    is_named_as_sequences(file) || (file.is_file() && look_inside().unwrap_or(false))
}

/// `paths`, with each folder replaced by its sequence files in the order of their names.
pub(crate) fn open_folders(paths: &[PathBuf], runtime: &Runtime) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if is_folder(path) {
            files.extend(sequence_files(path, visible_entries(path)?, runtime)?);
        } else {
            files.push(path.clone());
        }
    }
    Ok(files)
}

/// A folder's entries, without the hidden ones that file managers and unfinished copies leave.
pub(crate) fn visible_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in folder.read_dir().at(folder)? {
        let entry = entry.at(folder)?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    Ok(paths)
}

/// The sequence files among the `entries` of a folder or a glob, sorted. Says what it leaves out.
pub(crate) fn sequence_files(
    source: &Path,
    mut entries: Vec<PathBuf>,
    runtime: &Runtime,
) -> Result<Vec<PathBuf>> {
    entries.sort_unstable();
    let (folders, files): (Vec<_>, Vec<_>) = entries.into_iter().partition(|path| path.is_dir());
    let (kept, others): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| is_of_sequences(file));
    let source = source.display();
    if kept.is_empty() {
        let remedy = match &folders[..] {
            [] => String::new(),
            _ => format!("; name the folders in it ({})", some_names(&folders)),
        };
        return Err(Error::data(format_args!(
            "{source}: holds no sequence files{remedy}"
        )));
    }
    if !folders.is_empty() {
        runtime.warn(format_args!(
            "{source}: the folders in it are not read ({}); name those that you want",
            some_names(&folders)
        ));
    }
    if !others.is_empty() {
        runtime.note(format_args!(
            "{source}: left out what is not a sequence file ({})",
            some_names(&others)
        ));
    }
    Ok(kept)
}

fn some_names(paths: &[PathBuf]) -> String {
    let names: Vec<_> = paths
        .iter()
        .take(NAMED)
        .map(|path| path.file_name().unwrap_or_default().to_string_lossy())
        .collect();
    match paths.len() - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

/// What two names of one file share.
pub(super) fn file_identity(path: &Path) -> Option<(u64, u64)> {
    let metadata = path.metadata().ok().filter(|_| !is_stdin(path))?;
    metadata.is_file().then(|| identity(&metadata))
}

/// Warns of files that are given more than once, under any names.
pub(crate) fn warn_of_repeats<'a>(paths: impl IntoIterator<Item = &'a PathBuf>, runtime: &Runtime) {
    let mut seen = HashMap::default();
    let mut repeats = paths.into_iter().filter_map(|path| {
        let earlier = seen.insert(file_identity(path)?, path)?;
        Some((earlier, path))
    });
    for (earlier, path) in repeats.by_ref().take(NAMED) {
        let alias = if earlier == path {
            String::new()
        } else {
            format!(" (also as {})", path.display())
        };
        runtime.warn(format_args!(
            "{} is given twice{alias}, so what it holds counts twice",
            earlier.display()
        ));
    }
    if let more @ 1.. = repeats.count() {
        runtime.warn(format_args!("{more} more files are given twice"));
    }
}
