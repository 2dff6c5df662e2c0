//! The reads that a job takes: where they are, and which are mates.

use std::io;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::files::{Scratch, open_stream, total_size};
use crate::runtime::Runtime;
use crate::seqio::{FragmentReader, Pairing};

/// Files of FASTA, FASTQ, SAM, BAM or CRAM, in any common compression. `-` is standard input.
#[derive(Debug, Clone)]
pub struct Reads {
    paths: Vec<PathBuf>,
    pairing: Pairing,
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

    pub(crate) fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>, pairing: Pairing) -> Self {
        Self {
            paths: paths.into_iter().map(|path| path.as_ref().into()).collect(),
            pairing,
        }
    }

    /// The files that are read, which no output may replace.
    pub(crate) fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// What tables and reports call each file.
    pub(super) fn names(&self) -> impl Iterator<Item = String> {
        self.paths.iter().map(|path| path.display().to_string())
    }

    /// Whether every record has a mate.
    pub(crate) fn are_paired(&self) -> bool {
        matches!(self.pairing, Pairing::Interleaved | Pairing::TwoFiles)
    }

    /// The same records, each standing alone.
    pub(super) fn unpaired(&self) -> Self {
        Self::single(&self.paths)
    }

    /// The records of each file, standing alone.
    pub(super) fn by_file(&self) -> impl Iterator<Item = Self> {
        self.paths.iter().map(|path| Self::single([path]))
    }

    /// Reads them from the start.
    pub(super) fn reader<'a>(&'a self, runtime: &'a Runtime) -> FragmentReader<'a> {
        FragmentReader::new(&self.paths, self.pairing, runtime)
    }

    /// Checks that they can be read, and tells the observer how much there is.
    pub(super) fn prepare_one_pass(&self, runtime: &Runtime) -> Result<()> {
        runtime.stage("reading", total_size(&self.paths)?);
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
        runtime.stage("reading", Some(2 * bytes));
        Ok(bytes)
    }
}

fn copy_pipe(path: &Path, runtime: &Runtime) -> Result<u64> {
    let (name, mut copy) = Scratch::unnamed_file(runtime)?;
    let bytes = io::copy(&mut open_stream(path, runtime)?, &mut copy).map_err(|error| {
        Scratch::failure(&format!("copying {} to {name}", path.display()), &error)
    })?;
    runtime.pipe_copies().keep(path, copy);
    Ok(bytes)
}
