//! Where a read is cut, given the counts of its k-mers.

use crate::kmer::alphabet::is_base;
use crate::kmer::word::Roller;

pub(super) struct TrimRule {
    pub(super) k: usize,
    /// K-mers with a lower count are rare.
    pub(super) cutoff: u64,
    /// The median count at which a read is deep enough to tell errors by.
    pub(super) coverage: u64,
    /// Leaves reads that are not so deep as they are.
    pub(super) is_variable: bool,
}

impl TrimRule {
    pub(super) fn windows(&self, read: &[u8]) -> usize {
        (read.len() + 1).saturating_sub(self.k)
    }

    /// How much of a read stays. `counts` has those of at least its leading k-mers, and `stops`
    /// is positive for a window at which it must end.
    pub(super) fn length(
        &self,
        read: &[u8],
        counts: &[u64],
        stops: &[u64],
        is_deep: bool,
    ) -> Option<usize> {
        let mut good_windows = stops
            .iter()
            .position(|&stop| stop > 0)
            .unwrap_or(self.windows(read));
        if is_deep || !self.is_variable {
            if let Some(at) = read.iter().position(|&letter| !is_base(letter)) {
                good_windows = good_windows.min(self.windows(&read[..at]));
            }
            if let Some(rare) = counts.iter().position(|&count| count < self.cutoff) {
                good_windows = good_windows.min(rare);
            }
        }
        (good_windows > 0).then_some(good_windows + self.k - 1)
    }

    /// Whether the median of the windows that are k-mers reaches the coverage.
    pub(super) fn is_deep(&self, read: &[u8], counts: &[u64]) -> bool {
        let mut kmers = 0;
        let mut shallow = 0;
        for (kmer, &count) in Roller::<u128>::new(read, self.k as u32).zip(counts) {
            if kmer.is_some() {
                kmers += 1;
                shallow += usize::from(count < self.coverage);
            }
        }
        shallow <= kmers / 2
    }
}
