//! What a database records about a sample.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::sample_records::SampleRecords;

/// What a sample was counted from, and what it holds.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sample {
    /// Stored in the catalog, which is read on opening.
    #[serde(skip)]
    pub(crate) name: String,
    pub(crate) distinct: u64,
    pub(crate) total: u128,
    pub(crate) min_count: u64,
    pub(crate) reads: u64,
    pub(crate) bases: u64,
    pub(crate) files: Vec<SourceFile>,
    /// Those of all its files, or none. Samples that were added up bring one each, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) records: Vec<SampleRecords>,
    /// Whether an export left out some of its k-mers, so that a missing one may be in its reads.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_partial: bool,
}

/// A file that was counted, with enough to tell later whether it is still the same.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SourceFile {
    /// Absolute, or relative to the database's folder.
    pub(crate) path: String,
    /// Its size on disk; `None` for a pipe.
    pub(crate) bytes: Option<u64>,
    /// The CRC-32 of its records, uncompressed; `None` if it held counts and no reads.
    pub(crate) checksum: Option<u32>,
    /// Whether its other records are other samples.
    pub(crate) is_shared: bool,
}

impl Sample {
    /// Notes that the reads of `other` are now this sample's too.
    pub(crate) fn absorb(&mut self, other: &Self) {
        self.min_count = self.min_count.max(other.min_count);
        self.is_partial |= other.is_partial;
        self.reads += other.reads;
        self.bases += other.bases;
        self.files.extend_from_slice(&other.files);
        if self.has_records() && other.has_records() {
            self.records.extend_from_slice(&other.records);
        } else {
            // Some of a sample's records would pass for all.
            self.records.clear();
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many distinct k-mers were kept.
    pub fn distinct(&self) -> u64 {
        self.distinct
    }

    /// The sum of their counts.
    pub fn total(&self) -> u128 {
        self.total
    }

    /// How often a k-mer had to occur to be kept.
    pub fn min_count(&self) -> u64 {
        self.min_count
    }

    /// How many records were read.
    pub fn reads(&self) -> u64 {
        self.reads
    }

    /// How many letters those had.
    pub fn bases(&self) -> u64 {
        self.bases
    }

    /// Whether the database keeps its records.
    pub fn has_records(&self) -> bool {
        !self.records.is_empty()
    }

    /// How many of its records the database keeps.
    pub fn record_count(&self) -> u64 {
        self.records.iter().map(SampleRecords::count).sum()
    }

    /// The files that were counted: absolute paths, or relative to the database's folder.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| Path::new(&file.path))
    }
}
