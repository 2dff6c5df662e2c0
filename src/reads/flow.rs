//! How many reads and bases came into a job, and how many went out.

use super::report::Facts;

/// How many reads and bases came into a job, and how many went out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Flow {
    pub(super) reads: u64,
    pub(super) bases: u64,
    pub(super) reads_written: u64,
    pub(super) bases_written: u64,
    pub(super) reads_trimmed: u64,
    pub(super) orphans: u64,
}

impl Flow {
    /// How many reads came in.
    pub fn reads(&self) -> u64 {
        self.reads
    }

    /// How many bases they had.
    pub fn bases(&self) -> u64 {
        self.bases
    }

    /// How many reads went out.
    pub fn reads_written(&self) -> u64 {
        self.reads_written
    }

    /// How many bases those had.
    pub fn bases_written(&self) -> u64 {
        self.bases_written
    }

    /// How many of those were cut.
    pub fn reads_trimmed(&self) -> u64 {
        self.reads_trimmed
    }

    /// How many reads were kept without their mate, whether or not there was a file for them.
    pub fn orphans(&self) -> u64 {
        self.orphans
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.reads += other.reads;
        self.bases += other.bases;
        self.reads_written += other.reads_written;
        self.bases_written += other.bases_written;
        self.reads_trimmed += other.reads_trimmed;
        self.orphans += other.orphans;
    }

    pub(super) fn facts(&self) -> Facts {
        vec![
            ("reads", self.reads.into()),
            ("bases", self.bases.into()),
            ("reads_written", self.reads_written.into()),
            ("bases_written", self.bases_written.into()),
            ("reads_trimmed", self.reads_trimmed.into()),
            ("orphans", self.orphans.into()),
        ]
    }
}
