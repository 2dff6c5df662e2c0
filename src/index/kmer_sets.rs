//! Makes a set from sequences or single k-mers.

use std::path::Path;
use std::sync::Arc;

use super::bins::Bins;
use super::merge::{TableMerge, Uncounted};
use crate::database::{Database, KmerSet};
use crate::error::Result;
use crate::files::Input;
use crate::format::table::Table;
use crate::kmer::scheme::Scheme;
use crate::kmer::split::Splitter;
use crate::kmer::word::{Word, with_word};
use crate::runtime::Runtime;
use crate::seqio::{Batch, Sequences};
use crate::sketch::oxli;
use crate::tabular::QueryReader;
use crate::tabular::column::Alphabet;

impl Database {
    /// The k-mers of a file, whether or not any sample has them. It may hold sequences, a list or
    /// a table of them, or khmer's stoptags.
    pub fn read_set(&self, path: impl AsRef<Path>) -> Result<KmerSet> {
        let path = path.as_ref();
        let table = set_of_file(path, self.table().scheme(), self.runtime())?;
        Ok(KmerSet::new(table).with_origin(path.to_string_lossy()))
    }
}

fn set_of_file(path: &Path, scheme: Scheme, runtime: &Runtime) -> Result<Arc<Table>> {
    let mut input = Input::open(path, runtime)?;
    if oxli::is_oxli(&mut input)? {
        let kmers = oxli::read_tags(input, scheme.k())?;
        return with_word!(scheme.k(), W => set_of_kmers(kmers.into_iter().map(W::from_u128), scheme, runtime));
    }
    let mut queries = QueryReader::new(&[""; 0], Some(input), Alphabet::Nucleotides, runtime)?
        .cutting(scheme.k() as usize - 1, usize::MAX);
    let mut batch = Batch::default();
    let mut sequences = Sequences::default();
    let mut splitter = Box::<Splitter>::default();
    with_word!(scheme.k(), W => set_of::<W>(scheme, runtime, |bins| {
        let mut bases = 0;
        while queries.read(&mut batch)? {
            runtime.checkpoint()?;
            sequences.load_reads(&batch)?;
            sequences.check_lengths(&batch, scheme.k() as usize)?;
            splitter.split(sequences.text(), scheme, |found| bins.push_all(found, 0))?;
            bases += sequences.bases() as u64;
        }
        Ok(bases)
    }))
}

pub(crate) fn set_of_kmers<W: Word>(
    mut kmers: impl Iterator<Item = W>,
    scheme: Scheme,
    runtime: &Runtime,
) -> Result<Arc<Table>> {
    set_of::<W>(scheme, runtime, |bins| {
        kmers.try_for_each(|kmer| bins.push(&scheme.superkmer(kmer).0, 0, 1))?;
        Ok(bins.pushed())
    })
}

/// The set of what `fill` puts in the bins; it gives about how many k-mers those were.
fn set_of<W: Word>(
    scheme: Scheme,
    runtime: &Runtime,
    fill: impl FnOnce(&mut Bins<W>) -> Result<u64>,
) -> Result<Arc<Table>> {
    let mut bins = [Bins::new(runtime.memory() / 4, runtime)?];
    let work = fill(&mut bins[0])?;
    let merge = TableMerge {
        as_set: true,
        ..TableMerge::new(scheme, 1, Vec::new())
    };
    let merged = merge.run_with(&Uncounted::new(&bins, &[1]), work, runtime)?;
    Ok(merged.table)
}
