//! The counts of sequences: window by window, or summed up for each sample.

use super::Columns;
use super::places::Places;
use super::probe::{Hit, probe};
use crate::error::Result;
use crate::format::countgraph::StoredCountgraph;
use crate::format::shard::ShardString;
use crate::format::table::{LoadedShard, Table};
use crate::kmer::split::{Placed, Splitter};
use crate::kmer::superkmer::{Offsets, each_bit};
use crate::kmer::word::{Roller, Word, with_word};
use crate::seqio::Sequences;
use crate::sketch::KmerCells;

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
    places: Option<Box<Places>>,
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
    fn locate(&mut self, sequences: &Sequences, index: usize) {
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

    /// Adds the counts of a string's k-mers at `offsets`.
    #[inline(always)]
    pub(crate) fn add_string<W: Word>(
        &mut self,
        shard: &LoadedShard,
        entry: &ShardString<W>,
        offsets: Offsets,
        columns: &Columns,
    ) -> Result<()> {
        shard.for_each_column(
            shard.counts_for(entry)?,
            entry,
            offsets,
            #[inline(always)]
            |run, sample, counts| {
                let Some(column) = columns.column_of(sample) else {
                    return;
                };
                let offsets = offsets & run.offsets();
                match counts.constant() {
                    Some(count) => self.add(column, count, offsets.count_ones().into()),
                    None => each_bit(offsets)
                        .for_each(|offset| self.add(column, counts.get(offset - run.first), 1)),
                }
            },
        );
        Ok(())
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
    tally.sort_unstable_by_key(|&(count, _)| count);
    tally.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        kept.1 += if is_same { next.1 } else { 0 };
        is_same
    });
    tally.reserve(tally.len());
}

/// One thread's buffers for looking up sequences.
#[derive(Default)]
pub(crate) struct LookupBuffers {
    splitter: Box<Splitter>,
    counts_met: QueryCounts,
    cells: KmerCells,
    estimates: Vec<u64>,
}

impl LookupBuffers {
    pub(crate) fn record_places(&mut self, places: impl FnOnce() -> Places) {
        self.counts_met.record_places(places);
    }

    /// Calls `visit` with the index of each sequence, and the counts met along it.
    pub(crate) fn counts_along(
        &mut self,
        table: &Table,
        columns: &Columns,
        sequences: &Sequences,
        visit: impl FnMut(usize, &mut QueryCounts),
    ) -> Result<()> {
        with_word!(table.scheme().k(), W => self.counts_along_as::<W>(table, columns, sequences, visit))
    }

    fn counts_along_as<W: Word>(
        &mut self,
        table: &Table,
        columns: &Columns,
        sequences: &Sequences,
        mut visit: impl FnMut(usize, &mut QueryCounts),
    ) -> Result<()> {
        let Self {
            splitter,
            counts_met,
            ..
        } = self;
        counts_met.reset(columns.len());
        let mut current = 0;
        let mut finish_before = |position: usize, counts_met: &mut QueryCounts| {
            while current < sequences.len() && sequences.end(current) < position {
                counts_met.locate(sequences, current);
                visit(current, counts_met);
                counts_met.reset(columns.len());
                current += 1;
            }
        };
        probe(
            table,
            splitter,
            sequences.text(),
            #[inline(always)]
            |block: &[Placed<W>], mut hits: &[Hit<W>]| {
                for query in block {
                    finish_before(query.start, counts_met);
                    let hits_from_here = hits;
                    while let Some((hit, rest)) = hits
                        .split_first()
                        .filter(|(hit, _)| hit.query.start == query.start)
                    {
                        hits = rest;
                        counts_met.add_string(hit.shard, &hit.stored, hit.offsets, columns)?;
                    }
                    if let Some(places) = &mut counts_met.places
                        && let own @ [_, ..] = &hits_from_here[..hits_from_here.len() - hits.len()]
                    {
                        places.add_hits(own, counts_met.kmers, columns);
                    }
                    counts_met.add_kmers(query.superkmer.len().into());
                }
                Ok(())
            },
        )?;
        finish_before(usize::MAX, counts_met);
        Ok(())
    }

