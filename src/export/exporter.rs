//! Exports chosen k-mers in the format that a file's name asks for.

use std::path::{Path, PathBuf};

use crate::error::{Error, Remedy, Result};
use crate::files::{Output, Staged, format_extension, refuse_overwriting};
use crate::index::refuse_existing;
use crate::select::{Listing, Selection};
use crate::tabular::{TableFormat, TableWriter};

/// What an [`Exporter`] can write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// `.kmdb`: a smaller database, with the sets, groups and traits.
    Database,
    /// `.kff`: each k-mer with the sum of its counts.
    Kff,
    /// `.parquet`: a column of k-mers, and one of counts for each sample.
    Parquet,
    /// `.bed`, with `.bim` and `.fam` beside it: presence and absence as genotypes.
    Plink,
}

impl ExportFormat {
    /// The format that a file's extension names.
    pub fn of_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let extension = format_extension(path);
        let is_compressed = path
            .extension()
            .is_none_or(|last| !last.eq_ignore_ascii_case(&extension));
        match extension.as_str() {
            "kmdb" if !is_compressed => Ok(Self::Database),
            "kff" => Ok(Self::Kff),
            "parquet" => Ok(Self::Parquet),
            "bed" if !is_compressed => Ok(Self::Plink),
            _ => Err(Error::usage(format_args!(
                "{}: the name must end in .kmdb, .kff, .parquet or .bed",
                path.display()
            ))
            .with_remedy(Remedy::WriteTable)),
        }
    }

    /// The files that an export to `path` makes.
    pub(crate) fn files(self, path: &Path) -> Vec<PathBuf> {
        match self {
            Self::Plink => plink_files(path).into(),
            _ => vec![path.into()],
        }
    }
}

fn plink_files(bed: &Path) -> [PathBuf; 3] {
    [
        bed.into(),
        bed.with_extension("bim"),
        bed.with_extension("fam"),
    ]
}

/// Writes the chosen samples and k-mers in an [`ExportFormat`].
#[derive(Debug, Clone, Default)]
pub struct Exporter {
    overwrite: bool,
    phenotype: Option<String>,
}

impl Exporter {
    /// An exporter that replaces no database.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether a database that exists may be replaced. Files of the other formats always are.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Puts this numeric trait in PLINK's `.fam` file.
    #[must_use]
    pub fn phenotype(mut self, name: impl Into<String>) -> Self {
        self.phenotype = Some(name.into());
        self
    }

    /// Writes `path`, whole or not at all, in the format that its extension names.
    pub fn run(&self, selection: &Selection, path: impl AsRef<Path>) -> Result<()> {
        selection.export(path.as_ref(), self)
    }
}

impl Selection {
    fn export(&self, path: &Path, exporter: &Exporter) -> Result<()> {
        let format = ExportFormat::of_file(path)?;
        let phenotype = exporter.phenotype.as_deref();
        if phenotype.is_some() && format != ExportFormat::Plink {
            return Err(Error::usage(
                "only PLINK's files, whose name ends in .bed, take a trait",
            ));
        }
        for file in format.files(path) {
            refuse_overwriting(&file, [self.database().path()])?;
        }
        let create = |path: &Path| Output::create(path, self.database().runtime());
        match format {
            ExportFormat::Database => self.export_database(path, exporter.overwrite),
            ExportFormat::Kff => self.export_kff(create(path)?),
            ExportFormat::Parquet => self.export_parquet(create(path)?),
            ExportFormat::Plink => {
                let [bed, bim, fam] = plink_files(path);
                let mut outputs = [create(&bed)?, create(&bim)?, create(&fam)?];
                self.export_plink(&mut outputs, phenotype)?;
                Output::finish_all(outputs)
            }
        }
    }

    /// Writes a database of the chosen samples and k-mers, with the sets, groups and traits.
    fn export_database(&self, path: &Path, overwrite: bool) -> Result<()> {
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
    fn export_parquet(&self, output: Output) -> Result<()> {
        if self.sample_names().any(|name| name == "kmer") {
            return Err(Error::data(
                "a sample is named 'kmer', like the first column; rename it",
            ));
        }
        let mut table = TableWriter::to_output(output, TableFormat::Parquet);
        self.write_rows(Listing::new(), &mut table)?;
        table.finish()
    }
}
