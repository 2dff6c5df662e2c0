//! What files hold, by estimate.

use std::path::{Path, PathBuf};

use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::countgraph::StoredCountgraph;
use crate::index::count_files;
use crate::kmer::scheme::Scheme;
use crate::runtime::Runtime;
use crate::seqio::{Batch, Reader, Sequences};
use crate::sketch::{HyperLogLog, KmerCells};
use crate::stats::Spectrum;

/// A sketch of a file's distinct k-mers.
pub(crate) fn estimate_kmers(path: &Path, k: usize, runtime: &Runtime) -> Result<HyperLogLog> {
    let mut reader = Reader::open(path, runtime)?.cutting(k - 1);
    let sketch = HyperLogLog::new();
    runtime.pipeline(
        |(batch, _): &mut (Batch, Sequences)| reader.read(batch),
        |(batch, sequences)| {
            sequences
                .load_reads(batch)
                .map(|()| sketch.add_kmers(sequences.text(), k as u32))
        },
        |_| Ok(()),
    )?;
    Ok(sketch)
}

/// How many of the files' distinct k-mers have each count in `graph`, which cannot list its own.
pub(crate) fn spectrum_in_countgraph(
    graph: &StoredCountgraph,
    paths: &[PathBuf],
    runtime: &Runtime,
) -> Result<Spectrum> {
    let table = count_files(paths, Scheme::new(graph.shape().k), runtime)?;
    let mut spectrum = Spectrum::new();
    runtime.stage("looking up", Some(table.shard_count() as u64));
    runtime.in_order(
        0..table.shard_count(),
        |shard, (hashed, counts): &mut (KmerCells, Vec<u64>)| {
            hashed.load_hashes(
                &Scan::whole(&table).hashes_and_totals(shard)?.0,
                graph.shape(),
            );
            graph.count(hashed, counts).map(|()| counts.sort_unstable())
        },
        |(_, counts)| {
            counts.chunk_by(|a, b| a == b).for_each(|same| {
                spectrum.entry(same[0]).or_insert_with(|| vec![0])[0] += same.len() as u64
            });
            Ok(())
        },
    )?;
    Ok(spectrum)
}
