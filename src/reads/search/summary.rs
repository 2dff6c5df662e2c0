//! What a search saw.

use crate::reads::report::Facts;

/// What a search saw, in one file or in all.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Summary {
    pub(super) records: u64,
    pub(super) bases: u64,
    pub(super) matched: u64,
    pub(super) hits: u64,
    pub(super) written: u64,
}

impl Summary {
    /// How many records were searched.
    pub fn records(&self) -> u64 {
        self.records
    }

    /// How many letters they had.
    pub fn bases(&self) -> u64 {
        self.bases
    }

    /// How many of them had a hit.
    pub fn matched(&self) -> u64 {
        self.matched
    }

    /// How many were written.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// `hits` is right only if all hits were looked for, as they are for a report.
    pub(super) fn facts(&self) -> Facts {
        vec![
            ("records", self.records.into()),
            ("bases", self.bases.into()),
            ("matched", self.matched.into()),
            ("hits", self.hits.into()),
            ("written", self.written.into()),
        ]
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.records += other.records;
        self.bases += other.bases;
        self.matched += other.matched;
        self.hits += other.hits;
        self.written += other.written;
    }
}
