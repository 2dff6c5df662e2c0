//! All that a database holds. A change edits a copy of this and saves it as a new file.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::table::Table;
use super::{Sample, catalog};
use crate::error::{Error, Result, excerpt};
use crate::kmer::Model;
use crate::runtime::{Runtime, cached};
use crate::seqio::Staged;
use crate::store::{Segment, Store};

pub(crate) const MOST_SAMPLES: usize = 1_000_000;
/// As long as a file's name may be, since a sample may become a folder.
const LONGEST_NAME: usize = 255;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Group {
    pub(crate) name: String,
    pub(crate) samples: Vec<u32>,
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
    pub(super) names: Vec<String>,
    pub(crate) groups: Vec<Group>,
    pub(crate) table: Arc<Table>,
    pub(crate) sets: BTreeMap<String, Arc<Table>>,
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

    /// Puts `sample` in the group `name`, which is made if need be.
    pub(crate) fn join_group(&mut self, name: &str, sample: u32) {
        match self.groups.iter_mut().find(|group| group.name == name) {
            Some(group) if group.samples.last() == Some(&sample) => {}
            Some(group) => group.samples.push(sample),
            None => self.groups.push(Group {
                name: name.into(),
                samples: vec![sample],
            }),
        }
    }

    /// Writes a whole database and publishes it.
    pub(crate) fn save(&self, file: Staged, replace: bool, runtime: &Runtime) -> Result<()> {
        catalog::save(self, &file, runtime)?;
        runtime.checkpoint()?;
        file.publish_durably(replace)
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
