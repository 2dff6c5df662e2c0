//! The counts met along one sequence, summed up for each sample.

use foldhash::HashMap;

use super::Columns;
use super::places::Places;
use super::probe::Hit;
use crate::error::Result;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::Word;
use crate::seqio::Sequences;

/// How much of a sequence one sample has. K-mers count by position, so a repeat counts twice.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Abundance {
    kmers: u64,
    found: u64,
    total: u128,
    median: u64,
}

impl Abundance {
    /// How many windows of the sequence are k-mers.
    pub fn kmers(&self) -> u64 {
        self.kmers
    }

    /// How many of those the sample has.
    pub fn found(&self) -> u64 {
        self.found
    }

    /// The sum of their counts.
    pub fn total(&self) -> u128 {
        self.total
    }

    /// The share of the k-mers that were found; 0 if there are none.
    pub fn fraction(&self) -> f64 {
        self.found as f64 / self.kmers.max(1) as f64
    }

    /// The mean count, zeros included.
    pub fn mean(&self) -> f64 {
        self.total as f64 / self.kmers.max(1) as f64
    }

    /// The median count, zeros included; of an even number, the upper one.
    pub fn median(&self) -> u64 {
        self.median
    }
}

/// The positive counts met along one sequence, for each column, in little memory however long.
#[derive(Debug, Default)]
pub(crate) struct QueryCounts {
    kmers: u64,
    /// Counts, each with how often it was met.
    tallies: Vec<Vec<(u64, u64)>>,
    /// The columns with a tally.
    touched: Vec<usize>,
    /// Only if they are asked for.
    pub(super) places: Option<Box<Places>>,
}

impl QueryCounts {
    /// Starts another sequence.
    #[inline]
    pub(crate) fn reset(&mut self, columns: usize) {
        self.kmers = 0;
        self.touched
            .drain(..)
            .for_each(|column| self.tallies[column].clear());
        self.tallies.resize_with(columns, Vec::new);
        if let Some(places) = &mut self.places {
            places.reset(columns);
        }
    }

    /// From the next [`Self::reset`] on, also records where the k-mers lie.
    pub(crate) fn record_places(&mut self, places: impl FnOnce() -> Places) {
        self.places.get_or_insert_with(|| Box::new(places()));
    }

    pub(crate) fn places(&self) -> Option<&Places> {
        self.places.as_deref()
    }

    #[inline(always)]
    pub(super) fn locate(&mut self, sequences: &Sequences, index: usize) {
        if let Some(places) = &mut self.places {
            places.locate(sequences.range(index));
        }
    }

    pub(crate) fn kmers(&self) -> u64 {
        self.kmers
    }

    #[inline(always)]
    pub(crate) fn add_kmers(&mut self, kmers: u64) {
        self.kmers += kmers;
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, column: usize, count: u64, times: u64) {
        let tally = &mut self.tallies[column];
        match tally.last_mut() {
            Some(last) if last.0 == count => return last.1 += times,
            Some(_) => {}
            None => self.touched.push(column),
        }
        if tally.len() == tally.capacity() && tally.len() >= 1 << 10 {
            compact(tally);
        }
        tally.push((count, times));
    }

    /// Adds the counts of a hit's k-mers, which were met so many `times`.
    #[inline(always)]
    pub(super) fn add_hit<W: Word>(
        &mut self,
        hit: &Hit<W>,
        times: u64,
        columns: &Columns,
    ) -> Result<()> {
        hit.shard.for_each_column(
            hit.shard.counts_for(&hit.stored)?,
            &hit.stored,
            hit.offsets,
            #[inline(always)]
            |run, sample, counts| {
                let Some(column) = columns.column_of(sample) else {
                    return;
                };
                let offsets = hit.offsets & run.offsets();
                if let Some(count) = counts.constant() {
                    return self.add(column, count, times * u64::from(offsets.count_ones()));
                }
                for offset in each_bit(offsets) {
                    self.add(column, counts.get(offset - run.first), times);
                }
            },
        );
        Ok(())
    }

