//! Named groups of samples, and how they follow their samples.

use std::sync::Arc;

use super::Database;
use super::columns::Columns;
use crate::error::{Error, Remedy, Result};
use crate::format::shard::Tally;
use crate::format::table::Table;
use crate::format::{Contents, Group, Sample, check_name};

impl Contents {
    /// A group of the samples that `members` name, under a name that is free.
    pub(super) fn new_group(&self, name: &str, members: &[impl AsRef<str>]) -> Result<Group> {
        check_name("group", name)?;
        if self.group(name).is_some() {
            return Err(
                Error::data(format_args!("there is already a group named '{name}'"))
                    .with_remedy(Remedy::DropGroup),
            );
        } else if self.names().iter().any(|sample| sample == name) {
            return Err(Error::data(format_args!(
                "'{name}' is a sample; give the group another name"
            )));
        } else if members.is_empty() {
            return Err(Error::usage("no sample is chosen"));
        }
        Ok(Group {
            name: name.into(),
            samples: Columns::named(self, members)?.samples().to_vec(),
        })
    }

    /// Puts `samples` in the group `name`, which is made if need be.
    pub(crate) fn join_group(&mut self, name: &str, samples: impl IntoIterator<Item = u32>) {
        let index = self.group_index(name).unwrap_or_else(|| {
            self.groups.push(Group {
                name: name.into(),
                samples: Vec::new(),
            });
            self.groups.len() - 1
        });
        let members = &mut self.groups[index].samples;
        let joined = Columns::of(members.iter().copied().chain(samples), self.names.len());
        *members = joined.samples().to_vec();
    }

    pub(super) fn drop_group(&mut self, name: &str) -> Result<()> {
        let known = self.groups.iter().map(|group| group.name.as_str());
        let index = self
            .group_index(name)
            .ok_or_else(|| Error::unknown("group", name, known))?;
        self.groups.remove(index);
        Ok(())
    }

    pub(super) fn members<'a>(&'a self, group: &'a Group) -> impl Iterator<Item = &'a str> {
        group
            .samples
            .iter()
            .map(|&sample| self.names[sample as usize].as_str())
    }

    fn group_index(&self, name: &str) -> Option<usize> {
        self.groups.iter().position(|group| group.name == name)
    }

    /// A copy with only these samples, whose k-mers are now `table`. Groups and traits follow their samples.
    pub(crate) fn with_samples(
        &self,
        kept: &Columns,
        table: Arc<Table>,
        tallies: &[Tally],
    ) -> Result<Self> {
        let mut contents = self.clone();
        contents.table = table;
        contents.edit_details(|details| {
            let sample = |(&old, tally): (&u32, &Tally)| {
                let old = &details.samples[old as usize];
                Sample {
                    distinct: tally.distinct,
                    total: tally.total,
                    is_partial: old.is_partial || tally.distinct < old.distinct,
                    ..old.clone()
                }
            };
            details.samples = kept.samples().iter().zip(tallies).map(sample).collect();
            details.traits = details
                .traits
                .renumbered(|old| Some(kept.column_of(old)? as u32));
        })?;
        contents.groups.retain_mut(|group| {
            group.samples = group
                .samples
                .iter()
                .filter_map(|&old| Some(kept.column_of(old)? as u32))
                .collect();
            !group.samples.is_empty()
        });
        Ok(contents)
    }
}

impl Database {
    /// Names a group of samples, globs or other groups for this handle and its later clones only.
    /// Gives the number of its samples.
    pub fn add_temporary_group(
        &mut self,
        name: &str,
        members: &[impl AsRef<str>],
    ) -> Result<usize> {
        let group = self.contents().new_group(name, members)?;
        let members = self.contents().members(&group).map(String::from).collect();
        self.edit_temporaries(|temporaries| temporaries.groups.insert(name.into(), members));
        Ok(group.samples.len())
    }

    /// Forgets a temporary group, and tells whether there was one.
    pub fn drop_temporary_group(&mut self, name: &str) -> bool {
        self.edit_temporaries(|temporaries| temporaries.groups.remove(name).is_some())
    }
}
