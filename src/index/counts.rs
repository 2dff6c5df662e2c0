//! The counts of one bucket while it is built.

use crate::format::shard::{Column, Run, SampleCounts};
use crate::kmer::superkmer::Offsets;
use crate::kmer::word::Word;

/// Rows of counts, a cell for each offset. The first holds ones, and is shared by every track
/// that has nothing else, as most of a genome's do.
pub(super) struct Counts<W> {
    cells: Vec<u64>,
    has_overflowed: bool,
    word: std::marker::PhantomData<W>,
}

impl<W: Word> Counts<W> {
    /// The cells in a row. Loops over a fixed number become a few vector instructions.
    const ROW: usize = 16 * W::FLANK_PIECES as usize + 4;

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

    /// Moves a track to a row of its own, which is zero outside its offsets.
    #[inline(always)]
    fn copy_row(&mut self, track: &mut SampleCounts) {
        let start = self.cells.len();
        self.cells
            .extend_from_within(track.row as usize..track.row as usize + Self::ROW);
        for (offset, cell) in self.cells[start..start + Self::ROW].iter_mut().enumerate() {
            *cell &= (track.offsets >> offset & 1).wrapping_neg();
        }
        track.row = start as u32;
    }

    /// The track's own row.
    #[inline(always)]
    fn row_mut(&mut self, track: &mut SampleCounts) -> &mut [u64] {
        if track.row == SampleCounts::ONES {
            self.copy_row(track);
        }
        &mut self.cells[track.row as usize..][..Self::ROW]
    }

    #[inline(always)]
    pub(super) fn add_constant(&mut self, track: &mut SampleCounts, offsets: Offsets, count: u64) {
        if count != 1 || track.row != SampleCounts::ONES || track.offsets & offsets != 0 {
            let mut has_overflowed = false;
            for (offset, cell) in self.row_mut(track).iter_mut().enumerate() {
                let added = count & (offsets >> offset & 1).wrapping_neg();
                *cell = cell.wrapping_add(added);
                has_overflowed |= *cell < added;
            }
            self.has_overflowed |= has_overflowed;
        }
        track.offsets |= offsets;
    }

    #[inline(always)]
    pub(super) fn add_column(
        &mut self,
        track: &mut SampleCounts,
        run: Run,
        column: Column,
        min_count: u64,
    ) {
        match column.constant() {
            Some(count) if count < min_count => {}
            Some(count) => self.add_constant(track, run.offsets(), count),
            None => {
                let row = self.row_mut(track);
                let mut kept = 0;
                let mut has_overflowed = false;
                for (index, cell) in (0..).zip(&mut row[run.first as usize..=run.last as usize]) {
                    let count = Some(column.get(index))
                        .filter(|&count| count >= min_count)
                        .unwrap_or(0);
                    *cell = cell.wrapping_add(count);
                    has_overflowed |= *cell < count;
                    kept |= u64::from(count != 0) << index;
                }
                track.offsets |= kept << run.first;
                self.has_overflowed |= has_overflowed;
            }
        }
    }

    /// The offsets of a track whose count is `least` or more.
    #[inline(always)]
    pub(super) fn at_least(&self, track: &SampleCounts, least: u64) -> Offsets {
        if least <= 1 {
            return track.offsets;
        }
        let row = &self.cells[track.row as usize..][..Self::ROW];
        row.iter().enumerate().fold(0, |offsets, (offset, &cell)| {
            offsets | u64::from(cell >= least) << offset
        }) & track.offsets
    }

    /// Orders tracks by sample, and adds up those of one sample.
    #[inline(always)]
    pub(super) fn join_samples(&mut self, tracks: &mut Vec<SampleCounts>) {
        if tracks.is_sorted_by(|a, b| a.sample < b.sample) {
            return;
        }
        tracks.sort_by_key(|track| track.sample);
        let mut kept = 0;
        for index in 1..tracks.len() {
            let next = tracks[index];
            if next.sample == tracks[kept].sample {
                self.add_track(&mut tracks[kept], next);
            } else {
                kept += 1;
                tracks[kept] = next;
            }
        }
        tracks.truncate(kept + 1);
    }

    #[inline(always)]
    fn add_track(&mut self, track: &mut SampleCounts, other: SampleCounts) {
        if track.row != other.row || track.offsets & other.offsets != 0 {
            // Rows may be shared with other strings, so the sum goes to a new one.
            self.copy_row(track);
            let (earlier, sums) = self.cells.split_at_mut(track.row as usize);
            for (offset, (sum, count)) in sums[..Self::ROW]
                .iter_mut()
                .zip(&earlier[other.row as usize..][..Self::ROW])
                .enumerate()
            {
                let added = count & (other.offsets >> offset & 1).wrapping_neg();
                *sum = sum.wrapping_add(added);
                self.has_overflowed |= *sum < added;
            }
        }
        track.offsets |= other.offsets;
    }
}
