//! Lets one writer at a time change or replace a database.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::Duration;

use super::header::{Header, header_of};
use super::staged::{Staged, identity};
use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::runtime::Runtime;

/// The right to change or replace a database. It is a lock on the file itself, so there is no lock file to
/// leave behind, and the system releases it if the process dies.
pub(crate) struct WriteLock {
    file: File,
    /// As it was when the lock was taken.
    header: Header,
}

impl WriteLock {
    /// Waits until no other writer is at work on `path`. The inner error is that of a file system
    /// without locks.
    pub(crate) fn wait(path: &Path, runtime: &Runtime) -> Result<io::Result<Self>> {
        let mut has_said = false;
        loop {
            // NFS gives an exclusive lock only on a file that is open for writing.
            let file = File::options().read(true).write(true).open(path).at(path)?;
            match file.try_lock() {
                Ok(()) if is_at(&file, path)? => {
                    let header = header_of(&file).at(path)?;
                    return Ok(Ok(Self { file, header }));
                }
                // The last writer has replaced the file since it was opened.
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    if !std::mem::replace(&mut has_said, true) {
                        runtime.note(format_args!(
                            "waiting for another change to {} to finish",
                            path.display()
                        ));
                    }
                    runtime.checkpoint()?;
                    std::thread::sleep(Duration::from_millis(25));
                }
                Err(TryLockError::Error(error)) => return Ok(Err(error)),
            }
        }
    }

    /// Like [`Self::wait`], but a file system without locks is an error.
    pub(crate) fn take(path: &Path, runtime: &Runtime) -> Result<Self> {
        Self::wait(path, runtime)?.map_err(|error| {
            let remedy = "copy it to a local disk, change it there, and move it back";
            Error::new(
                ErrorKind::Io,
                format_args!("{}: cannot be locked ({error}); {remedy}", path.display()),
            )
        })
    }

    /// The locked file, open for writing.
    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Publishes `file`, which was made from the locked version.
    pub(crate) fn publish(self, file: Staged) -> Result<()> {
        self.check_unchanged(file.path())?;
        file.publish()
    }

    /// A lock does not hold back `mv`, nor another machine where locks are local to each, so the
    /// locked version may be gone.
    pub(crate) fn check_unchanged(&self, path: &Path) -> Result<()> {
        self.check_not_replaced(path)?;
        if header_of(&self.file).at(path)? != self.header {
            return Err(overtaken(path, "changed"));
        }
        Ok(())
    }

    pub(crate) fn check_not_replaced(&self, path: &Path) -> Result<()> {
        if !is_at(&self.file, path)? {
            return Err(overtaken(path, "replaced"));
        }
        Ok(())
    }
}

/// Whether `path` names `file`.
fn is_at(file: &File, path: &Path) -> Result<bool> {
    // Opening makes NFS ask the server, where it might answer a `stat` or a read from memory.
    let named = File::open(path).and_then(|file| file.metadata()).at(path)?;
    Ok(identity(&file.metadata().at(path)?) == identity(&named))
}

fn overtaken(path: &Path, how: &str) -> Error {
    Error::new(
        ErrorKind::Io,
        format_args!(
            "{}: was {how} by another writer meanwhile, so this change was not made; run it again",
            path.display()
        ),
    )
}

/// Publishes a database that owes nothing to the one that it may replace. It waits for a change
/// in progress, which would otherwise put the old contents back.
pub(crate) fn publish_over_any(mut file: Staged, runtime: &Runtime) -> Result<()> {
    let path = file.path().to_path_buf();
    if file.publish_if_new()? {
        return Ok(());
    }
    // Where there are no locks, no change can be in progress.
    let _lock = WriteLock::wait(&path, runtime)?.ok();
    file.publish()
}
