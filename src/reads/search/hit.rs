//! Where a pattern was found.

use crate::kmer::Strand;

/// A place where a pattern, or its reverse complement, starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hit {
    pub(super) position: usize,
    pub(super) length: u32,
    pub(super) strand: Strand,
    /// Its number in a list.
    pub(super) pattern: u32,
}

impl Hit {
    /// Where it lies in the sequence, from 0.
    pub fn range(&self) -> std::ops::Range<usize> {
        self.position..self.position + self.length as usize
    }

    /// Whether the sequence has the pattern itself, or its reverse complement.
    pub fn strand(&self) -> Strand {
        self.strand
    }
}
