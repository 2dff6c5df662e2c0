//! The abundance of each unitig, or of each query, in each sample.

use std::path::Path;
use std::sync::Arc;

use super::unitig_writer::{UnitigFormat, UnitigSummary, write_unitig};
use crate::database::Columns;
use crate::database::lookup::{LookupBuffers, QueryCounts};
use crate::error::{Remedy, Result};
use crate::files::Output;
use crate::graph::{Unitigs, Wanted};
use crate::number::{Fraction, write_integer, write_ratio};
use crate::select::Selection;
use crate::seqio::{Batch, Sequences};
use crate::tabular::{
    Column, ColumnKind, KmerlessQueries, Layout, Queries, RowWriter, TableWriter, query_name,
};

/// What a cell of a matrix holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixValue {
    /// The [`MatrixMetric`] of the row's counts.
    Abundance,
    /// The share of the row's k-mers that the sample has.
    Fraction,
    /// Those two as text, with `;` between them.
    Both,
    /// 1 if that share reaches the threshold, else 0.
    Presence,
}

/// How the counts of a row's k-mers become its abundance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixMetric {
    /// The mean of all counts.
    Mean,
    /// The median of those that are not zero.
    Median,
}

/// The rows and cells of a matrix.
#[derive(Debug, Clone)]
pub struct MatrixOptions {
    min_length: Option<u64>,
    value: MatrixValue,
    metric: MatrixMetric,
    threshold: Fraction,
    min_fraction: Fraction,
    is_named_by_sequence: bool,
}

impl Default for MatrixOptions {
    fn default() -> Self {
        Self {
            min_length: None,
            value: MatrixValue::Abundance,
            metric: MatrixMetric::Mean,
            threshold: Fraction::percent(80),
            min_fraction: Fraction::ZERO,
            is_named_by_sequence: false,
        }
    }
}

impl MatrixOptions {
    /// Mean counts, in rows that are named by their ids.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only rows of at least this many bases. The default is 0 for queries; for unitigs it is
    /// 2k - 1, with a warning if that leaves any out.
    #[must_use]
    pub fn min_length(mut self, bases: impl Into<Option<u64>>) -> Self {
        self.min_length = bases.into();
        self
    }

    /// What a cell holds.
    #[must_use]
    pub fn value(self, value: MatrixValue) -> Self {
        Self { value, ..self }
    }

    /// What an abundance is.
    #[must_use]
    pub fn metric(self, metric: MatrixMetric) -> Self {
        Self { metric, ..self }
    }

    /// The share of its k-mers at which a row is present; by default 0.8.
    #[must_use]
    pub fn threshold(self, threshold: Fraction) -> Self {
        Self { threshold, ..self }
    }

    /// Gives an abundance of 0 below this share of a row's k-mers.
    #[must_use]
    pub fn min_fraction(self, min_fraction: Fraction) -> Self {
        Self {
            min_fraction,
            ..self
        }
    }

    /// Names each row by its sequence.
    #[must_use]
    pub fn sequences(self, is_named_by_sequence: bool) -> Self {
        Self {
            is_named_by_sequence,
            ..self
        }
    }

    pub(crate) fn shortest_unitig(&self, k: usize) -> u64 {
        self.min_length.unwrap_or(2 * k as u64 - 1)
    }

    fn begin(&self, selection: &Selection, table: &mut TableWriter) -> Result<Arc<Layout>> {
        let kind = match self.value {
            MatrixValue::Abundance | MatrixValue::Fraction => ColumnKind::Real,
            MatrixValue::Both => ColumnKind::Text,
            MatrixValue::Presence => ColumnKind::Integer,
        };
        let samples = selection.sample_names().map(|name| Column::new(name, kind));
        table.begin([Column::text("unitig")].into_iter().chain(samples))
    }

    /// Ends `row` with a cell for each sample.
    fn write_cells(&self, counts: &mut QueryCounts, width: usize, row: &mut RowWriter) {
        for column in 0..width {
            let abundance = counts.abundance(column);
            let found = abundance.found();
            let kmers = abundance.kmers();
            let reaches = |least: Fraction| found > 0 && least.is_reached_by(found, kmers);
            let (sum, terms) = match self.metric {
                _ if !reaches(self.min_fraction) => (0, 1),
                MatrixMetric::Mean => (abundance.total(), kmers.into()),
                MatrixMetric::Median => (counts.middle_counts(column, found), 2),
            };
            match self.value {
                MatrixValue::Abundance => row.ratio(sum, terms),
                MatrixValue::Fraction => row.ratio(found, kmers),
                MatrixValue::Presence => row.count(u8::from(reaches(self.threshold))),
                MatrixValue::Both => row.plain(|text| {
                    write_ratio(sum, terms, text);
                    text.push(b';');
                    write_ratio(found.into(), kmers.into(), text);
                }),
            };
        }
        row.end();
    }
}

