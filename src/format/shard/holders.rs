//! Who has the k-mers of a string that is to be written, and how often.

use super::members::Members;
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit, has_offset};
use crate::kmer::word::Word;

/// One sample's counts along a string: the count at an offset is `counts[row + offset]`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SampleCounts {
    pub(crate) sample: u32,
    pub(crate) row: u32,
    pub(crate) offsets: Offsets,
}

impl SampleCounts {
    /// The row that holds only ones.
    pub(crate) const ONES: u32 = 0;
}

/// A block of samples along a string: those that have the k-mer at an offset are
/// `members[row + offset]`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BlockRow {
    pub(crate) block: u32,
    pub(crate) row: u32,
}

/// Without `blocks`, `by_sample` has every sample. With them it may leave out any whose counts
/// are all 1, so that a cohort of genomes costs a word for 64 samples. Both ascend.
#[derive(Clone, Copy)]
pub(crate) struct Holders<'a> {
    pub(crate) by_sample: &'a [SampleCounts],
    pub(crate) counts: &'a [u64],
    pub(crate) blocks: &'a [BlockRow],
    pub(crate) members: &'a [u64],
}

impl Holders<'_> {
    /// Whether any count is not 1.
    #[inline(always)]
    pub(super) fn has_counts(&self) -> bool {
        let has_only_ones = |of_sample: &SampleCounts| {
            of_sample.row == SampleCounts::ONES
                || each_bit(of_sample.offsets)
                    .all(|offset| self.counts[(of_sample.row + offset) as usize] == 1)
        };
        !self.by_sample.iter().all(has_only_ones)
    }

    /// The offsets after which the set of samples changes.
    #[inline(always)]
    pub(super) fn run_ends<W: Word>(&self, string: &SuperKmer<W>) -> Offsets {
        let mut ends = 0;
        if self.blocks.is_empty() {
            for of_sample in self.by_sample {
                ends |= of_sample.offsets ^ of_sample.offsets >> 1;
            }
        }
        for block in self.blocks {
            let row = &self.members[block.row as usize..][..string.last as usize + 2];
            for offset in string.first as usize..string.last as usize + 1 {
                ends |= u64::from(row[offset] != row[offset + 1]) << offset;
            }
        }
        ends & string.offsets()
    }

    /// Makes `set` the samples that have the k-mer at `offset`.
    #[inline(always)]
    pub(super) fn fill_set(&self, offset: u32, set: &mut Vec<Members>) {
        set.clear();
        if self.blocks.is_empty() {
            for of_sample in self.listed_at(offset) {
                let own = Members::only(of_sample.sample);
                match set.last_mut() {
                    Some(last) if last.block == own.block => last.bits |= own.bits,
                    _ => set.push(own),
                }
            }
        }
        for &BlockRow { block, row } in self.blocks {
            let bits = self.members[(row + offset) as usize];
            if bits != 0 {
                set.push(Members { block, bits });
            }
        }
    }

    /// Those of `by_sample` that have the k-mer at `offset`.
    #[inline(always)]
    pub(super) fn listed_at(&self, offset: u32) -> impl Iterator<Item = &SampleCounts> {
        self.by_sample
            .iter()
            .filter(move |of_sample| has_offset(of_sample.offsets, offset))
    }

    /// The counts in `row` from the offset `first` to `last`.
    #[inline(always)]
    pub(super) fn counts_in(&self, row: u32, first: u32, last: u32) -> &[u64] {
        &self.counts[(row + first) as usize..(row + last + 1) as usize]
    }
}
