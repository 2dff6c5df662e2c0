//! The counts of one bucket while it is built.

use crate::format::shard::{Column, Run, SampleCounts};
use crate::kmer::superkmer::{Offsets, mask_at};
use crate::kmer::word::Word;

/// Rows of counts, a cell for each offset. The first holds ones, and is shared by all samples
/// that have nothing else, as most of a genome's do.
pub(super) struct Counts<W> {
    cells: Vec<u64>,
    has_overflowed: bool,
    word: std::marker::PhantomData<W>,
}

impl<W: Word> Counts<W> {
    /// The cells in a row. Loops over a fixed number become a few vector instructions.
    pub(super) const ROW: usize = 16 * W::FLANK_PIECES as usize + 4;

    pub(super) fn new() -> Self {
        Self {
            cells: vec![1; Self::ROW],
            has_overflowed: false,
            word: std::marker::PhantomData,
        }
    }

    pub(super) fn cells(&self) -> &[u64] {
        &self.cells
    }

    /// Drops all rows, and tells whether a sum went past the largest count.
    #[inline(always)]
    pub(super) fn clear(&mut self) -> bool {
        self.cells.truncate(Self::ROW);
        std::mem::take(&mut self.has_overflowed)
    }

    /// Moves a sample's counts to a row of their own, which is zero outside their offsets.
    #[inline(always)]
    fn copy_row(&mut self, counts: &mut SampleCounts) {
        let start = self.cells.len();
        self.cells
            .extend_from_within(counts.row as usize..counts.row as usize + Self::ROW);
        for (offset, cell) in self.cells[start..start + Self::ROW].iter_mut().enumerate() {
            *cell &= mask_at(counts.offsets, offset);
        }
        counts.row = start as u32;
    }

    /// The sample's own row.
    #[inline(always)]
    fn row_mut(&mut self, counts: &mut SampleCounts) -> &mut [u64] {
        if counts.row == SampleCounts::ONES {
            self.copy_row(counts);
        }
        &mut self.cells[counts.row as usize..][..Self::ROW]
    }

    #[inline(always)]
    pub(super) fn add_constant(&mut self, counts: &mut SampleCounts, offsets: Offsets, count: u64) {
        if count != 1 || counts.row != SampleCounts::ONES || counts.offsets & offsets != 0 {
            let mut has_overflowed = false;
            for (offset, cell) in self.row_mut(counts).iter_mut().enumerate() {
                let added = count & mask_at(offsets, offset);
                *cell = cell.wrapping_add(added);
                has_overflowed |= *cell < added;
            }
            self.has_overflowed |= has_overflowed;
        }
        counts.offsets |= offsets;
    }

    #[inline(always)]
    pub(super) fn add_column(
        &mut self,
        counts: &mut SampleCounts,
        run: Run,
        column: Column,
        min_count: u64,
    ) {
        match column.constant() {
            Some(count) if count < min_count => {}
            Some(count) => self.add_constant(counts, run.offsets(), count),
            None => {
                let row = self.row_mut(counts);
                let mut kept = 0;
                let mut has_overflowed = false;
                for (index, cell) in (0..).zip(&mut row[run.first as usize..=run.last as usize]) {
                    let count = column.get(index);
                    let count = if count >= min_count { count } else { 0 };
                    *cell = cell.wrapping_add(count);
                    has_overflowed |= *cell < count;
                    kept |= u64::from(count != 0) << index;
                }
                counts.offsets |= kept << run.first;
                self.has_overflowed |= has_overflowed;
            }
        }
    }

    /// The offsets at which a sample's count is `least` or more.
    #[inline(always)]
    pub(super) fn at_least(&self, counts: &SampleCounts, least: u64) -> Offsets {
        if least <= 1 {
            return counts.offsets;
        }
        let row = &self.cells[counts.row as usize..][..Self::ROW];
        let mut enough = 0;
        for (offset, &cell) in row.iter().enumerate() {
            enough |= u64::from(cell >= least) << offset;
        }
        enough & counts.offsets
    }

    /// Orders counts by sample, and adds up those of one sample.
    #[inline(always)]
    pub(super) fn join_samples(&mut self, samples: &mut Vec<SampleCounts>) {
        if samples.is_sorted_by(|a, b| a.sample < b.sample) {
            return;
        }
        samples.sort_by_key(|counts| counts.sample);
        let mut kept = 0;
        for index in 1..samples.len() {
            let next = samples[index];
            if next.sample == samples[kept].sample {
                self.add_counts(&mut samples[kept], next);
            } else {
                kept += 1;
                samples[kept] = next;
            }
        }
        samples.truncate(kept + 1);
    }

    #[inline(always)]
    pub(super) fn add_counts(&mut self, counts: &mut SampleCounts, other: SampleCounts) {
        if counts.row != other.row || counts.offsets & other.offsets != 0 {
            // Rows may be shared with other strings, so the sum goes to a new one.
            self.copy_row(counts);
            let (earlier, sums) = self.cells.split_at_mut(counts.row as usize);
            for (offset, (sum, count)) in sums[..Self::ROW]
                .iter_mut()
                .zip(&earlier[other.row as usize..][..Self::ROW])
                .enumerate()
            {
                let added = count & mask_at(other.offsets, offset);
                *sum = sum.wrapping_add(added);
                self.has_overflowed |= *sum < added;
            }
        }
        counts.offsets |= other.offsets;
    }
}
