//! Which samples have each k-mer of one string, 64 of them to a word.

use super::counts::Counts;
use crate::format::shard::{BlockRow, Members, SampleCounts};
use crate::kmer::superkmer::{Offsets, mask_at};
use crate::kmer::word::Word;

const NONE: u32 = u32::MAX;

/// A row for each block that has any of the string, with a word for each offset.
pub(super) struct Presence<W> {
    blocks: Vec<BlockRow>,
    row_of_block: Vec<u32>,
    cells: Vec<u64>,
    word: std::marker::PhantomData<W>,
}

impl<W: Word> Presence<W> {
    const ROW: usize = Counts::<W>::ROW;

    pub(super) fn new(samples: usize) -> Self {
        Self {
            blocks: Vec::new(),
            row_of_block: vec![NONE; samples.div_ceil(64)],
            cells: Vec::new(),
            word: std::marker::PhantomData,
        }
    }

    pub(super) fn blocks(&self) -> &[BlockRow] {
        &self.blocks
    }

    pub(super) fn cells(&self) -> &[u64] {
        &self.cells
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        for BlockRow { block, .. } in self.blocks.drain(..) {
            self.row_of_block[block as usize] = NONE;
        }
        self.cells.clear();
    }

    #[inline(always)]
    fn row_mut(&mut self, block: u32) -> &mut [u64] {
        let row = &mut self.row_of_block[block as usize];
        if *row == NONE {
            *row = self.cells.len() as u32;
            self.blocks.push(BlockRow { block, row: *row });
            self.cells.resize(self.cells.len() + Self::ROW, 0);
        }
        &mut self.cells[*row as usize..][..Self::ROW]
    }

    /// Counts the k-mers at `offsets` once for each of `members`. Where one of those has a k-mer
    /// already, that count goes to `repeats`.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        members: Members,
        offsets: Offsets,
        repeats: &mut Vec<SampleCounts>,
    ) {
        let row = self.row_mut(members.block);
        let mut again = 0;
        for (offset, cell) in row.iter().enumerate() {
            again |= cell & mask_at(offsets, offset);
        }
        let bits = members.bits & again;
        for sample in (Members { bits, ..members }).samples() {
            repeats.push(SampleCounts {
                sample,
                row: SampleCounts::ONES,
                offsets: offsets & offsets_of(row, sample),
            });
        }
        include(row, members.bits, offsets);
    }

    /// Takes in the samples that have counts of their own, each given once, and adds to those
    /// counts what it has of them. It is then ready to be written.
    #[inline(always)]
    pub(super) fn unite(&mut self, samples: &mut [SampleCounts], rows: &mut Counts<W>) {
        for counts in samples {
            let own = Members::only(counts.sample);
            let row = self.row_mut(own.block);
            let once = SampleCounts {
                row: SampleCounts::ONES,
                offsets: offsets_of(row, counts.sample),
                ..*counts
            };
            include(row, own.bits, counts.offsets);
            if once.offsets != 0 {
                rows.add_counts(counts, once);
            }
        }
        if !self.blocks.is_sorted_by_key(|row| row.block) {
            self.blocks.sort_unstable_by_key(|row| row.block);
        }
    }
}

#[inline(always)]
fn include(row: &mut [u64], bits: u64, offsets: Offsets) {
    for (offset, cell) in row.iter_mut().enumerate() {
        *cell |= bits & mask_at(offsets, offset);
    }
}

#[inline(always)]
fn offsets_of(row: &[u64], sample: u32) -> Offsets {
    let mut offsets = 0;
    for (offset, cell) in row.iter().enumerate() {
        offsets |= (cell >> (sample % 64) & 1) << offset;
    }
    offsets
}
