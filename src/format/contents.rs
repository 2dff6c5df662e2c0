//! All that a database holds. A change edits a copy of this and saves it as a new file.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::countgraph::StoredCountgraph;
use super::shard::Tally;
use super::store::{Segment, Store};
use super::table::Table;
use super::{Sample, catalog};
use crate::database::{Columns, Names};
use crate::error::{Error, ErrorKind, Remedy, Result, excerpt};
use crate::files::Staged;
use crate::kmer::Model;
use crate::runtime::{Runtime, cached};

pub(crate) const MOST_SAMPLES: usize = 1_000_000;
/// As long as a file's name may be, since a sample may become a folder.
pub(crate) const LONGEST_NAME: usize = 255;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Group {
    pub(crate) name: String,
    pub(crate) samples: Vec<u32>,
}

/// Marks a file as one slice of a merge, which has only a range of the k-mers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Slice {
    pub(crate) part: u32,
    pub(crate) parts: u32,
    /// Of the merge's inputs.
    pub(crate) fingerprint: u64,
}

/// What tells a colleague what a file is.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct About {
    pub(crate) creator: String,
    /// The version of kmerlite that wrote the file.
    pub(crate) version: String,
    pub(crate) description: String,
    /// The `-a` that added samples get by default.
    pub(crate) min_count: u64,
}

/// What queries do not need, and so is unpacked only when asked for.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Details {
    pub(crate) about: About,
    pub(crate) samples: Vec<Sample>,
}

#[derive(Clone)]
pub(crate) struct Contents {
    pub(crate) model: Model,
    pub(crate) names: Vec<String>,
    pub(crate) groups: Vec<Group>,
    pub(crate) table: Arc<Table>,
    pub(crate) sets: BTreeMap<String, Arc<Table>>,
    pub(crate) countgraphs: BTreeMap<String, Arc<StoredCountgraph>>,
    pub(crate) slice: Option<Slice>,
    pub(super) details: OnceLock<Details>,
    pub(super) packed_details: Option<(Arc<dyn Store>, Segment)>,
}

impl Contents {
    pub(crate) fn new(model: Model, table: Arc<Table>, about: About, samples: Vec<Sample>) -> Self {
        Self {
            model,
            names: samples.iter().map(|sample| sample.name.clone()).collect(),
            groups: Vec::new(),
            table,
            sets: BTreeMap::new(),
            slice: None,
            countgraphs: BTreeMap::new(),
            details: Details { about, samples }.into(),
            packed_details: None,
        }
    }

    pub(crate) fn names(&self) -> &[String] {
        &self.names
    }

    pub(crate) fn details(&self) -> Result<&Details> {
        cached(&self.details, || match &self.packed_details {
            Some((store, segment)) => catalog::load_details(&**store, segment, &self.names),
            None => Ok(Details::default()),
        })
    }

    pub(crate) fn group(&self, name: &str) -> Option<&Group> {
        self.groups.iter().find(|group| group.name == name)
    }

    pub(crate) fn set(&self, name: &str) -> Result<&Arc<Table>> {
        self.sets
            .get(name)
            .ok_or_else(|| Error::unknown("set", name, self.sets.keys().map(String::as_str)))
    }

    pub(crate) fn countgraph(&self, name: &str) -> Result<&Arc<StoredCountgraph>> {
        self.countgraphs.get(name).ok_or_else(|| {
            Error::unknown(
                "countgraph",
                name,
                self.countgraphs.keys().map(String::as_str),
            )
        })
    }

    /// Checks that a countgraph may take this name, before the work of making it.
    pub(crate) fn check_countgraph_name(&self, name: &str) -> Result<()> {
        check_name("countgraph", name)?;
        if self.countgraphs.contains_key(name) {
            return Err(
                Error::data(format_args!("there is already a countgraph named '{name}'"))
                    .with_remedy(Remedy::DropCountgraph),
            );
        }
        Ok(())
    }

    pub(crate) fn add_countgraph(
        &mut self,
        name: &str,
        graph: Arc<StoredCountgraph>,
    ) -> Result<()> {
        self.check_countgraph_name(name)?;
        self.countgraphs.insert(name.into(), graph);
        Ok(())
    }

    pub(crate) fn drop_countgraph(&mut self, name: &str) -> Result<()> {
        self.countgraph(name)?;
        self.countgraphs.remove(name);
        Ok(())
    }

    /// Puts `samples` in the group `name`, which is made if need be.
    pub(crate) fn join_group(&mut self, name: &str, samples: impl IntoIterator<Item = u32>) {
        let index = self
            .groups
            .iter()
            .position(|group| group.name == name)
            .unwrap_or_else(|| {
                self.groups.push(Group {
                    name: name.into(),
                    samples: Vec::new(),
                });
                self.groups.len() - 1
            });
        let members = &mut self.groups[index].samples;
        *members = Columns::of(members.iter().copied().chain(samples), self.names.len())
            .samples()
            .to_vec();
    }

    pub(crate) fn edit_details(&mut self, edit: impl FnOnce(&mut Details)) -> Result<()> {
        let mut details = self.details()?.clone();
        edit(&mut details);
        self.names = details
            .samples
            .iter()
            .map(|sample| sample.name.clone())
            .collect();
        self.details = details.into();
        Ok(())
    }

    /// A copy with only these samples, whose k-mers are now `table`. Groups follow their samples.
    pub(crate) fn with_samples(
        &self,
        kept: &Columns,
        table: Arc<Table>,
        tallies: &[Tally],
    ) -> Result<Self> {
        let mut contents = Self {
            table,
            ..self.clone()
        };
        contents.edit_details(|details| {
            let sample = |(&old, tally): (&u32, &Tally)| Sample {
                distinct: tally.distinct,
                total: tally.total,
                ..details.samples[old as usize].clone()
            };
            details.samples = kept.samples().iter().zip(tallies).map(sample).collect();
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

    /// Writes a whole database and publishes it: with `replace` in its turn among the writers of
    /// any that is there, and otherwise only if none is.
    pub(crate) fn save(&self, mut file: Staged, replace: bool, runtime: &Runtime) -> Result<()> {
        self.write(&mut file, runtime)?;
        if replace {
            return crate::files::publish_over_any(file, runtime);
        }
        if !file.publish_if_new()? {
            return Err(Error::new(
                ErrorKind::Io,
                format_args!("{}: another run has just created it", file.path().display()),
            ));
        }
        Ok(())
    }

    /// Writes a whole database to the disk, ready to be published.
    pub(crate) fn write(&self, file: &mut Staged, runtime: &Runtime) -> Result<()> {
        let names = Names::new(self);
        for group in self.groups.iter().filter(|group| {
            names
                .resolve(&group.name)
                .is_ok_and(|samples| samples != group.samples)
        }) {
            runtime.warn_with_remedy(
                format_args!(
                    "'{}' names both a group and a sample, and will mean the sample",
                    group.name
                ),
                Remedy::RenameSample,
            );
        }
        catalog::save(self, file, runtime)?;
        file.close()?;
        runtime.checkpoint()
    }
}

/// Checks the name of a sample, group, set or countgraph. Any text will do.
pub(crate) fn check_name(noun: &str, name: &str) -> Result<()> {
    if name.is_empty() {
        return Err(Error::usage(format_args!("a {noun} needs a name")));
    } else if name.len() > LONGEST_NAME {
        let shown = excerpt(name.as_bytes());
        return Err(Error::usage(format_args!(
            "the {noun} name '{shown}' is longer than the limit of {LONGEST_NAME} bytes"
        )));
    }
    Ok(())
}
