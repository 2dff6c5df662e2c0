//! The one way to write a file: under a hidden name beside it, then synced and renamed into place.

pub(super) mod disk;
mod hidden;

use std::collections::BTreeSet;
use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard};

use super::output::is_descriptor;
use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::runtime::{folder_of, lock, stop_signal};

/// The hidden files of this process.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes every unfinished file, then calls `exit` while no other can be made or published.
#[cfg(feature = "cli")]
pub(crate) fn remove_unfinished(exit: impl FnOnce()) {
    let unfinished = lock(&UNFINISHED);
    for path in unfinished.iter() {
        fs::remove_file(path).ok();
    }
    exit();
}

/// What tells one file from another, whatever its names.
pub(crate) fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// Refuses an output that is one of `inputs`, under any name or as standard input.
pub(crate) fn refuse_overwriting(
    output: &Path,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<()> {
    let plain_file = |path: &Path| {
        let path = if super::is_stdin(path) {
            Path::new("/dev/stdin")
        } else {
            path
        };
        fs::metadata(path)
            .ok()
            .filter(Metadata::is_file)
            .as_ref()
            .map(identity)
    };
    let Some(written) = plain_file(output) else {
        return Ok(());
    };
    match inputs
        .into_iter()
        .find(|input| plain_file(input.as_ref()) == Some(written))
    {
        Some(input) => Err(Error::usage(format_args!(
            "{} is both an input and the output; write to another file",
            input.as_ref().display()
        ))),
        None => Ok(()),
    }
}

/// Refuses an output that is one of `others`, however the two are spelled.
pub(crate) fn refuse_writing_twice(
    output: &Path,
    others: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<()> {
    let place = |path: &Path| {
        path.canonicalize()
            .ok()
            .or_else(|| Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?)))
    };
    // Such as /dev/null, which loses nothing by having two writers.
    let is_device = fs::metadata(output).is_ok_and(|file| file.file_type().is_char_device());
    let written = place(output).filter(|_| !is_device && !is_descriptor(output));
    if written.is_some()
        && others
            .into_iter()
            .any(|other| place(other.as_ref()) == written)
    {
        return Err(Error::usage(format_args!(
            "{} is named for two outputs",
            output.display()
        )));
    }
    Ok(())
}

/// A file being written. Dropped without being published, it leaves nothing.
pub(crate) struct Staged {
    /// `None` once it is closed.
    file: Option<File>,
    write_back: disk::WriteBack,
    hidden: PathBuf,
    /// The path as the user gave it, and with symbolic links followed.
    path: PathBuf,
    target: PathBuf,
    is_published: bool,
}

