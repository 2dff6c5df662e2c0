//! What becomes of samples that must leave the bins before the input has ended.
//!
//! They are counted into a temporary table, a *batch*, which is far smaller than their
//! super-k-mers. Related genomes are only compacted, until they are very many.

use std::sync::Arc;

use super::bins::Bins;
use super::compacted::Compacted;
use super::input_batch::InputTotals;
use super::merge::{Merged, TableMerge, Uncounted};
use super::merge_schedule::MergeSchedule;
use super::source::side_by_side;
use crate::error::Result;
use crate::format::table::Table;
use crate::kmer::scheme::Scheme;
use crate::kmer::word::Word;
use crate::runtime::Runtime;

/// Fewer genomes gain nothing by sharing entries.
const FEWEST_GENOMES: usize = 4;

/// What decides how a sample is counted.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) min_count: u64,
    pub(super) totals: InputTotals,
}

pub(super) struct Batches<'a, W> {
    scheme: Scheme,
    tables: MergeSchedule<Arc<Table>>,
    compacted: Option<Compacted<W>>,
    /// Until it turns out that the genomes are unrelated.
    is_compacting: bool,
    /// How many samples the tables have, and how many have left the bins.
    in_tables: usize,
    taken: usize,
    runtime: &'a Runtime,
}

impl<'a, W: Word> Batches<'a, W> {
    pub(super) fn new(scheme: Scheme, runtime: &'a Runtime) -> Self {
        Self {
            scheme,
            tables: MergeSchedule::new(),
            compacted: None,
            is_compacting: true,
            in_tables: 0,
            taken: 0,
            runtime,
        }
    }

    /// The sample from which the bins' records number theirs.
    pub(super) fn first_in_bins(&self) -> usize {
        self.in_tables
    }

    /// Empties the bins. `samples` are all that have been read.
    pub(super) fn take(&mut self, bins: &mut [Bins<W>], samples: &[Kind]) -> Result<()> {
        let runtime = &self.runtime.silenced();
        let bytes = bins.iter().map(Bins::bytes).sum::<u64>();
        let are_genomes = are_genomes(&samples[self.taken..]);
        self.taken = samples.len();
        if are_genomes && self.is_compacting && self.compact(bins, bytes, runtime)? {
            return Ok(());
        }
        let compacted = self.compacted.take();
        let min_counts = min_counts(0, &samples[self.in_tables..]);
        let uncounted = Uncounted {
            are_genomes,
            compacted: compacted.as_ref(),
            ..Uncounted::new(bins, &min_counts)
        };
        let work = bytes + compacted.as_ref().map_or(0, Compacted::bytes);
        let merge = TableMerge::new(self.scheme, min_counts.len(), Vec::new());
        let merged = merge.run_with(&uncounted, work, runtime)?;
        bins.iter_mut().for_each(Bins::clear);
        self.in_tables = samples.len();
        self.tables.push(merged.table, |alike| {
            let samples = alike.iter().map(|table| table.sample_count()).sum();
            let sources = side_by_side(alike.iter().map(Arc::as_ref));
            let merge = TableMerge::new(self.scheme, samples, sources);
            Ok(merge.run(runtime)?.table)
        })
    }

    /// Compacts the bins, which hold so many `bytes`, and tells whether more may follow.
    fn compact(&mut self, bins: &mut [Bins<W>], bytes: u64, runtime: &Runtime) -> Result<bool> {
        let compacted = match &mut self.compacted {
            Some(compacted) => compacted,
            none => none.insert(Compacted::new(runtime)?),
        };
        let before = compacted.bytes();
        compacted.absorb(bins, runtime)?;
        self.is_compacting = 3 * (compacted.bytes() - before) < bytes;
        // Each thread will hold a bin of them three times over: a twentieth of its memory.
        let most = 8 * (runtime.memory() / runtime.threads().max(4)) as u64;
        Ok(self.is_compacting && compacted.bytes() < most)
    }

    /// The table of the `base` and then all `samples`, the last of which are in the bins.
    pub(super) fn finish(
        self,
        base: Option<&Table>,
        bins: &[Bins<W>],
        samples: &[Kind],
        work: u64,
    ) -> Result<Merged> {
        let old = base.map_or(0, Table::sample_count);
        let min_counts = min_counts(old, samples);
        let uncounted = Uncounted {
            first_sample: (old + self.in_tables) as u32,
            are_genomes: are_genomes(&samples[self.taken..]),
            compacted: self.compacted.as_ref(),
            ..Uncounted::new(bins, &min_counts)
        };
        let tables = self.tables.waiting().iter().map(Arc::as_ref);
        let sources = side_by_side(base.into_iter().chain(tables));
        TableMerge::new(self.scheme, min_counts.len(), sources).run_with(
            &uncounted,
            work,
            self.runtime,
        )
    }
}

/// Those of `samples`, after so many `old` ones that keep everything.
fn min_counts(old: usize, samples: &[Kind]) -> Vec<u64> {
    let new = samples.iter().map(|sample| sample.min_count);
    std::iter::repeat_n(1, old).chain(new).collect()
}

/// Whether these keep every k-mer, and most of their bases are of assemblies, which have few twice.
fn are_genomes(samples: &[Kind]) -> bool {
    let mut assembled = 0;
    let mut all = 0;
    for Kind { totals, .. } in samples {
        assembled += if totals.are_reads() { 0 } else { totals.bases };
        all += totals.bases;
    }
    let keep_all = samples.iter().all(|sample| sample.min_count <= 1);
    keep_all && samples.len() >= FEWEST_GENOMES && 2 * assembled > all
}
