//! What files hold, by estimate.

use std::path::{Path, PathBuf};

use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::countgraph::StoredCountgraph;
use crate::index::count_files;
use crate::kmer::Model;
use crate::kmer::scheme::Scheme;
use crate::reads::input::Reads;
use crate::runtime::Runtime;
use crate::seqio::folders::warn_of_repeats;
use crate::seqio::{Batch, Reader, Sequences};
use crate::sketch::{HyperLogLog, KmerCells};
use crate::stats::Spectrum;
use crate::tabular::{Column, TableWriter};

/// Estimates the distinct k-mers of each file, within about 0.2%, and gives those of all. The
/// columns are `file` and `kmers`, and the last row is `total`.
pub fn write_estimates(
    reads: &Reads,
    k: usize,
    table: &mut TableWriter,
    runtime: &Runtime,
) -> Result<u64> {
    Model::new(k)?;
    reads.prepare_one_pass(runtime)?;
    warn_of_repeats(reads.paths(), runtime);
    table.begin([Column::text("file"), Column::integer("kmers")])?;
    let all = HyperLogLog::new();
    for (path, name) in reads.paths().iter().zip(reads.names()) {
        let sketch = estimate_kmers(path, k, runtime)?;
        table.row(|row| row.text(name).count(sketch.estimate()))?;
        all.absorb(&sketch);
    }
    let total = all.estimate();
    table.row(|row| row.text("total").count(total))?;
    Ok(total)
}

/// A sketch of a file's distinct k-mers.
fn estimate_kmers(path: &Path, k: usize, runtime: &Runtime) -> Result<HyperLogLog> {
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
        |shard, (kmer_cells, counts): &mut (KmerCells, Vec<u64>)| {
            kmer_cells.load_hashes(
                &Scan::whole(&table).hashes_and_totals(shard)?.0,
                graph.shape(),
            );
            graph
                .count(kmer_cells, counts)
                .map(|()| counts.sort_unstable())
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