    /// A countgraph's counts for the windows that are k-mers.
    pub(crate) fn estimate(
        &mut self,
        graph: &StoredCountgraph,
        sequences: &Sequences,
    ) -> Result<&[u64]> {
        self.cells.load(sequences, graph.shape());
        graph
            .count(&self.cells, &mut self.estimates)
            .map(|()| &self.estimates[..])
    }

    /// Like [`Self::counts_along`], with a countgraph as the one column.
    pub(crate) fn estimates_along(
        &mut self,
        graph: &StoredCountgraph,
        sequences: &Sequences,
        mut visit: impl FnMut(usize, &mut QueryCounts),
    ) -> Result<()> {
        self.estimate(graph, sequences)?;
        for index in 0..sequences.len() {
            let counts = &self.estimates[self.cells.kmers(index)];
            self.counts_met.reset(1);
            self.counts_met.add_kmers(counts.len() as u64);
            counts
                .iter()
                .filter(|&&count| count > 0)
                .for_each(|&count| self.counts_met.add(0, count, 1));
            if let Some(places) = &mut self.counts_met.places {
                place_estimates(sequences.get(index), graph.shape().k, counts, places);
            }
            visit(index, &mut self.counts_met);
        }
        Ok(())
    }

    /// Makes `counts` a row for each window of each sequence, of `width` cells. Each sample adds
    /// to the cell that `cell_of` gives it.
    pub(crate) fn count_windows(
        &mut self,
        table: &Table,
        sequences: &Sequences,
        (width, cell_of): (usize, impl Fn(u32) -> Option<usize>),
        counts: &mut Vec<u64>,
    ) -> Result<()> {
        let k = table.scheme().k() as usize;
        let windows = |index| (sequences.range(index).len() + 1).saturating_sub(k);
        counts.clear();
        counts.resize(width * (0..sequences.len()).map(windows).sum::<usize>(), 0);
        let splitter = &mut self.splitter;
        let cells = (width, cell_of);
        with_word!(k as u32, W => add_all_windows::<W>(table, splitter, sequences, cells, counts))
    }
}

/// Records where the k-mers of `sequence` lie whose `counts` are positive.
fn place_estimates(sequence: &[u8], k: u32, counts: &[u64], places: &mut Places) {
    let mut rank = 0;
    for (position, window) in Roller::<u64>::new(sequence, k).enumerate() {
        let Some((forward, reverse)) = window else {
            continue;
        };
        if counts[rank] > 0 {
            places.add_estimate(forward.min(reverse), position, rank as u64);
        }
        rank += 1;
    }
    places.locate(0..sequence.len());
}

/// Fills the zeroed rows of [`LookupBuffers::count_windows`].
#[inline(always)]
fn add_all_windows<W: Word>(
    table: &Table,
    splitter: &mut Splitter,
    sequences: &Sequences,
    (width, cell_of): (usize, impl Fn(u32) -> Option<usize>),
    counts: &mut [u64],
) -> Result<()> {
    let k = table.scheme().k() as usize;
    let mut current = 0;
    let mut rows_before = 0;
    probe(
        table,
        splitter,
        sequences.text(),
        #[inline(always)]
        |_, hits: &[Hit<W>]| {
            for hit in hits {
                while sequences.end(current) < hit.query.start {
                    rows_before += (sequences.range(current).len() + 1).saturating_sub(k);
                    current += 1;
                }
                let skipped = sequences.range(current).start - rows_before;
                add_windows(hit, skipped, width, &cell_of, counts)?;
            }
            Ok(())
        },
    )
}

/// Adds a hit's counts to the rows of its positions, less those `skipped` that start no window.
#[inline(always)]
fn add_windows<W: Word>(
    hit: &Hit<W>,
    skipped: usize,
    width: usize,
    cell_of: impl Fn(u32) -> Option<usize>,
    counts: &mut [u64],
) -> Result<()> {
    hit.shard.for_each_column(
        hit.shard.counts_for(&hit.stored)?,
        &hit.stored,
        hit.offsets,
        #[inline(always)]
        |run, sample, column| {
            let Some(cell) = cell_of(sample) else { return };
            for offset in each_bit(hit.offsets & run.offsets()) {
                let count = &mut counts[(hit.query.position(offset) - skipped) * width + cell];
                *count = count.saturating_add(column.get(offset - run.first));
            }
        },
    );
    Ok(())
}
