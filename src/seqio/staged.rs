//! The one way to write a file: under a hidden name beside it, then renamed into place.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata, TryLockError};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::error::{AtPath, Error, Result};
use crate::runtime::{folder_of, lock};

/// The hidden files of this process.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes every unfinished file, then calls `exit` while no other can be made or published.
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
    let written = place(output).filter(|_| !output.starts_with("/dev"));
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
    file: File,
    hidden: PathBuf,
    /// The path as the user gave it, and with symbolic links followed.
    path: PathBuf,
    target: PathBuf,
    is_published: bool,
}

impl Staged {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let target = follow_links(path).at(path)?;
        let old = fs::metadata(&target).ok();
        let name = target
            .file_name()
            .filter(|_| old.as_ref().is_none_or(Metadata::is_file));
        let name = name
            .ok_or_else(|| Error::data(format_args!("{}: is not a plain file", path.display())))?;
        if old.is_some() {
            File::options().write(true).open(&target).at(path)?;
        }
        let mut unfinished = lock(&UNFINISHED);
        let (file, hidden) = claim_hidden_name(folder_of(&target), name, &unfinished).at(path)?;
        unfinished.push(hidden.clone());
        drop(unfinished);
        let staged = Self {
            file,
            hidden,
            path: path.into(),
            target,
            is_published: false,
        };
        if let Some(old) = old {
            // Only root may give a file away, and only a member may give it to a group.
            let chown = |owner| std::os::unix::fs::fchown(&staged.file, owner, Some(old.gid()));
            chown(Some(old.uid())).or_else(|_| chown(None)).ok();
            // Some network and removable drives have no modes to set.
            staged.file.set_permissions(old.permissions()).ok();
        }
        Ok(staged)
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Puts the file in place of any other.
    pub(crate) fn publish(mut self) -> Result<()> {
        self.rename(true).at(&self.path)
    }

    /// Publishes so that the file survives a power cut. Unless `replace`, fails if one has
    /// appeared under its name.
    pub(crate) fn publish_durably(mut self, replace: bool) -> Result<()> {
        self.file
            .sync_all()
            .and_then(|()| self.rename(replace))
            .at(&self.path)?;
        // Some file systems cannot sync a folder; the rename has happened all the same.
        File::open(folder_of(&self.target))
            .and_then(|folder| folder.sync_all())
            .ok();
        Ok(())
    }

    fn rename(&mut self, replace: bool) -> io::Result<()> {
        let mut unfinished = lock(&UNFINISHED);
        if !replace && fs::hard_link(&self.hidden, &self.target).is_ok() {
            fs::remove_file(&self.hidden)?;
        } else if !replace && self.target.exists() {
            return Err(io::Error::new(
                io::ErrorKind::AlreadyExists,
                "another run has just created it",
            ));
        } else {
            fs::rename(&self.hidden, &self.target)?;
        }
        self.is_published = true;
        unfinished.retain(|path| *path != self.hidden);
        Ok(())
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

/// Follows links even to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_path_buf();
    for _ in 0..40 {
        match fs::read_link(&path) {
            Ok(next) => path = folder_of(&path).join(next),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("too many symbolic links"))
}

/// Creates and locks the first free `.NAME.kmerlite-N`. Such a file that nobody has locked was
/// left by a killed run, and is removed.
fn claim_hidden_name(folder: &Path, name: &OsStr, ours: &[PathBuf]) -> io::Result<(File, PathBuf)> {
    let name = name.as_bytes();
    let hidden = |number: usize| {
        let suffix = format!(".kmerlite-{number}");
        folder.join(OsStr::from_bytes(
            &[b".", &name[..name.len().min(200)], suffix.as_bytes()].concat(),
        ))
    };
    let is_at = |file: &File, path: &Path| {
        file.metadata()
            .and_then(|open| Ok(identity(&open) == identity(&fs::symlink_metadata(path)?)))
            .unwrap_or(false)
    };
    let clear = |path: &PathBuf| {
        let is_plain = !ours.contains(path)
            && fs::symlink_metadata(path).is_ok_and(|metadata| metadata.is_file());
        if is_plain
            && let Ok(file) = File::options().write(true).open(path)
            && file.try_lock().is_ok()
            && is_at(&file, path)
        {
            fs::remove_file(path).ok();
        }
    };
    (0..8).map(hidden).for_each(|path| clear(&path));
    for path in (0..1000).map(hidden) {
        match File::options()
            .read(true)
            .write(true)
            .create_new(true)
            .open(&path)
        {
            // Between creating and locking, another run may have cleared it. Where there are no
            // locks, nobody clears.
            Ok(file)
                if !matches!(file.try_lock(), Err(TryLockError::WouldBlock))
                    && is_at(&file, &path) =>
            {
                return Ok((file, path));
            }
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
            _ => {}
        }
    }
    Err(io::Error::other(
        "too many hidden .kmerlite files lie beside it; remove them",
    ))
}
