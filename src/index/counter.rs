//! Counts samples in bounded memory.
//!
//! Samples are split into bins until those are half full. Then they leave for `batches`, and the bins
//! are used again. The last samples are counted straight into the merge of all batches.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::batches::{Batches, Kind};
use super::bins::Bins;
use super::feed::Feed;
use super::input_batch::{InputBatch, InputTotals};
use super::inputs::{Inputs, Plan};
use super::merge::{Merged, Source, THREAD_MEMORY, TableMerge};
use super::remarks::{hint_at_singletons, remark};
use super::roster::{AUTOMATIC, Roster};
use super::source::side_by_side;
use crate::database::Columns;
use crate::database::scan::Scan;
use crate::error::{Error, Result};
use crate::format::Sample;
use crate::format::table::Table;
use crate::kmer::scheme::Scheme;
use crate::kmer::word::{Word, with_word};
use crate::runtime::{Runtime, lock};

/// What the process needs besides bins and counting: code, batches and decompressors.
const FIXED_MEMORY: usize = 24 << 20;
/// A batch that waits its turn takes under a megabyte, so all of them a sixteenth of memory.
const MEMORY_PER_SLOT: usize = 16 << 20;

/// New samples, and a table of them after those of the base.
pub(super) struct Counted {
    pub(super) table: Arc<Table>,
    pub(super) samples: Vec<Sample>,
    /// If asked for, a table of the new samples alone with the k-mers under their `-a` too.
    pub(super) unfiltered: Option<Arc<Table>>,
}

pub(super) struct Counter<'a> {
    pub(super) scheme: Scheme,
    /// The table that the samples join.
    pub(super) base: Option<&'a Table>,
    pub(super) keeps_unfiltered: bool,
    pub(super) runtime: &'a Runtime,
}

/// The exact counts of some files together, in a temporary table.
pub(crate) fn count_files(
    paths: &[PathBuf],
    scheme: Scheme,
    runtime: &Runtime,
) -> Result<Arc<Table>> {
    let counter = Counter {
        scheme,
        base: None,
        keeps_unfiltered: false,
        runtime,
    };
    let (merged, ..) = with_word!(scheme.k(), W => counter.count_as::<W>(Inputs::sample("reads", paths).plan(runtime)?, Roster::new(&[], 1)))?;
    Ok(merged.table)
}

