//! One batch of the input, on its way into the bins.

use super::bins::Bins;
use crate::error::{Error, Result};
use crate::kmer::scheme::Scheme;
use crate::kmer::split::Splitter;
use crate::kmer::word::Word;
use crate::seqio::letters::Letters;
use crate::seqio::{Batch, Format, Record, Sequences};
use crate::tabular::matrix::CountRows;

/// Buffers that one long record has grown past this are not kept for the next batch.
const KEPT_BYTES: usize = 1 << 20;

/// A batch, and one thread's buffers for it.
#[derive(Default)]
pub(super) struct InputBatch {
    pub(super) batch: Batch,
    pub(super) rows: CountRows,
    /// K-mers with their counts, if it is of a KFF file.
    pub(super) kmers: Vec<(u128, u64)>,
    pub(super) holds_counts: bool,
    /// The sample of the first record or column.
    pub(super) sample: usize,
    pub(super) per_record: bool,
    pub(super) abundances: bool,
    sequences: Sequences,
    splitter: Box<Splitter>,
    /// What it held of each sample, from `sample` on.
    input_totals: Vec<InputTotals>,
    /// The sum of its counts for each of those.
    occurrences: Vec<u128>,
    /// Records or rows that gave no k-mer a count, for want of an abundance or of bases.
    pub(super) unusable: u64,
}

/// How much was read for one sample.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct InputTotals {
    pub(super) reads: u64,
    pub(super) bases: u64,
    /// The sum of all k-mers' counts, before any is dropped.
    pub(super) occurrences: u128,
    /// Those of the bases that are none: gaps, amino acids, colours.
    pub(super) foreign: Letters,
    /// Whether the records can only be reads, and not an assembly.
    pub(super) has_qualities: bool,
}

impl InputTotals {
    /// Whether the records have qualities, or are too short to be an assembly's.
    pub(super) fn are_reads(&self) -> bool {
        const LONGEST_READ: u64 = 1000;
        self.has_qualities || (self.reads > 1 && self.bases / self.reads < LONGEST_READ)
    }
}

impl InputBatch {
    /// Cuts it into super-k-mers, for bins that number samples from `first_sample`, and leaves it
    /// small enough to wait among many.
    pub(super) fn split<W: Word>(
        &mut self,
        scheme: Scheme,
        first_sample: usize,
        bins: &mut Bins<W>,
    ) -> Result<()> {
        self.batch.fetch();
        self.fill_bins(scheme, first_sample, bins)?;
        self.sum_up();
        if self.sequences.text().len() > KEPT_BYTES {
            self.batch = Batch::default();
            self.sequences = Sequences::default();
        }
        if self.rows.bytes() > KEPT_BYTES || size_of_val(&self.kmers[..]) > KEPT_BYTES {
            self.rows = CountRows::default();
            self.kmers = Vec::new();
        }
        Ok(())
    }