/// A batch of unitigs as rows, and as FASTA if that is wanted.
#[derive(Default)]
struct UnitigRows {
    buffers: LookupBuffers,
    text: Vec<u8>,
    fasta: Vec<u8>,
    summary: UnitigSummary,
}

/// A batch of queries on its way through the threads.
#[derive(Default)]
struct QueryRows {
    batch: Batch,
    sequences: Sequences,
    buffers: LookupBuffers,
    text: Vec<u8>,
    kmerless: KmerlessQueries,
}

impl Selection {
    /// Writes a row for each unitig: `unitig`, and a cell for each sample. With `fasta`, that file
    /// gets the unitigs under their ids.
    pub fn write_matrix(
        &self,
        options: &MatrixOptions,
        fasta: Option<&Path>,
        table: &mut TableWriter,
    ) -> Result<UnitigSummary> {
        let Some(path) = fasta else {
            return self.matrix_to(options, None, table);
        };
        let mut fasta = self.database().output(path)?;
        let summary = self.matrix_to(options, Some(&mut fasta), table)?;
        fasta.finish()?;
        Ok(summary)
    }

    pub(crate) fn matrix_to(
        &self,
        options: &MatrixOptions,
        mut fasta: Option<&mut Output>,
        table: &mut TableWriter,
    ) -> Result<UnitigSummary> {
        let width = self.columns().len();
        let layout = options.begin(self, table)?;
        let k = self.database().k();
        let has_fasta = fasta.is_some();
        let render = |unitigs: &Unitigs, rows: &mut UnitigRows| {
            rows.summary = UnitigSummary::of(unitigs);
            rows.text.clear();
            rows.fasta.clear();
            self.counts_along(&mut rows.buffers, &unitigs.sequences, |index, counts| {
                if has_fasta {
                    let format = UnitigFormat::Fasta;
                    write_unitig(format, k, (unitigs, index), counts.total(), &mut rows.fasta);
                }
                let mut row = layout.row(&mut rows.text);
                row.plain(|name| {
                    if options.is_named_by_sequence {
                        name.extend_from_slice(unitigs.sequences.get(index));
                    } else {
                        write_integer(unitigs.first_id + index as u64, name);
                    }
                });
                options.write_cells(counts, width, &mut row);
            })
        };
        let mut summary = UnitigSummary::default();
        let mut write = |rows: &mut UnitigRows| {
            summary.add(rows.summary);
            if let Some(fasta) = &mut fasta {
                fasta.write(&rows.fasta)?;
            }
            table.write(&rows.text)
        };
        let min_length = options.shortest_unitig(k);
        let wanted = Wanted {
            min_length: min_length as usize,
            totals: false,
        };
        let too_short = self.unitig_batches(wanted, &render, &mut write)?;
        if too_short > 0 && options.min_length.is_none() {
            let all = too_short + summary.unitigs();
            self.database().runtime().warn_with_remedy(
                format_args!("the matrix leaves out {too_short} of {all} unitigs, which have under {min_length} bases"),
                Remedy::AllUnitigs,
            );
        }
        Ok(summary)
    }

    /// Like [`Self::write_matrix`], with a row for each query. K-mers that are not chosen count as
    /// absent.
    pub fn write_query_matrix(
        &self,
        queries: &Queries,
        options: &MatrixOptions,
        table: &mut TableWriter,
    ) -> Result<()> {
        let runtime = self.database().runtime();
        let width = self.columns().len();
        let mut reader = queries.open(0, runtime)?;
        let chosen = self.has_conditions().then(|| self.to_table()).transpose()?;
        let all = Columns::all(width);
        let (source, columns) = match &chosen {
            Some(chosen) => (&*chosen.table, &all),
            None => (self.table(), self.columns()),
        };
        let min_length = options.min_length.unwrap_or(0);
        let layout = options.begin(self, table)?;
        let k = self.database().k();
        let mut all_kmerless = KmerlessQueries::default();
        runtime.pipeline(
            |rows: &mut QueryRows| reader.read(&mut rows.batch),
            |QueryRows {
                 batch,
                 sequences,
                 buffers,
                 text,
                 kmerless,
             }| {
                sequences.load_reads(batch)?;
                *kmerless = KmerlessQueries::of(batch, sequences, k);
                text.clear();
                buffers.counts_along(source, columns, sequences, |index, counts| {
                    let record = batch.record(index);
                    let sequence = sequences.get(index);
                    if !record.is_primary() || (sequence.len() as u64) < min_length {
                        return;
                    }
                    let name = if options.is_named_by_sequence {
                        sequence
                    } else {
                        query_name(record)
                    };
                    options.write_cells(counts, width, layout.row(text).text(name));
                })
            },
            |rows| {
                all_kmerless.add(std::mem::take(&mut rows.kmerless));
                table.write(&rows.text)
            },
        )?;
        all_kmerless.warn(k, runtime);
        Ok(())
    }
}