impl Staged {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let target = Self::target_of(path)?;
        let old = fs::metadata(&target).ok();
        let name = target
            .file_name()
            .filter(|_| old.as_ref().is_none_or(Metadata::is_file));
        let name = name
            .ok_or_else(|| Error::data(format_args!("{}: is not a plain file", path.display())))?;
        if old.is_some() {
            File::options().write(true).open(&target).at(path)?;
        }
        let folder = folder_of(&target);
        // One look through the folder serves all the files that are written there together.
        let is_first_here = !lock(&UNFINISHED)
            .iter()
            .any(|ours| folder_of(ours) == folder);
        if is_first_here {
            hidden::clear_leftovers(folder);
        }
        let mut unfinished = lock(&UNFINISHED);
        let (file, hidden) = hidden::create(folder, name).at(path)?;
        unfinished.push(hidden.clone());
        drop(unfinished);
        if let Some(old) = old {
            // Only root may give a file away, and only a member may give it to a group.
            let chown = |owner| std::os::unix::fs::fchown(&file, owner, Some(old.gid()));
            chown(Some(old.uid())).or_else(|_| chown(None)).ok();
            // Some network and removable drives have no modes to set.
            file.set_permissions(old.permissions()).ok();
        }
        Ok(Self {
            file: Some(file),
            write_back: disk::WriteBack::default(),
            hidden,
            path: path.into(),
            target,
            is_published: false,
        })
    }

    /// Where a file written to `path` will lie. Links are followed even to one that does not exist yet.
    pub(crate) fn target_of(path: &Path) -> Result<PathBuf> {
        let mut target = path.to_path_buf();
        for _ in 0..40 {
            match fs::read_link(&target) {
                Ok(next) => target = folder_of(&target).join(next),
                Err(_) => return Ok(target),
            }
        }
        Err(io::Error::other("too many symbolic links")).at(path)
    }

    pub(crate) fn file(&self) -> Result<&File> {
        self.file.as_ref().ok_or_else(closed).at(&self.path)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Whether another writer, who may be alive, has begun a file for the same path. Of two that
    /// ask, at least one sees the other, even where neither can see the other's lock.
    pub(crate) fn has_rival(&self) -> bool {
        hidden::has_rival(&self.hidden)
    }

    /// Writes after all that was written so.
    pub(super) fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.file.as_ref().ok_or_else(closed)?;
        file.write_all(bytes)?;
        self.write_back.advance(file, bytes.len());
        Ok(())
    }

    /// Waits until the file is on the disk, and closes it. Publishing does this if need be.
    pub(crate) fn close(&mut self) -> Result<()> {
        let closed = self.file.take().map_or(Ok(()), disk::sync_and_close);
        closed.at(&self.path)
    }

    /// Puts the file in place of any other, so that it survives a power cut.
    pub(crate) fn publish(self) -> Result<()> {
        Self::publish_all(vec![self])
    }

    /// Publishes the files only when all are on the disk, and lets no signal come between them.
    pub(super) fn publish_all(mut files: Vec<Self>) -> Result<()> {
        if files.is_empty() {
            return Ok(());
        }
        disk::wait_on_all(&mut files, Self::close)?;
        let mut unfinished = unfinished_unless_stopped()?;
        for file in &mut files {
            fs::rename(&file.hidden, &file.target).at(&file.path)?;
            file.mark_published(&mut unfinished);
        }
        drop(unfinished);
        let folders: BTreeSet<&Path> = files.iter().map(|file| folder_of(&file.target)).collect();
        folders
            .into_iter()
            .try_for_each(|folder| disk::sync_folder(folder).at(folder))
    }

    /// Publishes the file unless another has its name, and tells whether it did.
    pub(crate) fn publish_if_new(&mut self) -> Result<bool> {
        self.close()?;
        let mut unfinished = unfinished_unless_stopped()?;
        // Unlike a rename, a link never replaces. But not every file system has links.
        if fs::hard_link(&self.hidden, &self.target).is_ok() {
            fs::remove_file(&self.hidden).at(&self.path)?;
        } else if self.target.exists() {
            return Ok(false);
        } else {
            fs::rename(&self.hidden, &self.target).at(&self.path)?;
        }
        self.mark_published(&mut unfinished);
        drop(unfinished);
        disk::sync_folder(folder_of(&self.target)).at(&self.path)?;
        Ok(true)
    }

    fn mark_published(&mut self, unfinished: &mut Vec<PathBuf>) {
        self.is_published = true;
        unfinished.retain(|path| *path != self.hidden);
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if !self.is_published {
            fs::remove_file(&self.hidden).ok();
            lock(&UNFINISHED).retain(|path| *path != self.hidden);
        }
    }
}

/// Ctrl-C also ends the program that feeds us, and input cut short by that may look complete.
/// So nothing is published or committed once a signal has come.
pub(crate) fn check_not_stopped() -> Result<()> {
    if stop_signal().load(Ordering::SeqCst) != 0 {
        return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
    }
    Ok(())
}

fn unfinished_unless_stopped() -> Result<MutexGuard<'static, Vec<PathBuf>>> {
    check_not_stopped()?;
    Ok(lock(&UNFINISHED))
}

fn closed() -> io::Error {
    io::Error::other("the file is already closed")
}
