//! All that a database holds. A change edits a copy of this and saves that.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::Sample;
use super::countgraph::StoredCountgraph;
use super::details::{About, Details, PackedDetails};
use super::table::Table;
use crate::error::{Error, Result, excerpt};
use crate::kmer::Model;
use crate::runtime::cached;
use crate::tabular::traits::Traits;

pub(crate) const MOST_SAMPLES: usize = 1_000_000;
/// As long as a file's name may be, since a sample may become a folder.
pub(crate) const LONGEST_NAME: usize = 255;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Group {
    pub(crate) name: String,
    pub(crate) samples: Vec<u32>,
}

#[derive(Clone)]
pub(crate) struct Set {
    /// Of one sample, whose counts are all 1.
    pub(crate) table: Arc<Table>,
    /// The choice or file that made it, for a person to read. Format 1 has none.
    pub(crate) origin: String,
}

/// Marks a file as one slice of a merge, which has only a range of the k-mers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Slice {
    pub(crate) part: u32,
    pub(crate) parts: u32,
    /// Of the merge's inputs.
    pub(crate) fingerprint: u64,
}

#[derive(Clone)]
pub(crate) struct Contents {
    pub(crate) model: Model,
    pub(crate) names: Vec<String>,
    pub(crate) groups: Vec<Group>,
    pub(crate) table: Arc<Table>,
    pub(crate) sets: BTreeMap<String, Set>,
    pub(crate) countgraphs: BTreeMap<String, Arc<StoredCountgraph>>,
    pub(crate) slice: Option<Slice>,
    pub(super) details: OnceLock<Details>,
    /// `None` once the details have been edited.
    pub(super) packed_details: Option<PackedDetails>,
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
            details: Details {
                about,
                samples,
                traits: Traits::default(),
            }
            .into(),
            packed_details: None,
        }
    }

    pub(crate) fn names(&self) -> &[String] {
        &self.names
    }

    pub(crate) fn details(&self) -> Result<&Details> {
        cached(&self.details, || match &self.packed_details {
            Some(packed) => packed.unpack(&self.names),
            None => Ok(Details::default()),
        })
    }

    pub(crate) fn traits(&self) -> Result<&Traits> {
        Ok(&self.details()?.traits)
    }

    /// The samples' table, and then each set's.
    pub(super) fn tables(&self) -> impl Iterator<Item = &Table> {
        let sets = self.sets.values().map(|set| &*set.table);
        std::iter::once(&*self.table).chain(sets)
    }

    pub(crate) fn group(&self, name: &str) -> Option<&Group> {
        self.groups.iter().find(|group| group.name == name)
    }

    pub(crate) fn set(&self, name: &str) -> Result<&Arc<Table>> {
        self.sets
            .get(name)
            .map(|set| &set.table)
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

    pub(crate) fn edit_details(&mut self, edit: impl FnOnce(&mut Details)) -> Result<()> {
        let mut details = self.details()?.clone();
        edit(&mut details);
        self.names = details
            .samples
            .iter()
            .map(|sample| sample.name.clone())
            .collect();
        self.details = details.into();
        self.packed_details = None;
        Ok(())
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
