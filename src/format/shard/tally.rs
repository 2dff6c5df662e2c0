//! Sums up each sample's counts.

use super::members::Members;

/// What one sample has in a table.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub(crate) distinct: u64,
    /// The k-mers seen more than once.
    pub(crate) repeated: u64,
    pub(crate) total: u128,
}

impl std::ops::AddAssign for Tally {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.distinct += other.distinct;
        self.repeated += other.repeated;
        self.total += other.total;
    }
}

/// Tallies in the making. A k-mer is counted once through its set of samples, which many share,
/// and only what a count has above 1 is added sample by sample.
pub(super) struct Tallies {
    of_sample: Vec<Tally>,
    /// The rows that most of a block's samples have, and for each sample, those that it lacks.
    of_block: Vec<u64>,
    lacking: Vec<u64>,
}

impl Tallies {
    pub(super) fn new(samples: usize) -> Self {
        Self {
            of_sample: vec![Tally::default(); samples],
            of_block: vec![0; samples.div_ceil(64)],
            lacking: vec![0; samples.next_multiple_of(64)],
        }
    }

    #[inline(always)]
    pub(super) fn add_set(&mut self, set: &[Members], rows: u64) {
        for &Members { block, bits } in set {
            if bits.count_ones() <= 32 {
                for sample in (Members { block, bits }).samples() {
                    self.of_sample[sample as usize].distinct += rows;
                }
            } else {
                self.of_block[block as usize] += rows;
                for sample in (Members { block, bits: !bits }).samples() {
                    self.lacking[sample as usize] += rows;
                }
            }
        }
    }

    /// Adds what these positive counts have above 1.
    #[inline(always)]
    pub(super) fn add_excess(&mut self, sample: u32, counts: &[u64]) {
        let mut excess = Tally::default();
        for &count in counts {
            excess.repeated += u64::from(count > 1);
            excess.total += u128::from(count - 1);
        }
        self.of_sample[sample as usize] += excess;
    }

    pub(super) fn finish(mut self) -> Vec<Tally> {
        for (sample, tally) in self.of_sample.iter_mut().enumerate() {
            tally.distinct += self.of_block[sample / 64] - self.lacking[sample];
            tally.total += u128::from(tally.distinct);
        }
        self.of_sample
    }
}
