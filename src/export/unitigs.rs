//! Writes all unitigs of the graph, or those around some k-mers.

use std::path::Path;

use super::unitig_writer::{UnitigFormat, UnitigSummary, UnitigWriter};
use crate::database::lookup::LookupBuffers;
use crate::error::Result;
use crate::files::{Output, refuse_overwriting};
use crate::select::Selection;
use crate::seqio::Sequences;
use crate::tabular::Queries;

/// Which unitigs [`Selection::save_unitigs`] writes, and how.
#[derive(Debug, Clone, Default)]
pub struct UnitigOptions {
    /// The queries, and the radius.
    around: Option<(Queries, u64)>,
    min_length: u64,
    format: Option<UnitigFormat>,
}

impl UnitigOptions {
    /// All unitigs, in the format that the file's extension names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only those that hold a k-mer of `queries`, and those within `radius` links of them.
    #[must_use]
    pub fn around(mut self, queries: Queries, radius: u64) -> Self {
        self.around = Some((queries, radius));
        self
    }

    /// Only those of at least this many bases.
    #[must_use]
    pub fn min_length(mut self, bases: u64) -> Self {
        self.min_length = bases;
        self
    }

    /// This format, whatever the file's name.
    #[must_use]
    pub fn format(mut self, format: UnitigFormat) -> Self {
        self.format = Some(format);
        self
    }
}

/// The sums of the counts along a batch of unitigs.
#[derive(Default)]
struct Totals {
    buffers: LookupBuffers,
    totals: Vec<u128>,
}

impl Selection {
    /// Writes unitigs to a file of FASTA or GFA.
    pub fn save_unitigs(
        &self,
        options: &UnitigOptions,
        path: impl AsRef<Path>,
    ) -> Result<UnitigSummary> {
        let path = path.as_ref();
        let queries = options
            .around
            .as_ref()
            .and_then(|(queries, _)| queries.path());
        refuse_overwriting(path, queries)?;
        let format = options
            .format
            .unwrap_or_else(|| UnitigFormat::of_file(path));
        self.unitigs_to(options, format, self.database().output(path)?)
    }

    pub(crate) fn unitigs_to(
        &self,
        options: &UnitigOptions,
        format: UnitigFormat,
        output: Output,
    ) -> Result<UnitigSummary> {
        let database = self.database();
        let min_length = options.min_length as usize;
        let mut writer = UnitigWriter::new(output, database.k(), format)?;
        let sum_up = |unitigs: &Sequences, Totals { buffers, totals }: &mut Totals| {
            totals.clear();
            self.counts_along(buffers, unitigs, |_, counts| totals.push(counts.total()))
        };
        let mut write =
            |unitigs: &Sequences, sums: &mut Totals| writer.write(unitigs, &sums.totals);
        if let Some((queries, radius)) = &options.around {
            let mut kmers = Vec::new();
            queries.for_each_kmer(database.model(), database.runtime(), |kmer| {
                kmers.push(kmer);
                Ok(())
            })?;
            database.runtime().stage("walking", None);
            let unitigs = self.unitigs_around(&kmers, *radius, min_length)?;
            let mut sums = Totals::default();
            sum_up(&unitigs, &mut sums)?;
            write(&unitigs, &mut sums)?;
        } else {
            self.unitig_batches(min_length, &sum_up, &mut write)?;
        }
        let summary = writer.summary();
        writer.into_output()?.finish()?;
        Ok(summary)
    }
}
