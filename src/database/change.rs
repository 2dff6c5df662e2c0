//! Changes or replaces a database whole or not at all, with writers taking turns.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::Duration;

use super::Database;
use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::files::{Staged, identity};
use crate::format::Contents;
use crate::runtime::Runtime;

/// The right to replace a database. It is a lock on the file itself, so there is no lock file to
/// leave behind, and the system releases it if the process dies.
struct WriteLock(File);

impl WriteLock {
    /// Waits until no other writer is at work on `path`. The inner error is that of a file system
    /// without locks.
    fn wait(path: &Path, runtime: &Runtime) -> Result<io::Result<Self>> {
        let mut has_said = false;
        loop {
            // NFS gives an exclusive lock only on a file that is open for writing.
            let turn = Self(File::options().read(true).write(true).open(path).at(path)?);
            match turn.0.try_lock() {
                Ok(()) if turn.is_at(path)? => return Ok(Ok(turn)),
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
    fn take(path: &Path, runtime: &Runtime) -> Result<Self> {
        Self::wait(path, runtime)?.map_err(|error| {
            let remedy = "copy it to a local disk, change it there, and move it back";
            Error::new(
                ErrorKind::Io,
                format_args!("{}: cannot be locked ({error}); {remedy}", path.display()),
            )
        })
    }

    /// Publishes `file`, which was made from the locked version. A lock does not hold back `mv`,
    /// nor another machine where locks are local to each, so that version may be gone.
    fn publish(self, file: Staged) -> Result<()> {
        if !self.is_at(file.path())? {
            return Err(Error::new(
                ErrorKind::Io,
                format_args!(
                    "{}: was replaced by another writer meanwhile, so this change was not made; run it again",
                    file.path().display()
                ),
            ));
        }
        file.publish()
    }

    /// Whether `path` names the file that is locked.
    fn is_at(&self, path: &Path) -> Result<bool> {
        // Opening makes NFS ask the server, where it might answer a `stat` from memory.
        let named = File::open(path).and_then(|file| file.metadata()).at(path)?;
        Ok(identity(&self.0.metadata().at(path)?) == identity(&named))
    }
}

/// Publishes a database that owes nothing to the one that it may replace. It waits for a change
/// in progress, which would otherwise put the old contents back.
pub(crate) fn publish_over_any(mut file: Staged, runtime: &Runtime) -> Result<()> {
    let path = file.path().to_path_buf();
    if file.publish_if_new()? {
        return Ok(());
    }
    // Where there are no locks, no change can be in progress.
    let _turn = WriteLock::wait(&path, runtime)?.ok();
    file.publish()
}

impl Contents {
    /// Saves over any database that is there, in its turn, and keeps what was added to that one.
    pub(crate) fn save_inheriting(mut self, mut file: Staged, runtime: &Runtime) -> Result<()> {
        if !file.path().exists() {
            return self.save(file, false, runtime);
        }
        let turn = WriteLock::wait(file.path(), runtime)?;
        self.inherit(&Database::open(file.path())?, runtime)?;
        self.write(&mut file, runtime)?;
        match turn {
            Ok(turn) => turn.publish(file),
            // Where there are no locks, no change can be in progress.
            Err(_) => file.publish(),
        }
    }
}

impl Database {
    /// Lets `edit` change the contents of the newest version at `path`, which it is also given,
    /// and publishes the result.
    pub(crate) fn change<T>(
        path: &Path,
        runtime: &Runtime,
        edit: impl FnOnce(&Self, &mut Contents) -> Result<T>,
    ) -> Result<T> {
        let runtime = runtime.spilling_beside(path);
        let turn = WriteLock::take(path, &runtime)?;
        let current = Self::open(path)?.with_runtime(runtime.clone());
        let mut file = Staged::create(path)?;
        let mut contents = current.contents().clone();
        let outcome = edit(&current, &mut contents)?;
        contents.write(&mut file, &runtime)?;
        turn.publish(file)?;
        Ok(outcome)
    }
}
