//! Writes all unitigs of the graph, or those around some k-mers.

use std::path::Path;

use super::unitig_writer::{GFA_HEADER, UnitigFormat, UnitigSummary, write_links, write_unitig};
use crate::error::Result;
use crate::files::piles::Hand;
use crate::files::{Output, refuse_overwriting};
use crate::graph::{Links, Unitigs, Wanted};
use crate::select::Selection;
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

/// A batch of unitigs as text.
#[derive(Default)]
struct Records {
    text: Vec<u8>,
    summary: UnitigSummary,
    /// For their links.
    hand: Hand,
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
        mut output: Output,
    ) -> Result<UnitigSummary> {
        let database = self.database();
        let min_length = options.min_length as usize;
        let k = database.k();
        let links = (format == UnitigFormat::Gfa).then(|| Links::new(k, database.runtime()));
        if links.is_some() {
            output.write(GFA_HEADER)?;
        }
        let render = |unitigs: &Unitigs, records: &mut Records| {
            records.summary = UnitigSummary::of(unitigs);
            records.text.clear();
            for (index, &total) in unitigs.totals.iter().enumerate() {
                write_unitig(format, k, (unitigs, index), total, &mut records.text);
            }
            links
                .as_ref()
                .map_or(Ok(()), |links| links.add(unitigs, &mut records.hand))
        };
        let mut summary = UnitigSummary::default();
        let mut write = |records: &mut Records| {
            summary.add(records.summary);
            output.write(&records.text)
        };
        if let Some((queries, radius)) = &options.around {
            let mut kmers = Vec::new();
            queries.for_each_kmer(database.model(), database.runtime(), |kmer| {
                kmers.push(kmer);
                Ok(())
            })?;
            database.runtime().stage("walking", None);
            let unitigs = self.unitigs_around(&kmers, *radius, min_length)?;
            let mut records = Records::default();
            render(&self.with_totals(unitigs)?, &mut records)?;
            write(&mut records)?;
        } else {
            let wanted = Wanted {
                min_length,
                totals: true,
            };
            self.unitig_batches(wanted, &render, &mut write)?;
        }
        if let Some(links) = links {
            write_links(links, k, &mut output)?;
        }
        output.finish()?;
        Ok(summary)
    }
}
