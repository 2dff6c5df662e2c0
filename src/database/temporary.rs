//! Sets and groups that only a handle has. They need no write access, and are never saved.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::KmerSet;
use super::columns::Names;
use crate::format::{Contents, Group};

#[derive(Clone, Default)]
pub(super) struct Temporaries {
    pub(super) sets: BTreeMap<String, KmerSet>,
    /// By the samples' names, which outlive their numbers.
    pub(super) groups: BTreeMap<String, Vec<String>>,
}

impl Temporaries {
    /// The `stored` contents with these among them, in place of any of the same name.
    pub(super) fn laid_over(&self, stored: &Arc<Contents>) -> Arc<Contents> {
        if self.sets.is_empty() && self.groups.is_empty() {
            return Arc::clone(stored);
        }
        let mut contents = Contents::clone(stored);
        // The file may have been replaced by one of another k.
        for (name, set) in self
            .sets
            .iter()
            .filter(|(_, set)| set.k() == stored.model.k())
        {
            contents.sets.insert(name.clone(), set.set.clone());
        }
        let names = Names::new(stored);
        for (name, members) in &self.groups {
            let samples = members
                .iter()
                .filter_map(|member| names.sample(member).ok());
            contents.groups.retain(|group| group.name != *name);
            contents.groups.push(Group {
                name: name.clone(),
                samples: samples.collect(),
            });
        }
        Arc::new(contents)
    }

    pub(super) fn rename_sample(&mut self, old: &str, new: &str) {
        for member in self
            .groups
            .values_mut()
            .flatten()
            .filter(|member| *member == old)
        {
            *member = new.into();
        }
    }
}
