//! Saves contents: as a new file that is renamed into place, or by adding to the old one.

use super::Database;
use super::columns::Names;
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::files::{Staged, WriteLock, check_not_stopped, publish_over_any};
use crate::format::{Contents, catalog};
use crate::runtime::Runtime;

impl Contents {
    /// Writes a whole database and publishes it: with `replace` over any that is there, and
    /// otherwise only if none is.
    pub(crate) fn save(&self, mut file: Staged, replace: bool, runtime: &Runtime) -> Result<()> {
        self.write(&mut file, runtime)?;
        if replace {
            return publish_over_any(file, runtime);
        } else if !file.publish_if_new()? {
            return Err(Error::new(
                ErrorKind::Io,
                format_args!("{}: another run has just created it", file.path().display()),
            ));
        }
        Ok(())
    }

    /// Saves over any database that is there, and keeps what was added to that one.
    pub(crate) fn save_inheriting(mut self, mut file: Staged, runtime: &Runtime) -> Result<()> {
        if !file.path().exists() {
            return self.save(file, false, runtime);
        }
        let lock = WriteLock::wait(file.path(), runtime)?;
        self.inherit(&Database::open(file.path())?, runtime)?;
        self.write(&mut file, runtime)?;
        match lock {
            Ok(lock) => lock.publish(file),
            // Where there are no locks, no change can be in progress.
            Err(_) => file.publish(),
        }
    }

    /// Writes a whole database to the disk, ready to be published.
    pub(super) fn write(&self, file: &mut Staged, runtime: &Runtime) -> Result<()> {
        self.warn_of_hidden_groups(runtime);
        catalog::save(self, file, runtime)?;
        file.close()?;
        runtime.checkpoint()
    }

    /// Makes these the contents of the file that `old` has open and `lock` holds.
    pub(super) fn append(&self, old: &Database, lock: &WriteLock) -> Result<()> {
        let runtime = old.runtime();
        self.warn_of_hidden_groups(runtime);
        runtime.checkpoint()?;
        lock.check_unchanged(old.path())?;
        let last_check = || {
            runtime.checkpoint()?;
            check_not_stopped()?;
            lock.check_not_replaced(old.path())
        };
        catalog::append(self, &old.file, lock.file(), &last_check, runtime)
    }

    fn warn_of_hidden_groups(&self, runtime: &Runtime) {
        let names = Names::new(self);
        for group in &self.groups {
            if names.has_sample(&group.name)
                && names
                    .resolve(&group.name)
                    .is_ok_and(|samples| samples != group.samples)
            {
                runtime.warn_with_remedy(
                    format_args!(
                        "'{}' names both a group and a sample, and will mean the sample",
                        group.name
                    ),
                    Remedy::RenameSample,
                );
            }
        }
    }
}
