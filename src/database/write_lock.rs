//! Changes or replaces a database whole or not at all, with writers taking turns.

use std::path::Path;

use super::Database;
use crate::error::Result;
use crate::files::{Staged, WriteLock};
use crate::format::Contents;
use crate::runtime::Runtime;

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
