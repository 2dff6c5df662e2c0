//! Where a database's source file lies today, and what its outputs are called.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use crate::files::format_extension;
use crate::format::SourceFile;

const LONGEST_FOLDER: usize = 255;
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

/// A sample's name as one folder that lies where it should. `%` escapes what would not.
pub(super) fn folder_name(sample: &str) -> String {
    let escape = |(at, c): (usize, char)| match c {
        '/' | '\\' | '%' | '\0'..='\x1F' => format!("%{:02X}", c as u32),
        '.' if at == 0 => "%2E".into(),
        _ => c.to_string(),
    };
    let mut name: String = sample.char_indices().map(escape).collect();
    if name.len() > LONGEST_FOLDER {
        // No escape gives `%%`, and the checksum tells long names apart.
        name.truncate(name.floor_char_boundary(LONGEST_FOLDER - 10));
        name += &format!("%%{:08X}", crc32fast::hash(sample.as_bytes()));
    }
    name
}

/// The name of each file's output, which is its own. A second of one name gets a number.
pub(super) fn output_names(paths: &[PathBuf]) -> Vec<String> {
    let mut taken = HashSet::default();
    let mut names = Vec::new();
    for path in paths {
        let mut path = path.clone();
        if format_extension(&path) == "cram" {
            path.set_extension("bam");
        }
        let own = path.file_name().unwrap_or_default().to_string_lossy();
        let mut name = own.to_string();
        let mut number = 1;
        while !taken.insert(name.clone()) {
            number += 1;
            name = format!("{number}_{own}");
        }
        names.push(name);
    }
    names
}
