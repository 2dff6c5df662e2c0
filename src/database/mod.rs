//! The handle on a database, and the questions that need no choice of k-mers.

mod along;
mod columns;
pub(crate) mod count_source;
mod countgraphs;
pub(crate) mod counts;
mod editor;
mod fingerprint;
mod groups;
pub(crate) mod histogram;
mod inherit;
mod kmer_rows;
mod kmer_set;
mod listings;
pub(crate) mod lookup;
pub(crate) mod memo;
mod paths;
pub(crate) mod places;
pub(crate) mod probe;
mod save;
pub(crate) mod scan;
mod sets;
mod side_file;
mod tally;
mod temporary;
mod trait_test;
mod traits;
mod verify;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use columns::{Columns, Names};
pub(crate) use countgraphs::report_fullness;
pub use counts::Counts;
pub use editor::Editor;
pub(crate) use fingerprint::Fingerprint;
pub use kmer_set::KmerSet;
pub(crate) use paths::Home;
pub use side_file::SideFile;
pub use tally::Abundance;
use temporary::Temporaries;

use crate::error::{Error, Remedy, Result};
use crate::files::{Output, refuse_overwriting};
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
    /// What the file holds.
    stored: Arc<Contents>,
    temporaries: Arc<Temporaries>,
    /// Both of those together, which is what questions see.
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
            stored: Arc::clone(&contents),
            temporaries: Arc::default(),
            contents,
            runtime: Runtime::default(),
        })
    }

    /// The same database, with its work run on `runtime`.
    #[must_use]
    pub fn with_runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// A handle that answers from `contents`, and not from its file.
    #[cfg(any(fuzzing, test))]
    pub(crate) fn showing(&self, contents: Contents) -> Self {
        let contents = Arc::new(contents);
        Self {
            stored: Arc::clone(&contents),
            contents,
            ..self.clone()
        }
    }

    /// Moves on to the newest version of the file, if it has changed. Temporary sets and groups stay.
    pub fn refresh(&mut self) -> Result<()> {
        if !self.file.is_at(&self.path) {
            *self = self.reopened()?;
        }
        Ok(())
    }

    /// Fails if another program has cut short the file that is open, as `cp` over it can. The file
    /// is mapped, so a query could then end the process. It is for going on with an old version
    /// after a pause; [`Self::refresh`] notices that by itself.
    pub fn check_not_cut(&self) -> Result<()> {
        self.file.check_not_cut()
    }

    fn reopened(&self) -> Result<Self> {
        let mut newest = Self::open(&self.path)?.with_runtime(self.runtime.clone());
        newest.take_temporaries_of(self);
        Ok(newest)
    }

    fn take_temporaries_of(&mut self, other: &Self) {
        self.temporaries = Arc::clone(&other.temporaries);
        self.contents = self.temporaries.laid_over(&self.stored);
    }

    fn edit_temporaries<T>(&mut self, edit: impl FnOnce(&mut Temporaries) -> T) -> T {
        let outcome = edit(Arc::make_mut(&mut self.temporaries));
        self.contents = self.temporaries.laid_over(&self.stored);
        outcome
    }

    /// The size of its file.
    pub fn file_bytes(&self) -> u64 {
        self.file.bytes()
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
        lookup::LookupBuffers::default().counts_along(
            self.table(),
            &columns,
            &sequences,
            |_, counts| {
                counts.for_each(true, |_, abundance| found.push(abundance));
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

    /// Starts a file for something that is taken out of the database.
    pub(crate) fn output(&self, path: &Path) -> Result<Output> {
        refuse_overwriting(path, [&self.path])?;
        Output::create(path, &self.runtime)
    }

    /// What tells its file from any other.
    pub(crate) fn file_identity(&self) -> (u64, u64) {
        self.file.identity()
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        &self.runtime
    }
}
