//! How many of a sample's k-mers have each count, and the valley and peaks of that curve.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::Columns;
use super::scan::Scan;
use crate::error::Result;
use crate::format::table::LoadedShard;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Word, with_word};
use crate::runtime::Runtime;

/// A lesser peak is at least this part of the highest.
const LEAST_PEAK: u64 = 10;

/// The positive counts that occur, and how many k-mers have each.
#[derive(Debug, Clone, Default)]
pub(crate) struct Histogram(BTreeMap<u64, u64>);

impl FromIterator<(u64, u64)> for Histogram {
    fn from_iter<I: IntoIterator<Item = (u64, u64)>>(pairs: I) -> Self {
        let pairs = pairs.into_iter();
        Self(
            pairs
                .filter(|&(count, kmers)| count > 0 && kmers > 0)
                .collect(),
        )
    }
}

impl Histogram {
    /// Each count from `least` up that occurs, and its k-mers.
    pub(crate) fn counts_from(&self, least: u64) -> impl Iterator<Item = (u64, u64)> + Clone {
        self.0.range(least..).map(|(&count, &kmers)| (count, kmers))
    }

    pub(crate) fn kmers_at(&self, count: u64) -> u64 {
        self.0.get(&count).copied().unwrap_or(0)
    }

    /// The least count that parts the errors of deep reads from their genome; else 1.
    pub(crate) fn automatic_min_count(&self) -> u64 {
        self.valley_from(1).unwrap_or(1)
    }

    /// That valley, in a spectrum whose lowest counts may have been dropped already.
    pub(crate) fn valley(&self) -> Option<u64> {
        self.valley_from(*self.0.keys().next()?)
    }

    /// The first valley past `start`, if a peak beyond it is over twice as high, and the k-mers
    /// from there up hold most occurrences. An assembly's repeats fail the last test, and the
    /// noise in a metagenome's falling curve fails one or the other.
    fn valley_from(&self, start: u64) -> Option<u64> {
        let valley = self
            .end_of_descent(start)
            .filter(|&valley| valley > start)?;
        let highest = self.counts_from(valley).map(|(_, kmers)| kmers).max()?;
        let has_peak = u128::from(highest) > 2 * u128::from(self.kmers_at(valley));
        let beyond = self.occurrences_from(valley);
        (has_peak && beyond > self.occurrences_from(start) - beyond).then_some(valley)
    }

    /// Where the curve is lowest before it first rises; of a level floor, its start.
    fn end_of_descent(&self, start: u64) -> Option<u64> {
        let mut floor = start;
        let mut count = start;
        loop {
            let height = self.kmers_at(count);
            if height == 0 {
                return Some(count);
            }
            count = count.checked_add(1)?;
            match self.kmers_at(count) {
                next if next > height => return Some(floor),
                next if next < height => floor = count,
                _ => {}
            }
        }
    }

    fn occurrences_from(&self, least: u64) -> u128 {
        let occurrences = |(count, kmers)| u128::from(count) * u128::from(kmers);
        self.counts_from(least)
            .map(occurrences)
            .fold(0, u128::saturating_add)
    }

    /// The counts at which the curve peaks past any valley, the highest peak first. A curve that
    /// only falls has none.
    pub(crate) fn peaks(&self) -> Vec<u64> {
        let Some(&lowest) = self.0.keys().next() else {
            return Vec::new();
        };
        let start = self.valley().unwrap_or(lowest);
        let highest = self
            .counts_from(start)
            .map(|(_, kmers)| kmers)
            .max()
            .unwrap_or(0);
        if start == lowest && self.kmers_at(lowest) == highest {
            return Vec::new();
        }
        // The peaks of a genome lie a half or more apart, and the bumps on one far closer.
        let tops_its_surroundings = |&(count, kmers): &(u64, u64)| {
            let reach = (count / 3).max(1);
            let around = self.counts_from((count - reach).max(start));
            around
                .take_while(|&(other, _)| other <= count.saturating_add(reach))
                .all(|(other, its_kmers)| {
                    its_kmers < kmers || (its_kmers == kmers && other >= count)
                })
        };
        let mut peaks: Vec<(u64, u64)> = self
            .counts_from(start)
            .filter(|&(count, kmers)| count > start && kmers >= highest.div_ceil(LEAST_PEAK))
            .filter(tops_its_surroundings)
            .collect();
        peaks.sort_by_key(|&(_, kmers)| std::cmp::Reverse(kmers));
        peaks.into_iter().map(|(count, _)| count).collect()
    }
}