    fn fill_bins<W: Word>(
        &mut self,
        scheme: Scheme,
        first_sample: usize,
        bins: &mut Bins<W>,
    ) -> Result<()> {
        let sample = (self.sample.max(first_sample) - first_sample) as u32;
        self.occurrences.clear();
        self.occurrences.push(0);
        if self.holds_counts {
            self.unusable = self.rows.for_each(|kmer: W, counts| {
                let (superkmer, _) = scheme.superkmer(kmer);
                self.occurrences.resize(counts.len(), 0);
                for ((sample, &count), sum) in (sample..).zip(counts).zip(&mut self.occurrences) {
                    *sum += u128::from(count);
                    bins.push(&superkmer, sample, count)?;
                }
                Ok(())
            })?;
            return Ok(());
        }
        self.unusable = 0;
        if !self.kmers.is_empty() {
            return self.kmers.iter().try_for_each(|&(kmer, count)| {
                self.occurrences[0] += u128::from(count);
                bins.push(&scheme.superkmer(W::from_u128(kmer)).0, sample, count)
            });
        }
        self.sequences.load_reads(&self.batch)?;
        if !self.abundances && (!self.per_record || self.batch.len() == 1) {
            return self.splitter.split(self.sequences.text(), scheme, |found| {
                let kmers: u32 = found.iter().map(|placed| placed.superkmer.len()).sum();
                self.occurrences[0] += u128::from(kmers);
                bins.push_all(found, sample)
            });
        }
        if self.per_record {
            self.occurrences.resize(self.batch.len(), 0);
        }
        let weights: Vec<Option<u64>> = self
            .batch
            .records()
            .map(|record| {
                if self.abundances {
                    abundance(&record)
                } else {
                    Ok(Some(1))
                }
            })
            .collect::<Result<_>>()?;
        self.unusable = weights
            .iter()
            .skip(self.batch.piece().is_continued.into())
            .filter(|weight| weight.is_none())
            .count() as u64;
        let mut record = 0;
        self.splitter.split(self.sequences.text(), scheme, |found| {
            found.iter().try_for_each(|placed| {
                while self.sequences.end(record) < placed.start {
                    record += 1;
                }
                let own = if self.per_record { record } else { 0 };
                let weight = weights[record].unwrap_or(0);
                self.occurrences[own] += u128::from(weight) * u128::from(placed.superkmer.len());
                bins.push(&placed.superkmer, sample + own as u32, weight)
            })
        })
    }

    fn sum_up(&mut self) {
        self.input_totals.clear();
        if self.holds_counts || !self.kmers.is_empty() {
            return;
        }
        let piece = self.batch.piece();
        let samples = if self.per_record { self.batch.len() } else { 1 };
        self.input_totals.resize(samples, InputTotals::default());
        let has_foreign = Letters::foreign(self.sequences.text()).count > 0;
        for (index, record) in self.batch.records().enumerate() {
            let totals = &mut self.input_totals[index.min(samples - 1)];
            let is_continued = piece.is_continued && index == 0;
            let repeated = if is_continued { piece.overlap } else { 0 };
            let new_letters = &self.sequences.get(index)[repeated..];
            if has_foreign {
                totals.foreign.add(Letters::foreign(new_letters));
            }
            totals.reads += u64::from(record.is_primary() && !is_continued);
            totals.bases += new_letters.len() as u64;
            totals.has_qualities = record.format() != Format::Fasta;
        }
    }

    /// Adds what it held to each sample's totals.
    pub(super) fn add_to(&self, input_totals: &mut Vec<InputTotals>) {
        for (sample, own) in (self.sample..).zip(&self.input_totals) {
            input_totals.resize(input_totals.len().max(sample + 1), InputTotals::default());
            input_totals[sample].reads += own.reads;
            input_totals[sample].bases += own.bases;
            input_totals[sample].foreign.add(own.foreign);
            input_totals[sample].has_qualities = own.has_qualities;
        }
        for (sample, occurrences) in (self.sample..).zip(&self.occurrences) {
            input_totals.resize(input_totals.len().max(sample + 1), InputTotals::default());
            input_totals[sample].occurrences += occurrences;
        }
    }
}

/// A unitig's `ka:f:` or `km:f:`, rounded to the nearest count.
fn abundance(record: &Record) -> Result<Option<u64>> {
    let mut words = record.header().split(u8::is_ascii_whitespace);
    let Some(text) = words.find_map(|word| {
        word.strip_prefix(b"ka:f:")
            .or_else(|| word.strip_prefix(b"km:f:"))
    }) else {
        return Ok(None);
    };
    let value = std::str::from_utf8(text)
        .ok()
        .and_then(|text| text.parse::<f64>().ok());
    match value.filter(|value| (0.0..u64::MAX as f64).contains(value)) {
        Some(value) => Ok(Some(value.round() as u64)),
        None => Err(record.error(Error::data(format_args!(
            "'{}' is not an abundance",
            crate::error::excerpt(text)
        )))),
    }
}
