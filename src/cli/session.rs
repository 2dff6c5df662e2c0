//! What lasts from one command to the next in a shell.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Global;
use crate::database::{Database, Names};
use crate::error::Result;
use crate::format::Group;
use crate::format::table::Table;

#[derive(Default)]
pub(crate) struct Session {
    /// The options that the shell was started with.
    pub(crate) global: Global,
    pub(crate) is_shell: bool,
    /// Whether a person is typing the commands.
    pub(crate) is_interactive: bool,
    /// Whether the commands come from standard input, which they then cannot read.
    pub(crate) reads_stdin: bool,
    /// The file that they come from, which they then cannot write.
    pub(crate) script: Option<PathBuf>,
    pub(super) database: Option<Database>,
    pub(super) temporary_sets: BTreeMap<String, Arc<Table>>,
    /// By the samples' names, which outlive their numbers.
    pub(super) temporary_groups: BTreeMap<String, Vec<String>>,
}

impl Session {
    /// Makes this the database of all later commands.
    pub(crate) fn open(&mut self, path: &Path) -> Result<()> {
        self.database = Some(Database::open(path)?);
        self.temporary_sets.clear();
        self.temporary_groups.clear();
        Ok(())
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.database.as_ref().map(Database::path)
    }

    /// The newest version of the open database, with the temporary sets and groups.
    pub(crate) fn database(&mut self) -> Result<Option<Database>> {
        let Some(database) = &mut self.database else {
            return Ok(None);
        };
        if !database.is_current() {
            *database = Database::open(database.path())?;
        }
        let database = database.clone();
        Ok(Some(self.with_temporaries(database)))
    }

    pub(super) fn with_temporaries(&self, mut database: Database) -> Database {
        for (name, set) in &self.temporary_sets {
            if set.scheme() == database.table().scheme() {
                database
                    .contents_mut()
                    .sets
                    .insert(name.clone(), Arc::clone(set));
            }
        }
        for (name, members) in &self.temporary_groups {
            let names = Names::new(database.contents());
            let samples = members
                .iter()
                .filter_map(|member| names.sample(member).ok())
                .collect();
            let groups = &mut database.contents_mut().groups;
            groups.retain(|group| group.name != *name);
            groups.push(Group {
                name: name.clone(),
                samples,
            });
        }
        database
    }
}
