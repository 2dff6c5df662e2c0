//! Changes a database whole or not at all, with writers taking turns.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use super::{Contents, Database};
use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::runtime::Runtime;
use crate::seqio::{Staged, identity};

/// The right to replace a database. It is a lock on the file itself, so there is no lock file to
/// leave behind, and the system releases it if the process dies.
pub(crate) struct Turn(#[expect(dead_code, reason = "held for its lock")] File);

impl Turn {
    /// Waits until no other writer is at work on `path`.
    pub(crate) fn take(path: &Path, runtime: &Runtime) -> Result<Self> {
        let mut has_said = false;
        loop {
            // NFS gives an exclusive lock only on a file that is open for writing.
            let file = File::options().read(true).write(true).open(path).at(path)?;
            match file.try_lock() {
                // The last writer may have replaced the file since it was opened.
                Ok(())
                    if identity(&file.metadata().at(path)?)
                        == identity(&path.metadata().at(path)?) =>
                {
                    return Ok(Self(file));
                }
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
                Err(TryLockError::Error(error)) => {
                    let remedy = "copy it to a local disk, change it there, and move it back";
                    return Err(Error::new(
                        ErrorKind::Io,
                        format_args!("{}: cannot be locked ({error}); {remedy}", path.display()),
                    ));
                }
            }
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
        let _turn = Turn::take(path, &runtime)?;
        let current = Self::open(path)?.with_runtime(runtime.clone());
        let (file, mut contents) = (Staged::create(path)?, current.contents().clone());
        let outcome = edit(&current, &mut contents)?;
        contents.save(file, true, &runtime)?;
        Ok(outcome)
    }
}
