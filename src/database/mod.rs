//! The handle on a database, and the questions that need no choice of k-mers.

mod columns;
pub(crate) mod count_source;
mod fingerprint;
mod inherit;
pub(crate) mod lookup;
mod paths;
pub(crate) mod probe;
pub(crate) mod scan;
mod verify;
pub(crate) mod write_lock;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use columns::{Columns, Names};
pub(crate) use fingerprint::Fingerprint;
pub use lookup::Abundance;
pub(crate) use paths::Home;

use crate::error::{Error, Remedy, Result};
use crate::files::identity;
use crate::format::store::StoreFile;
use crate::format::table::Table;
use crate::format::{Contents, Sample, Slice, catalog};
use crate::kmer::word::with_word;
use crate::kmer::{Kmer, Model};
use crate::runtime::Runtime;

/// An open database.
///
/// Opening reads only the catalog; each shard is checked when a query first touches it. The
/// handle is cheap to clone, may be shared between threads, and keeps answering from the version
/// of the file that it opened.
#[derive(Clone)]
pub struct Database {
    path: PathBuf,
    file: Arc<StoreFile>,
    contents: Arc<Contents>,
    runtime: Runtime,
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database")
            .field("path", &self.path)
            .field("k", &self.k())
            .finish_non_exhaustive()
    }
}

impl Database {
    /// Opens the database at `path`. It needs no lock and no write access.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let database = Self::open_any(path.as_ref())?;
        if let Some(Slice { part, parts, .. }) = database.contents.slice {
            let path = database.path.display();
            return Err(Error::data(format_args!(
                "{path}: is only slice {part}/{parts} of a merge"
            ))
            .with_remedy(Remedy::JoinSlices));
        }
        Ok(database)
    }

    /// Opens a database or a slice of one.
    pub(crate) fn open_any(path: &Path) -> Result<Self> {
        let (file, catalog) = StoreFile::open(path)?;
        let file = Arc::new(file);
        let contents = Arc::new(catalog::load(&catalog, file.clone())?);
        Ok(Self {
            path: path.into(),
            file,
            contents,
            runtime: Runtime::default(),
        })
    }

    /// The same database, with its work run on `runtime`.
    #[must_use]
    pub fn with_runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// The path that it was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The length of its k-mers.
    pub fn k(&self) -> usize {
        self.model().k()
    }

    /// The model of its k-mers.
    pub fn model(&self) -> Model {
        self.contents.model
    }

    /// How many distinct k-mers its samples have between them.
    pub fn kmer_count(&self) -> u64 {
        self.table().rows()
    }

    /// The samples' names. Every list of counts is in this order.
    pub fn sample_names(&self) -> &[String] {
        &self.contents.names
    }

    /// The names of its groups of samples.
    pub fn group_names(&self) -> impl Iterator<Item = &str> {
        self.contents.groups.iter().map(|group| group.name.as_str())
    }

    /// The names of its sets of k-mers.
    pub fn set_names(&self) -> impl Iterator<Item = &str> {
        self.contents.sets.keys().map(String::as_str)
    }

    /// What is recorded about each sample.
    pub fn samples(&self) -> Result<&[Sample]> {
        Ok(&self.contents.details()?.samples)
    }

    /// How often `kmer` or its reverse complement occurs in each sample.
    pub fn count(&self, kmer: Kmer) -> Result<Vec<u64>> {
        self.check_length(kmer)?;
        let mut counts = vec![0; self.sample_names().len()];
        with_word!(self.table().scheme().k(), W => self.table().for_each_count(kmer.word::<W>(), |sample, count| counts[sample as usize] = count))?;
        Ok(counts)
    }

    /// How much of `sequence` each sample has, and how deeply.
    pub fn lookup(&self, sequence: impl AsRef<[u8]>) -> Result<Vec<Abundance>> {
        let columns = Columns::all(self.sample_names().len());
        let sequences = crate::seqio::Sequences::of(sequence.as_ref());
        let mut found = Vec::new();
        lookup::LookupBuffers::default().profile(
            self.table(),
            &columns,
            &sequences,
            |_, profile| {
                profile.for_each(true, |_, abundance| found.push(abundance));
            },
        )?;
        Ok(found)
    }

    pub(crate) fn check_length(&self, kmer: Kmer) -> Result<()> {
        if kmer.k() != self.k() {
            return Err(Error::usage(format_args!(
                "{kmer} has {} bases, but {} has k = {}",
                kmer.k(),
                self.path.display(),
                self.k()
            )));
        }
        Ok(())
    }

    pub(crate) fn table(&self) -> &Table {
        &self.contents.table
    }

    pub(crate) fn contents(&self) -> &Contents {
        &self.contents
    }

    /// The contents of this handle alone, for what is not to be saved.
    pub(crate) fn contents_mut(&mut self) -> &mut Contents {
        Arc::make_mut(&mut self.contents)
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        &self.runtime
    }

    pub(crate) fn file(&self) -> &StoreFile {
        &self.file
    }

    /// Whether the path still names the version that is open.
    pub(crate) fn is_current(&self) -> bool {
        let version = |metadata: &std::fs::Metadata| {
            (identity(metadata), metadata.len(), metadata.modified().ok())
        };
        std::fs::metadata(&self.path)
            .is_ok_and(|now| version(&now) == version(self.file.metadata()))
    }
}
