//! Looks up sequences, for their counts window by window or summed up for each sample.

use std::sync::Arc;

use super::Columns;
use super::along::{self, LONG};
use super::memo::Memo;
use super::places::Places;
use super::probe::{Hit, probe};
pub(crate) use super::tally::QueryCounts;
use crate::error::Result;
use crate::format::countgraph::StoredCountgraph;
use crate::format::table::Table;
use crate::kmer::split::Splitter;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Roller, Word, with_word};
use crate::seqio::Sequences;
use crate::sketch::KmerCells;

/// One thread's buffers for looking up sequences.
#[derive(Default)]
pub(crate) struct LookupBuffers {
    splitter: Box<Splitter>,
    counts_met: QueryCounts,
    memo: Option<Arc<Memo>>,
    cells: KmerCells,
    estimates: Vec<u64>,
}

impl LookupBuffers {
    pub(crate) fn record_places(&mut self, places: impl FnOnce() -> Places) {
        self.counts_met.record_places(places);
    }

    /// Shares `memo` with other threads. All must then ask about the same table and columns.
    pub(crate) fn share(&mut self, memo: &Arc<Memo>) {
        self.memo = Some(Arc::clone(memo));
    }

    /// Calls `visit` with the index of each sequence, and the counts met along it.
    pub(crate) fn counts_along(
        &mut self,
        table: &Table,
        columns: &Columns,
        sequences: &Sequences,
        mut visit: impl FnMut(usize, &mut QueryCounts),
    ) -> Result<()> {
        let job = along::Job {
            table,
            columns,
            sequences,
            splitter: &mut self.splitter,
            counts: &mut self.counts_met,
            visit: &mut visit,
        };
        // Places need each k-mer's own string and position, which the shortcuts do not keep.
        let needs_places = job.counts.places.is_some();
        let memo = self.memo.as_deref().filter(|_| !needs_places);
        with_word!(table.scheme().k(), W => if !needs_places && sequences.bases() > LONG * sequences.len() {
            job.one_by_one::<W>()
        } else {
            job.together::<W>(memo)
        })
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
        counts.clear();
        counts.resize(
            width * windows_of(sequences, table.scheme().k() as usize),
            0,
        );
        self.add_windows(table, sequences, (width, cell_of), counts)
    }

    /// Like [`Self::count_windows`], in rows that are there already.
    pub(super) fn add_windows(
        &mut self,
        table: &Table,
        sequences: &Sequences,
        (width, cell_of): (usize, impl Fn(u32) -> Option<usize>),
        counts: &mut [u64],
    ) -> Result<()> {
        let k = table.scheme().k() as usize;
        let splitter = &mut self.splitter;
        let cells = (width, cell_of);
        with_word!(k as u32, W => add_all_windows::<W>(table, splitter, sequences, cells, counts))
    }
}

pub(super) fn windows_of(sequences: &Sequences, k: usize) -> usize {
    let windows = |index| (sequences.range(index).len() + 1).saturating_sub(k);
    (0..sequences.len()).map(windows).sum()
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
                add_hit(hit, skipped, width, &cell_of, counts)?;
            }
            Ok(())
        },
    )
}

/// Adds a hit's counts to the rows of its positions, less those `skipped` that start no window.
#[inline(always)]
fn add_hit<W: Word>(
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
