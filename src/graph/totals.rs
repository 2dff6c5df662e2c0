//! Sums the counts of consecutive k-mers of a string, over the chosen samples.

use crate::database::Columns;
use crate::error::Result;
use crate::format::shard::ShardString;
use crate::format::table::LoadedShard;
use crate::kmer::superkmer::offsets_between;
use crate::kmer::word::Word;
use crate::select::Selection;

/// For the strings of one shard.
pub(super) struct Totals<'a> {
    shard: &'a LoadedShard,
    columns: &'a Columns,
    /// A bit for each sample that is chosen, and room for a set's.
    mask: Vec<u64>,
    bitmap: Vec<u64>,
    /// How many chosen samples each set has, once that has been asked.
    holders: Vec<Option<u32>>,
    /// The first row of the string whose counts were read last, and its sums.
    row: Option<u32>,
    by_offset: [u128; 64],
    /// Columns of one count are added once, at their run's first offset, and then spread.
    by_run: [u128; 64],
}

impl<'a> Totals<'a> {
    pub(super) fn new(selection: &'a Selection, shard: &'a LoadedShard) -> Self {
        let columns = selection.columns();
        let mut mask = vec![0; selection.table().sample_count().div_ceil(64)];
        for &sample in columns.samples() {
            mask[sample as usize / 64] |= 1 << (sample % 64);
        }
        Self {
            shard,
            columns,
            bitmap: vec![0; mask.len()],
            mask,
            holders: vec![None; shard.set_count()],
            row: None,
            by_offset: [0; 64],
            by_run: [0; 64],
        }
    }

    #[inline(always)]
    pub(super) fn of<W: Word>(
        &mut self,
        stored: &ShardString<W>,
        first: u32,
        last: u32,
    ) -> Result<u128> {
        if stored.has_counts {
            if self.row != Some(stored.row) {
                self.read_counts(stored)?;
            }
            return Ok(self.by_offset[first as usize..=last as usize].iter().sum());
        }
        let mut total = 0;
        for run in self.shard.runs(stored) {
            let kmers = (run.offsets() & offsets_between(first, last)).count_ones();
            total += u64::from(kmers) * u64::from(self.holders_of(run.set));
        }
        Ok(total.into())
    }

    #[inline(always)]
    fn holders_of(&mut self, set: u32) -> u32 {
        if let Some(holders) = self.holders[set as usize] {
            return holders;
        }
        self.shard.fill_bitmap(set, &mut self.bitmap);
        let mut holders = 0;
        for (word, mask) in self.bitmap.iter().zip(&self.mask) {
            holders += (word & mask).count_ones();
        }
        *self.holders[set as usize].insert(holders)
    }

    #[inline(always)]
    fn read_counts<W: Word>(&mut self, stored: &ShardString<W>) -> Result<()> {
        let string = &stored.string;
        self.by_offset[string.first as usize..=string.last as usize].fill(0);
        self.shard.for_each_column(
            self.shard.counts_for(stored)?,
            stored,
            string.offsets(),
            #[inline(always)]
            |run, sample, column| {
                if self.columns.column_of(sample).is_none() {
                    return;
                }
                if let Some(count) = column.constant() {
                    self.by_run[run.first as usize] += u128::from(count);
                } else {
                    let sums = &mut self.by_offset[run.first as usize..=run.last as usize];
                    for (row, sum) in (0..).zip(sums) {
                        *sum += u128::from(column.get(row));
                    }
                }
            },
        );
        for run in self.shard.runs(stored) {
            let each = std::mem::take(&mut self.by_run[run.first as usize]);
            for sum in &mut self.by_offset[run.first as usize..=run.last as usize] {
                *sum += each;
            }
        }
        self.row = Some(stored.row);
        Ok(())
    }
}