    /// Joins equal counts, which leaves less for [`Self::absorb`] to do with these.
    pub(crate) fn compact(&mut self) {
        for &column in &self.touched {
            compact(&mut self.tallies[column]);
        }
    }

    /// Adds the counts of the next piece of the same sequence, which repeats `overlap` bases.
    pub(crate) fn absorb(&mut self, other: &Self, overlap: usize) {
        if let (Some(places), Some(piece)) = (&mut self.places, &other.places) {
            places.absorb(piece, overlap, self.kmers);
        }
        self.kmers += other.kmers;
        for &column in &other.touched {
            other.tallies[column]
                .iter()
                .for_each(|&(count, times)| self.add(column, count, times));
        }
    }

    /// Calls `visit` with the columns that found a k-mer, or with `all`, in order.
    #[inline]
    pub(crate) fn for_each_column(&mut self, all: bool, mut visit: impl FnMut(&mut Self, usize)) {
        if all {
            (0..self.tallies.len()).for_each(|column| visit(self, column));
        } else {
            self.touched.sort_unstable();
            (0..self.touched.len()).for_each(|index| visit(self, self.touched[index]));
        }
    }

    /// Like [`Self::for_each_column`], with each column's abundance.
    #[inline]
    pub(crate) fn for_each(&mut self, all: bool, mut visit: impl FnMut(usize, Abundance)) {
        self.for_each_column(all, |counts, column| {
            visit(column, counts.abundance(column))
        });
    }

    /// How many of the k-mers a column has. It costs less than its abundance.
    #[inline]
    pub(crate) fn found(&self, column: usize) -> u64 {
        self.tallies[column].iter().map(|&(_, times)| times).sum()
    }

    #[inline]
    pub(crate) fn abundance(&mut self, column: usize) -> Abundance {
        // As for most reads in an assembly.
        if let [(count, found)] = self.tallies[column][..] {
            return Abundance {
                kmers: self.kmers,
                found,
                total: u128::from(count) * u128::from(found),
                median: if self.kmers / 2 >= self.kmers - found {
                    count
                } else {
                    0
                },
            };
        }
        let found = self.found(column);
        let total = sum(&self.tallies[column]);
        let median = (self.kmers / 2)
            .checked_sub(self.kmers - found)
            .map_or(0, |rank| self.positive_count(column, rank));
        Abundance {
            kmers: self.kmers,
            found,
            total,
            median,
        }
    }

    /// The sum of the counts in all columns.
    pub(crate) fn total(&self) -> u128 {
        self.touched
            .iter()
            .map(|&column| sum(&self.tallies[column]))
            .sum()
    }

    /// The sum of the two middle ones of a column's `found` positive counts: twice their median.
    pub(crate) fn middle_counts(&mut self, column: usize, found: u64) -> u128 {
        let ranks = [found.saturating_sub(1) / 2, found / 2];
        ranks
            .iter()
            .map(|&rank| u128::from(self.positive_count(column, rank)))
            .sum()
    }

    /// The count of this `rank` among the positive ones, from 0.
    #[inline]
    fn positive_count(&mut self, column: usize, rank: u64) -> u64 {
        let tally = &mut self.tallies[column];
        let mut passed = 0;
        tally.sort_unstable_by_key(|&(count, _)| count);
        let found = tally.iter().find(|&&(_, times)| {
            passed += times;
            passed > rank
        });
        found.map_or(0, |&(count, _)| count)
    }
}

#[inline]
fn sum(tally: &[(u64, u64)]) -> u128 {
    tally
        .iter()
        .map(|&(count, times)| u128::from(count) * u128::from(times))
        .sum()
}

/// Joins equal counts, and leaves room for as many more.
#[cold]
fn compact(tally: &mut Vec<(u64, u64)>) {
    let mut times_of: HashMap<u64, u64> =
        HashMap::with_capacity_and_hasher(tally.len(), Default::default());
    for (count, times) in tally.drain(..) {
        *times_of.entry(count).or_default() += times;
    }
    tally.extend(times_of);
    tally.reserve(tally.len());
}
