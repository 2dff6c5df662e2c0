//! Where a database's source file lies today, and what its outputs are called.

use std::path::{Path, PathBuf};

use crate::files::format_extension;
use crate::format::SourceFile;
use crate::reads::naming::distinct_names;

pub(super) const CHANGED: &str =
    "has changed since it was indexed; to search it anyway, name it as the file to search";

/// Looks under `root`, where the file was, and `beside` the database.
pub(super) fn locate(
    file: &SourceFile,
    beside: &Path,
    root: Option<&Path>,
) -> Result<PathBuf, &'static str> {
    if file.bytes.is_none() {
        return Err("was read from a pipe");
    } else if file.checksum.is_none() {
        return Err("held counts, not reads");
    }
    let recorded = Path::new(&file.path);
    // Under a new root, the longest end of the old path wins.
    let ends: Vec<PathBuf> = (0..recorded.iter().count())
        .map(|skipped| recorded.iter().skip(skipped).collect())
        .filter(|end: &PathBuf| end.is_relative())
        .collect();
    let under = |root: &Path| ends.iter().map(|end| root.join(end)).collect::<Vec<_>>();
    let candidates = root
        .map(under)
        .unwrap_or_default()
        .into_iter()
        .chain([beside.join(recorded)])
        .chain(under(beside));
    let existing: Vec<PathBuf> = candidates.filter(|path| path.is_file()).collect();
    let same = existing
        .iter()
        .find(|path| path.metadata().ok().map(|metadata| metadata.len()) == file.bytes);
    same.cloned().ok_or(if existing.is_empty() {
        "is missing"
    } else {
        CHANGED
    })
}

/// The name of each file's output, which is its own unless it is CRAM.
pub(super) fn output_names(paths: &[PathBuf]) -> Vec<String> {
    distinct_names(paths.iter().map(|path| {
        let mut path = path.clone();
        if format_extension(&path) == "cram" {
            path.set_extension("bam");
        }
        let name = path.file_name().unwrap_or_default();
        name.to_string_lossy().into_owned()
    }))
}
