//! What files hold, by estimate.

use std::path::Path;

use crate::error::Result;
use crate::kmer::Model;
use crate::reads::input::Reads;
use crate::runtime::Runtime;
use crate::seqio::folders::warn_of_repeats;
use crate::seqio::{Batch, Reader, Sequences};
use crate::sketch::HyperLogLog;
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
