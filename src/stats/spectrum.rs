//! Histograms of the chosen k-mers: by their count, and by how many samples share them.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::table::LoadedShard;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Word, with_word};
use crate::select::Selection;

/// For each value that occurs, ascending, how many k-mers have it in each column.
pub(crate) type Spectrum = BTreeMap<u64, Vec<u64>>;

/// Low counts are nearly all there is, and get an array.
struct Tallies {
    low: Vec<u64>,
    lows: u64,
    high: HashMap<(u64, usize), u64>,
}

impl Tallies {
    fn new(columns: usize) -> Self {
        let lows = ((1 << 20) / columns.max(1)).clamp(4, 1024);
        Self {
            low: vec![0; lows * columns],
            lows: lows as u64,
            high: HashMap::default(),
        }
    }

    #[inline(always)]
    fn add(&mut self, column: usize, count: u64, kmers: u64) {
        if count < self.lows {
            self.low[column * self.lows as usize + count as usize] += kmers;
        } else {
            *self.high.entry((count, column)).or_default() += kmers;
        }
    }
}

impl Selection {
    /// How many k-mers have each positive count, in each chosen sample.
    pub(crate) fn spectrum(&self) -> Result<Spectrum> {
        let width = self.columns().len();
        let all = self.fold("counting", || Tallies::new(width), |tallies, shard| with_word!(self.table().scheme().k(), W => self.tally::<W>(shard, tallies)))?;
        let mut spectrum = Spectrum::new();
        for Tallies { low, lows, high } in all {
            let low = (0..)
                .zip(low)
                .map(|(index, kmers)| ((index % lows, (index / lows) as usize), kmers));
            for ((count, column), kmers) in low.chain(high).filter(|&(_, kmers)| kmers > 0) {
                spectrum.entry(count).or_insert_with(|| vec![0; width])[column] += kmers;
            }
        }
        Ok(spectrum)
    }

    fn tally<W: Word>(&self, shard: &LoadedShard, tallies: &mut Tallies) -> Result<()> {
        let mut ones = vec![0; shard.set_count()];
        self.scan().for_each_string::<W>(
            shard,
            &Scan::shard(shard.index),
            #[inline(always)]
            |stored, offsets| {
                if !stored.has_counts {
                    shard.add_rows_by_set(stored, offsets, &mut ones);
                    return Ok(());
                }
                shard.for_each_column(shard.counts()?, stored, offsets, |run, sample, counts| {
                    if let Some(column) = self.columns().column_of(sample) {
                        each_bit(offsets & run.offsets()).for_each(|offset| {
                            tallies.add(column, counts.get(offset - run.first), 1)
                        });
                    }
                });
                Ok(())
            },
        )?;
        self.for_each_set(shard, &ones, |columns, kmers| {
            columns
                .iter()
                .for_each(|&column| tallies.add(column as usize, 1, kmers))
        });
        Ok(())
    }

    /// How many k-mers each number of the chosen samples share, in one column.
    pub(crate) fn sharing(&self) -> Result<Spectrum> {
        let start = || vec![0; self.columns().len() + 1];
        let all = self.fold("counting", start, |kmers_by_samples, shard| {
            self.for_each_set(shard, &self.rows_by_set(shard)?, |columns, kmers| {
                kmers_by_samples[columns.len()] += kmers
            });
            Ok(())
        })?;
        let sums = (1..=self.columns().len()).map(|samples| {
            (
                samples as u64,
                all.iter().map(|kmers| kmers[samples]).sum::<u64>(),
            )
        });
        Ok(sums
            .filter(|&(_, kmers)| kmers > 0)
            .map(|(samples, kmers)| (samples, vec![kmers]))
            .collect())
    }

    /// How many chosen k-mers each of a shard's sets of samples has.
    pub(crate) fn rows_by_set(&self, shard: &LoadedShard) -> Result<Vec<u64>> {
        let mut rows = vec![0; shard.set_count()];
        with_word!(self.table().scheme().k(), W => self.scan().for_each_string::<W>(shard, &Scan::shard(shard.index), |stored, offsets| {
            shard.add_rows_by_set(stored, offsets, &mut rows);
            Ok(())
        }))?;
        Ok(rows)
    }

    /// Calls `visit` with the columns of each set that has `rows`, and their number.
    pub(crate) fn for_each_set(
        &self,
        shard: &LoadedShard,
        rows: &[u64],
        mut visit: impl FnMut(&[u32], u64),
    ) {
        let mut columns = Vec::new();
        for (set, &rows) in (0..).zip(rows).filter(|&(_, &rows)| rows > 0) {
            columns.clear();
            shard.for_each_sample(set, |sample| {
                columns.extend(self.columns().column_of(sample).map(|column| column as u32))
            });
            visit(&columns, rows);
        }
    }
}
