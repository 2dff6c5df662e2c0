//! Carries what a user has added to a database over to the one that replaces it.

use std::sync::Arc;

use foldhash::HashMap;

use super::Database;
use crate::error::{Error, Remedy, Result};
use crate::format::Contents;
use crate::runtime::Runtime;

impl Contents {
    /// Takes the sets, groups, countgraphs and description of `old`, where it has none of that
    /// name itself. Whatever cannot come along is named in a warning.
    pub(super) fn inherit(&mut self, old: &Database, runtime: &Runtime) -> Result<()> {
        self.inherit_sets(old)?;
        self.inherit_groups(old, runtime);
        self.inherit_countgraphs(old.contents(), runtime);
        let description = &old.contents().details()?.about.description;
        self.edit_details(|details| {
            if details.about.description.is_empty() {
                details.about.description.clone_from(description);
            }
        })
    }

    fn inherit_sets(&mut self, old: &Database) -> Result<()> {
        for (name, set) in &old.contents().sets {
            if self.sets.contains_key(name) {
                continue;
            }
            if old.k() != self.model.k() {
                return Err(Error::data(format_args!(
                    "{}: its set '{name}' holds {}-mers, but k is {}",
                    old.path().display(),
                    old.k(),
                    self.model.k()
                ))
                .with_remedy(Remedy::DropSet));
            }
            self.sets.insert(name.clone(), Arc::clone(set));
        }
        Ok(())
    }

    /// Members are found again by their names.
    fn inherit_groups(&mut self, old: &Database, runtime: &Runtime) {
        let numbers: HashMap<&String, u32> = self.names.iter().zip(0..).collect();
        let new_numbers: Vec<Option<u32>> = old
            .sample_names()
            .iter()
            .map(|name| numbers.get(name).copied())
            .collect();
        if let Some(first) = new_numbers.iter().position(Option::is_none) {
            runtime.warn(format_args!(
                "{}: loses {} of its samples, such as '{}', which no input has",
                old.path().display(),
                new_numbers.iter().filter(|new| new.is_none()).count(),
                old.sample_names()[first]
            ));
        }
        for group in &old.contents().groups {
            let members: Vec<u32> = group
                .samples
                .iter()
                .filter_map(|&sample| new_numbers[sample as usize])
                .collect();
            if self.group(&group.name).is_none() && !members.is_empty() {
                self.join_group(&group.name, members);
            }
        }
    }

    fn inherit_countgraphs(&mut self, old: &Self, runtime: &Runtime) {
        for (name, graph) in &old.countgraphs {
            if self.countgraphs.contains_key(name) {
                continue;
            }
            if graph.is_of_samples() {
                runtime.warn(format_args!(
                    "the countgraph '{name}' is left out, since it covers the old samples"
                ));
            } else {
                self.countgraphs.insert(name.clone(), Arc::clone(graph));
            }
        }
    }
}