impl Counter<'_> {
    pub(super) fn count(&self, plan: Plan, roster: Roster) -> Result<Counted> {
        // The k-mers under a sample's least count may be needed before they are dropped.
        let filters_later = self.keeps_unfiltered || roster.is_automatic();
        let first_pass = Counter {
            base: self.base.filter(|_| !filters_later),
            keeps_unfiltered: filters_later,
            ..*self
        };
        let is_automatic = roster.is_automatic();
        let (mut merged, mut samples, input_totals) =
            with_word!(self.scheme.k(), W => first_pass.count_as::<W>(plan, roster))?;
        let old = self.base.map_or(0, Table::sample_count);
        let unfiltered = self.keeps_unfiltered.then(|| Arc::clone(&merged.table));
        if is_automatic {
            self.choose_min_counts(&merged.table, &mut samples)?;
        }
        if filters_later {
            merged = self.filter(&merged.table, &samples)?;
        }
        for ((sample, tally), totals) in samples
            .iter_mut()
            .zip(&merged.tallies[old..])
            .zip(&input_totals)
        {
            sample.distinct = tally.distinct;
            sample.total = tally.total;
            sample.reads = totals.reads;
            sample.bases = totals.bases;
        }
        remark(
            &samples,
            &input_totals,
            self.scheme.k().into(),
            self.runtime,
        );
        if !is_automatic {
            hint_at_singletons(&merged.tallies[old..], &input_totals, self.runtime);
        }
        Ok(Counted {
            table: merged.table,
            samples,
            unfiltered,
        })
    }

    fn choose_min_counts(&self, unfiltered: &Table, samples: &mut [Sample]) -> Result<()> {
        let columns = Columns::all(samples.len());
        let histograms = Scan::whole(unfiltered).histograms(&columns, self.runtime)?;
        for (sample, histogram) in samples.iter_mut().zip(histograms) {
            if sample.min_count == AUTOMATIC {
                sample.min_count = histogram.automatic_min_count();
            }
        }
        Ok(())
    }

    /// The base, and after it the new `samples` without the k-mers under their least counts.
    fn filter(&self, unfiltered: &Table, samples: &[Sample]) -> Result<Merged> {
        let old = self.base.map_or(0, Table::sample_count);
        let mut new = Source::whole(unfiltered, old as u32);
        for (target, sample) in new.targets.iter_mut().flatten().zip(samples) {
            target.min_count = sample.min_count;
        }
        let mut sources = side_by_side(self.base.into_iter());
        sources.push(new);
        TableMerge::new(self.scheme, old + samples.len(), sources).run(self.runtime)
    }

    fn kinds_of(&self, samples: &[Sample], input_totals: &[InputTotals]) -> Vec<Kind> {
        let kind = |(index, sample): (usize, &Sample)| Kind {
            min_count: if self.keeps_unfiltered {
                1
            } else {
                sample.min_count
            },
            totals: input_totals.get(index).copied().unwrap_or_default(),
        };
        samples.iter().enumerate().map(kind).collect()
    }

    fn count_as<W: Word>(
        &self,
        plan: Plan,
        roster: Roster,
    ) -> Result<(Merged, Vec<Sample>, Vec<InputTotals>)> {
        let base = self.base;
        let runtime = &self.runtime.with_room_per_thread(THREAD_MEMORY);
        let room = runtime.memory().saturating_sub(FIXED_MEMORY) / 2;
        let mut bins = (0..runtime.threads())
            .map(|_| Bins::<W>::new(room / runtime.threads(), runtime))
            .collect::<Result<Vec<_>>>()?;
        let unusable = if plan.abundances {
            "records have no ka:f: or km:f: in their header"
        } else {
            "rows have letters other than ACGT"
        };
        let mut feed = Feed::new(plan, roster, self.scheme, runtime)?;
        let mut batches = Batches::new(self.scheme, runtime);
        let mut input_totals = Vec::new();
        let mut skipped = 0;
        loop {
            skipped += split(
                &mut feed,
                &mut bins,
                (self.scheme, batches.first_in_bins(), room as u64 / 2),
                &mut input_totals,
                runtime,
            )?;
            if feed.has_ended() {
                break;
            }
            let begun = &feed.roster.samples[..feed.begun()];
            batches.take(&mut bins, &self.kinds_of(begun, &input_totals))?;
        }
        if skipped > 0 {
            runtime.warn(format_args!("{skipped} {unusable}, and were skipped"));
        }
        let samples = feed.roster.samples;
        if samples.is_empty() {
            return Err(Error::data("there are no records to make samples of"));
        }
        let read = match input_totals.iter().map(|totals| totals.bases).sum() {
            // The input was counts.
            0 => bins.iter().map(Bins::pushed).sum::<u64>() * 4,
            bases => bases,
        };
        let work = read + 4 * base.map_or(0, Table::rows);
        let merged = batches.finish(base, &bins, &self.kinds_of(&samples, &input_totals), work)?;
        input_totals.resize(samples.len(), InputTotals::default());
        Ok((merged, samples, input_totals))
    }
}

/// Splits whole samples, numbered from `first`, until the bins hold `enough` bytes. Gives how
/// many records were unusable.
fn split<W: Word>(
    feed: &mut Feed,
    bins: &mut [Bins<W>],
    (scheme, first, enough): (Scheme, usize, u64),
    input_totals: &mut Vec<InputTotals>,
    runtime: &Runtime,
) -> Result<u64> {
    let idle = Mutex::new(bins.iter_mut().collect::<Vec<_>>());
    let held = AtomicU64::new(0);
    let mut unusable = 0;
    let spilled = AtomicUsize::new(0);
    runtime.deep_pipeline(
        runtime.memory() / runtime.threads() / MEMORY_PER_SLOT,
        |input: &mut InputBatch| feed.fill(input, held.load(Ordering::Relaxed) <= enough),
        |input| {
            let bins = lock(&idle)
                .pop()
                .expect("there are as many bins as threads");
            let before = bins.bytes();
            let outcome = bins
                .spill_in_step(&spilled)
                .and_then(|()| input.split(scheme, first, bins));
            held.fetch_add(bins.bytes().saturating_sub(before), Ordering::Relaxed);
            lock(&idle).push(bins);
            outcome
        },
        |input| {
            input.add_to(input_totals);
            unusable += input.unusable;
            Ok(())
        },
    )?;
    Ok(unusable)
}