/// One thread's histograms. Low counts are nearly all there is, and get an array.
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

    fn add_to(self, histograms: &mut [Histogram]) {
        for (histogram, by_count) in histograms
            .iter_mut()
            .zip(self.low.chunks(self.lows as usize))
        {
            for (count, &kmers) in (0..).zip(by_count).filter(|&(_, &kmers)| kmers > 0) {
                *histogram.0.entry(count).or_default() += kmers;
            }
        }
        for ((count, column), kmers) in self.high {
            *histograms[column].0.entry(count).or_default() += kmers;
        }
    }
}

impl Scan<'_> {
    /// The histogram of each of `columns`, from one pass.
    pub(crate) fn histograms(
        &self,
        columns: &Columns,
        runtime: &Runtime,
    ) -> Result<Vec<Histogram>> {
        let shards = self.table.shard_count();
        runtime.stage("counting", Some(shards as u64));
        let of_threads = runtime.fold(
            shards,
            || Tallies::new(columns.len()),
            |tallies, index| {
                let shard = self.load(&Self::shard(index))?;
                with_word!(self.table.scheme().k(), W => self.tally::<W>(&shard, columns, tallies))
            },
        )?;
        let mut histograms = vec![Histogram::default(); columns.len()];
        for tallies in of_threads {
            tallies.add_to(&mut histograms);
        }
        Ok(histograms)
    }

    fn tally<W: Word>(
        &self,
        shard: &LoadedShard,
        columns: &Columns,
        tallies: &mut Tallies,
    ) -> Result<()> {
        let mut ones_by_set = vec![0; shard.set_count()];
        self.for_each_string::<W>(
            shard,
            &Self::shard(shard.index),
            #[inline(always)]
            |entry, offsets| {
                if !entry.has_counts {
                    shard.add_rows_by_set(entry, offsets, &mut ones_by_set);
                    return Ok(());
                }
                shard.for_each_column(shard.counts()?, entry, offsets, |run, sample, counts| {
                    if let Some(column) = columns.column_of(sample) {
                        for offset in each_bit(offsets & run.offsets()) {
                            tallies.add(column, counts.get(offset - run.first), 1);
                        }
                    }
                });
                Ok(())
            },
        )?;
        for (set, kmers) in (0..).zip(ones_by_set).filter(|&(_, kmers)| kmers > 0) {
            shard.for_each_sample(set, |sample| {
                if let Some(column) = columns.column_of(sample) {
                    tallies.add(column, 1, kmers);
                }
            });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(kmers: &[u64]) -> Histogram {
        (1..).zip(kmers.iter().copied()).collect()
    }

    #[test]
    fn only_a_valley_below_a_genome_sets_the_least_count() {
        for (kmers, expected) in [
            (&[900, 80, 10, 30, 200, 90][..], 3),
            // A shelf is no valley, and a floor begins at its first count.
            (&[900, 50, 50, 4, 4, 200, 90], 4),
            (&[900, 5, 0, 0, 0, 300], 3),
            // The peak must be over twice as high.
            (&[100, 50, 100, 90, 80], 1),
            (&[100, 50, 101, 90, 80], 2),
            // An assembly with a repeat; exactly half; just over half.
            (&[9000, 0, 0, 0, 0, 0, 800], 1),
            (&[300, 0, 100], 1),
            (&[299, 0, 100], 2),
            // Only falling; only rising; nothing.
            (&[900, 400, 200, 100], 1),
            (&[1, 20, 300, 20], 1),
            (&[], 1),
        ] {
            assert_eq!(curve(kmers).automatic_min_count(), expected, "{kmers:?}");
        }
        let extreme: Histogram = [(1, 5), (u64::MAX - 1, u64::MAX), (u64::MAX, u64::MAX)]
            .into_iter()
            .collect();
        assert_eq!(extreme.automatic_min_count(), 2);
        assert_eq!(extreme.peaks(), [u64::MAX - 1]);
    }

    #[test]
    fn peaks_lie_past_the_valley_and_bumps_are_none() {
        let diploid = [
            9000, 50, 5, 100, 300, 100, 60, 400, 690, 680, 700, 400, 90, 9, 0, 0, 0, 0, 0, 9,
        ];
        assert_eq!(curve(&diploid).peaks(), [11, 5]);
        assert_eq!(curve(&[0, 0, 40, 5, 50, 90, 20]).valley(), Some(4));
        assert_eq!(curve(&[0, 0, 5, 50, 90, 20]).peaks(), [5]);
        assert_eq!(curve(&[9000, 0, 0, 0, 0, 0, 1000]).peaks(), [0; 0]);
    }
}
