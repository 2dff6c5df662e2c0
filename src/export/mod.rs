//! Writes chosen k-mers in other tools' formats, or as a smaller database.

mod plink;
mod unitigs;

use std::path::Path;

pub(crate) use unitigs::UnitigWriter;

use crate::error::{Error, Result};
use crate::files::{Output, Staged};
use crate::index::refuse_existing;
use crate::select::{Listing, Selection};
use crate::seqio::kff::KffLayout;
use crate::tabular::{TableFormat, TableWriter};

impl Selection {
    /// Writes a database of the chosen samples and k-mers, with the sets and groups.
    pub(crate) fn export_database(&self, path: &Path, overwrite: bool) -> Result<()> {
        refuse_existing(path, overwrite)?;
        let file = Staged::create(path)?;
        let runtime = self.database().runtime().spilling_beside(path);
        let merged = self.with_runtime(runtime.clone()).to_table()?;
        let mut contents = self.database().contents().with_samples(
            self.columns(),
            merged.table,
            &merged.tallies,
        )?;
        contents.countgraphs.clear();
        contents.move_paths(self.database().path(), path)?;
        contents.save(file, overwrite, &runtime)
    }

    /// A `kmer` column of text, then one of counts for each sample.
    pub(crate) fn export_parquet(&self, output: Output) -> Result<()> {
        if self.sample_names().any(|name| name == "kmer") {
            return Err(Error::data(
                "a sample is named 'kmer', like the first column; rename it",
            ));
        }
        let mut table = TableWriter::to_output(output, TableFormat::Parquet);
        self.write_rows(Listing::default(), &mut table)?;
        table.finish()
    }

    /// KFF has one count for a k-mer: the sum over the chosen samples.
    pub(crate) fn export_kff(&self, output: &mut Output) -> Result<()> {
        let spectrum = self.spectrum()?;
        let highest = |column: usize| {
            spectrum
                .iter()
                .rev()
                .find(|(_, kmers)| kmers[column] > 0)
                .map_or(0, |(&count, _)| count)
        };
        let bound = (0..self.columns().len())
            .map(highest)
            .fold(1, u64::saturating_add);
        let layout = KffLayout {
            k: self.table().scheme().k(),
            kmers: self.kmer_count()?,
            count_bytes: bound.ilog2() as usize / 8 + 1,
        };
        output.write(&layout.opening())?;
        self.list(
            Listing {
                sorted: true,
                ..Listing::default()
            },
            |_, _| {},
            |block, bytes: &mut Vec<u8>| {
                bytes.clear();
                for (kmer, counts) in block.iter() {
                    let sum = counts
                        .iter()
                        .try_fold(0_u64, |sum, &count| sum.checked_add(count));
                    layout.block(kmer, sum.ok_or_else(crate::index::count_overflow)?, bytes);
                }
                output.write(bytes)
            },
        )?;
        output.write(&layout.closing())
    }
}
