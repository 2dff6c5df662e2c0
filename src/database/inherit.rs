//! Carries what a user has added to a database over to the one that replaces it.

use std::sync::Arc;

use foldhash::HashMap;

use super::Database;
use crate::error::{Error, Remedy, Result};
use crate::format::{Contents, Sample};
use crate::runtime::Runtime;

impl Contents {
    /// Takes the sets, groups, traits, countgraphs, description and records of `old`, where it has none of
    /// that name itself. Whatever cannot come along is named in a warning.
    pub(super) fn inherit(&mut self, old: &Database, runtime: &Runtime) -> Result<()> {
        self.inherit_sets(old)?;
        let new_numbers = self.numbers_of_samples(old, runtime);
        self.inherit_groups(old, &new_numbers);
        let traits = old.contents().traits()?;
        self.inherit_countgraphs(old.contents(), runtime);
        self.inherit_records(old, runtime)?;
        let description = &old.contents().details()?.about.description;
        self.edit_details(|details| {
            details
                .traits
                .absorb(traits, |old| *new_numbers.get(old as usize)?);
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
            self.sets.insert(name.clone(), set.clone());
        }
        Ok(())
    }

    /// A sample gets the records that it had, if it was counted from the same reads.
    fn inherit_records(&mut self, old: &Database, runtime: &Runtime) -> Result<()> {
        let old_details = old.contents().details()?;
        let with_records = old_details
            .samples
            .iter()
            .filter(|sample| sample.has_records());
        let by_name: HashMap<&str, &Sample> =
            with_records.map(|sample| (sample.name(), sample)).collect();
        let mut losers = Vec::new();
        self.edit_details(|details| {
            details.about.keeps = details.about.keeps.max(old_details.about.keeps);
            for sample in details
                .samples
                .iter_mut()
                .filter(|sample| !sample.has_records())
            {
                match by_name.get(sample.name()) {
                    Some(old) if has_same_reads(old, sample) => {
                        sample.records.clone_from(&old.records)
                    }
                    Some(old) => losers.push(old.name()),
                    None => {}
                }
            }
        })?;
        if let Some(first) = losers.first() {
            runtime.warn(format_args!(
                "{}: loses the records of {} of its samples, such as '{first}', which the inputs have of other reads",
                old.path().display(),
                losers.len()
            ));
        }
        Ok(())
    }

    /// The number here of each sample of `old`, which is found again by its name.
    fn numbers_of_samples(&self, old: &Database, runtime: &Runtime) -> Vec<Option<u32>> {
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
        new_numbers
    }

    fn inherit_groups(&mut self, old: &Database, new_numbers: &[Option<u32>]) {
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

fn has_same_reads(one: &Sample, other: &Sample) -> bool {
    let checksums = |sample: &Sample| -> Option<Vec<u32>> {
        sample.files.iter().map(|file| file.checksum).collect()
    };
    one.reads == other.reads
        && one.bases == other.bases
        && checksums(one).is_some()
        && checksums(one) == checksums(other)
}
