//! Tells one database's contents from another's, without reading its k-mers.

use std::hash::Hasher;

use twox_hash::XxHash3_64;

use crate::error::Result;
use crate::format::Contents;

impl Contents {
    /// The same for every copy, on any machine. It leaves out where the source files lay, and
    /// who made the database.
    pub(crate) fn fingerprint(&self) -> Result<u64> {
        let mut hash = Fingerprint::default();
        hash.numbers([self.model.k() as u64]);
        hash.numbers(self.table.checksums());
        for sample in &self.details()?.samples {
            hash.name("sample", &sample.name);
            hash.numbers([sample.min_count, sample.reads, sample.bases]);
            for records in &sample.records {
                hash.numbers([records.fingerprint()]);
            }
        }
        for group in &self.groups {
            hash.name("group", &group.name);
            hash.numbers(group.samples.iter().map(|&sample| sample.into()));
        }
        for known in self.traits()?.iter() {
            hash.name("trait", &known.name);
            for (sample, value) in known.values() {
                hash.name("value", value.text());
                hash.numbers([sample.into()]);
            }
        }
        for (name, set) in &self.sets {
            hash.name("set", name);
            hash.numbers(set.table.checksums());
        }
        for (name, graph) in &self.countgraphs {
            hash.name("countgraph", name);
            hash.numbers(graph.checksums()?);
        }
        Ok(hash.finish())
    }
}

/// A hash of lists and names, each with its length, so that none runs into the next.
#[derive(Default)]
pub(crate) struct Fingerprint(XxHash3_64);

impl Fingerprint {
    pub(crate) fn numbers(&mut self, numbers: impl IntoIterator<Item = u64>) {
        let mut count = 0_u64;
        for number in numbers {
            self.0.write(&number.to_le_bytes());
            count += 1;
        }
        self.0.write(&count.to_le_bytes());
    }

    fn name(&mut self, noun: &str, name: &str) {
        self.0.write(noun.as_bytes());
        self.numbers([name.len() as u64]);
        self.0.write(name.as_bytes());
    }

    pub(crate) fn finish(&self) -> u64 {
        self.0.finish()
    }
}
