use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{TableArguments, kmer_length};
use crate::cli::context::Context;
use crate::error::Result;
use crate::reads::filter::estimate_kmers;
use crate::seqio::folders::warn_of_repeats;
use crate::sketch::{Cell, HyperLogLog, Shape, Sizing};
use crate::tabular::Column;

/// Estimate distinct k-mers, and size a countgraph
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite estimate -k 20 reads/*.fq.gz")]
pub(crate) struct Estimate {
    /// Sequence files; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The length of a k-mer
    #[arg(short, long = "kmer-size", default_value = "31", value_parser = kmer_length)]
    k: usize,
    #[command(flatten)]
    table: TableArguments,
}

impl Estimate {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        context.reads(&self.files)?;
        warn_of_repeats(&self.files, &context.runtime);
        let mut table = context.table(&self.table)?;
        table.begin([Column::text("file"), Column::integer("kmers")])?;
        let all = HyperLogLog::new();
        for path in &self.files {
            let sketch = estimate_kmers(path, self.k, &context.runtime)?;
            table.row(|row| {
                row.text(path.display().to_string())
                    .count(sketch.estimate())
            })?;
            all.absorb(&sketch);
        }
        table.row(|row| row.text("total").count(all.estimate()))?;
        table.finish()?;
        for rate in [0.1, 0.01, 0.001] {
            if let Ok(shape) =
                Shape::new(self.k, Cell::Byte, 4, Sizing::Kmers(all.estimate(), rate))
            {
                let cells = shape.sizes[0] as f64;
                let bytes = indicatif::DecimalBytes(shape.bytes());
                context.note_after_results(format_args!("a countgraph with a false-positive rate of {rate}: -x {cells:.1e} -N 4, in {bytes}"));
            }
        }
        Ok(())
    }
}
