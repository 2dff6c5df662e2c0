//! The reads that a job takes: where they are, and which are mates.

use std::path::{Path, PathBuf};

use super::stored::{StoredSample, StoredText, Wanted};
use crate::database::Database;
use crate::error::Result;
use crate::files::output::is_named_as_compressed;
use crate::files::{copy_pipe, files_to_inflate, total_size};
use crate::runtime::Runtime;
use crate::seqio::{Cuts, FragmentReader, Pairing};

/// Files of FASTA, FASTQ, SAM, BAM or CRAM, in any common compression. `-` is standard input.
/// Or the records that a database keeps of such files.
#[derive(Debug, Clone)]
pub struct Reads {
    /// Of stored records, that of their database.
    paths: Vec<PathBuf>,
    pairing: Pairing,
    stored: Option<StoredText>,
}

impl Reads {
    /// Every record stands alone.
    pub fn single(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self::new(paths, Pairing::Single)
    }

    /// The mates lie in two files, in one order.
    pub fn paired(first: impl AsRef<Path>, second: impl AsRef<Path>) -> Self {
        Self::new([first.as_ref(), second.as_ref()], Pairing::TwoFiles)
    }

    /// Every two records are mates.
    pub fn interleaved(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self::new(paths, Pairing::Interleaved)
    }

    /// Neighbours whose names mark them as mates 1 and 2 are a pair, and the rest stand alone.
    pub fn mixed(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self::new(paths, Pairing::Mixed)
    }

    /// The stored records of these samples, groups or globs, or of all samples if none is named.
    /// They answer as their files would, in sample order. A search for nucleotide patterns of k
    /// or more reads only a small part of them.
    ///
    /// ```
    /// use kmerlite::reads::{ReadWriter, Reads, Search};
    /// use kmerlite::{Database, Extractor, Matcher, PatternOptions, Runtime};
    ///
    /// let runtime = Runtime::new();
    /// let database = Database::open("sample-db/cohort.kmdb")?;
    /// let gene = Matcher::from_file("sample-db/resA.fa", PatternOptions::new().cut_into(31), &runtime)?;
    /// let reads = Reads::stored(&database, ["resistant"])?;
    /// let summary = Search::new(&gene, &runtime).extract(&Extractor::new(), &reads, ReadWriter::discarding())?;
    /// assert!(summary.matched() > 300);
    /// # Ok::<(), kmerlite::Error>(())
    /// ```
    pub fn stored(
        database: &Database,
        samples: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self> {
        let names: Vec<String> = samples.into_iter().map(Into::into).collect();
        let samples = StoredSample::open_named(database, &names)?;
        Ok(Self::of_samples(database, &samples))
    }

    pub(super) fn of_samples(database: &Database, samples: &[StoredSample]) -> Self {
        Self {
            stored: Some(StoredText::new(samples)),
            ..Self::single([database.path()])
        }
    }

    pub(crate) fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>, pairing: Pairing) -> Self {
        Self {
            paths: paths.into_iter().map(|path| path.as_ref().into()).collect(),
            pairing,
            stored: None,
        }
    }

    /// The files that are read, which no output may replace.
    pub(crate) fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// What tables and reports call each file.
    pub(super) fn names(&self) -> impl Iterator<Item = String> {
        let paths = self.stored.as_ref().map_or(&*self.paths, StoredText::paths);
        paths.iter().map(|path| path.display().to_string())
    }

    pub(super) fn as_stored(&self) -> Option<&StoredText> {
        self.stored.as_ref()
    }

    /// The same, but of stored records only those that are `wanted`, and perhaps a few more.
    pub(super) fn narrowed(&self, wanted: impl FnOnce() -> Wanted) -> Self {
        self.with_stored(self.as_stored().map(|stored| stored.narrowed(wanted())))
    }

    fn with_stored(&self, stored: Option<StoredText>) -> Self {
        Self {
            stored,
            ..Self::new(&self.paths, self.pairing)
        }
    }

    /// Whether every record has a mate.
    pub(crate) fn are_paired(&self) -> bool {
        matches!(self.pairing, Pairing::Interleaved | Pairing::TwoFiles)
    }

    /// The same records, each standing alone.
    pub(super) fn unpaired(&self) -> Self {
        Self {
            pairing: Pairing::Single,
            ..self.clone()
        }
    }

    /// The records of each file, standing alone.
    pub(super) fn by_file(&self) -> impl Iterator<Item = Self> {
        (0..self.names().count()).map(|index| match &self.stored {
            Some(stored) => self.with_stored(Some(stored.only_file(index))),
            None => Self::single([&self.paths[index]]),
        })
    }

    /// How many files to search at once. A compressed one keeps only a thread or two busy.
    pub(super) fn files_at_once(&self, runtime: &Runtime) -> usize {
        let compressed = self
            .paths
            .iter()
            .filter(|path| is_named_as_compressed(path));
        files_to_inflate(runtime).min(compressed.count()).max(1)
    }

    /// Reads them from the start.
    pub(super) fn reader<'a>(&'a self, runtime: &'a Runtime) -> FragmentReader<'a> {
        match &self.stored {
            Some(stored) => FragmentReader::of_opener(stored, stored.paths(), runtime),
            None => FragmentReader::new(&self.paths, self.pairing, runtime),
        }
    }

    /// Likewise, for a job whose threads each fetch their fragments.
    pub(super) fn shared_reader<'a>(&'a self, runtime: &'a Runtime) -> FragmentReader<'a> {
        self.reader(runtime).sharing(Cuts::BetweenRecords)
    }

    /// Checks that they can be read, and tells the observer how much there is.
    pub(super) fn prepare_one_pass(&self, runtime: &Runtime) -> Result<()> {
        let steps = match &self.stored {
            Some(stored) => Some(stored.steps()),
            None => total_size(&self.paths)?,
        };
        runtime.stage("reading", steps);
        Ok(())
    }

    /// Likewise for two passes, and gives the bytes of one. A pipe is first copied to a temporary
    /// file, which `runtime` reads in its place for good: give it a [`Runtime::child`].
    pub(super) fn prepare_two_passes(&self, runtime: &Runtime) -> Result<u64> {
        self.prepare_one_pass(runtime)?;
        let mut bytes = 0;
        for path in &self.paths {
            bytes += match total_size([path])? {
                Some(size) => size,
                None => copy_pipe(path, runtime)?,
            };
        }
        let steps = self.as_stored().map_or(bytes, StoredText::steps);
        runtime.stage("reading", Some(2 * steps));
        Ok(bytes)
    }
}
