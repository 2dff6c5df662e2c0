//! Keeps the paths of source files relative to the database that records them, and outputs off those files.

use std::path::{Component, Path, PathBuf};

use foldhash::HashMap;

use super::Database;
use crate::error::{AtPath, Error, Result};
use crate::files::{Staged, identity};
use crate::format::{Contents, Sample, SourceFile};
use crate::runtime::folder_of;

/// The folder that a database really lies in, from which its relative paths start.
pub(crate) struct Home {
    folder: PathBuf,
    /// The way from it to each folder that was asked for.
    ways: HashMap<PathBuf, Option<PathBuf>>,
}

impl Home {
    /// The database itself need not exist yet.
    pub(crate) fn of(database: &Path) -> Result<Self> {
        let target = Staged::target_of(database)?;
        Ok(Self {
            folder: folder_of(&target).canonicalize().at(database)?,
            ways: HashMap::default(),
        })
    }

    /// Makes the absolute paths of these samples' files relative.
    pub(crate) fn make_relative(&mut self, samples: &mut [Sample]) {
        for file in files_on_disk(samples) {
            file.path = self.path_to(Path::new(&file.path));
        }
    }

    /// Makes the paths that are relative to `old` lead to the same files from here.
    fn adopt(&mut self, samples: &mut [Sample], old: &Self) {
        for file in files_on_disk(samples).filter(|file| Path::new(&file.path).is_relative()) {
            let is_found_from = |home: &Self| {
                let found = home.folder.join(&file.path).metadata();
                found.is_ok_and(|metadata| Some(metadata.len()) == file.bytes)
            };
            // A database that was moved without its files may be coming back to them.
            if is_found_from(old) || !is_found_from(self) {
                file.path = self.path_to(&old.folder.join(&file.path));
            }
        }
    }

    /// The relative form of the absolute path `file`, which keeps its name even if it is a link.
    fn path_to(&mut self, file: &Path) -> String {
        let way = self
            .ways
            .entry(folder_of(file).into())
            .or_insert_with_key(|folder| way_between(&self.folder, folder));
        let path = match (way, file.file_name()) {
            (Some(way), Some(name)) => way.join(name),
            _ => file.into(),
        };
        path.to_string_lossy().into()
    }
}

impl Contents {
    /// Readies contents that were read from the database `from` to be saved as `to`.
    pub(crate) fn move_paths(&mut self, from: &Path, to: &Path) -> Result<()> {
        let old = Home::of(from)?;
        let mut new = Home::of(to)?;
        if old.folder == new.folder {
            return Ok(());
        }
        self.edit_details(|details| new.adopt(&mut details.samples, &old))
    }
}

impl Database {
    /// Refuses outputs that would replace a file that was counted. They take its name, but may have
    /// only some of its reads, or no qualities.
    pub(crate) fn refuse_replacing_sources(
        &self,
        outputs: impl Iterator<Item = PathBuf>,
    ) -> Result<()> {
        let identity_of = |path: &Path| Some(identity(&path.metadata().ok()?));
        let existing: HashMap<_, _> = outputs
            .filter_map(|output| Some((identity_of(&output)?, output)))
            .collect();
        if existing.is_empty() {
            return Ok(());
        }
        let home = Home::of(self.path())?;
        let replaced = self
            .samples()?
            .iter()
            .flat_map(Sample::files)
            .find_map(|file| existing.get(&identity_of(&home.folder.join(file))?));
        replaced.map_or(Ok(()), |output| {
            Err(Error::usage(format_args!(
                "{} is both an input of the database and the output; write to another folder",
                output.display()
            )))
        })
    }
}

/// The files that were no pipes.
fn files_on_disk(samples: &mut [Sample]) -> impl Iterator<Item = &mut SourceFile> {
    samples
        .iter_mut()
        .flat_map(|sample| &mut sample.files)
        .filter(|file| file.bytes.is_some())
}

/// The way from `home` to `folder` that climbs least, and so survives the most moves. A link is
/// followed only where that spares a climb: one inside a project moves with the project.
fn way_between(home: &Path, folder: &Path) -> Option<PathBuf> {
    let climbs = |path: &Path| {
        let is_climb = |part: &Component| *part == Component::ParentDir;
        path.components().filter(is_climb).count()
    };
    let way_through = |start: &Path| {
        let rest = folder.strip_prefix(start).ok()?;
        let way = pathdiff::diff_paths(start.canonicalize().ok()?, home)?;
        (climbs(rest) == 0).then(|| way.join(rest))
    };
    let mut ways: Vec<PathBuf> = folder.ancestors().filter_map(way_through).collect();
    // Of equal ways the first wins, which is then the one that follows the fewest links.
    ways.reverse();
    ways.into_iter().min_by_key(|way| climbs(way))
}
