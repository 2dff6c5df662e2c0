//! The sequences that a question is about.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::column::Alphabet;
use super::query_reader::{Held, QueryReader};
use crate::error::{Error, Result, excerpt};
use crate::files::{Input, total_size};
use crate::kmer::alphabet::is_iupac;
use crate::kmer::{Kmer, Model};
use crate::runtime::Runtime;
use crate::seqio::{Batch, Sequences};

/// K-mers or longer sequences to ask about: some in memory, then those of a file.
#[derive(Debug, Clone, Default)]
pub struct Queries {
    held: Arc<Held>,
    file: Option<PathBuf>,
}

impl Queries {
    /// Sequences that are their own names. A job refuses one that is shorter than k.
    pub fn sequences(sequences: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut held = Held::default();
        for sequence in sequences {
            held.push(sequence.as_ref(), None);
        }
        Self {
            held: Arc::new(held),
            file: None,
        }
    }

    /// Pairs of a name and a sequence, taken like the records of a file.
    pub fn named(pairs: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>) -> Self {
        let mut held = Held::default();
        for (name, sequence) in pairs {
            held.push(sequence.as_ref(), Some(name.as_ref()));
        }
        Self {
            held: Arc::new(held),
            file: None,
        }
    }

    /// Those of a sequence file, a list or a table, which each job reads as it goes.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self::default().with_file(path)
    }

    /// The queries in memory, and after them those of this file.
    #[must_use]
    pub fn with_file(mut self, path: impl AsRef<Path>) -> Self {
        self.file = Some(path.as_ref().into());
        self
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// Starts to read them, as queries for k-mers of length `k`.
    pub(crate) fn open(&self, k: usize, runtime: &Runtime) -> Result<QueryReader> {
        if let Some(short) = self.held.bare_sequences().find(|bases| bases.len() < k) {
            let advice = if short.iter().copied().all(is_iupac) {
                ""
            } else {
                "; give a sequence, and not its name"
            };
            return Err(Error::data(format_args!(
                "the query '{}' has {} bases, but k is {k}{advice}",
                excerpt(short),
                short.len()
            )));
        }
        if let Some(path) = self.path() {
            runtime.stage("reading", total_size([path])?);
        }
        let file = self.path().map(|path| Input::open(path, runtime));
        QueryReader::of(
            Arc::clone(&self.held),
            file.transpose()?,
            Alphabet::Nucleotides,
            runtime,
        )
    }

    /// Calls `visit` with their k-mers, as they are spelled there.
    pub(crate) fn for_each_kmer(
        &self,
        model: Model,
        runtime: &Runtime,
        mut visit: impl FnMut(Kmer) -> Result<()>,
    ) -> Result<()> {
        let k = model.k();
        let mut reader = self.open(k, runtime)?.cutting(k - 1, usize::MAX);
        let mut has_kmers = false;
        let mut batch = Batch::default();
        let mut sequences = Sequences::default();
        while reader.read(&mut batch)? {
            sequences.load_reads(&batch)?;
            sequences.check_lengths(&batch, k)?;
            let windows = model.windows(sequences.text());
            for kmer in windows.filter_map(|window| window.forward()) {
                runtime.checkpoint()?;
                has_kmers = true;
                visit(kmer)?;
            }
        }
        if !has_kmers {
            runtime
                .warn("the queries hold no k-mer; a window with a letter other than ACGT is none");
        }
        Ok(())
    }
}
