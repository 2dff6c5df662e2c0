use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{TableArguments, kmer_length};
use crate::cli::context::Context;
use crate::error::Result;
use crate::reads::{Reads, write_estimates};
use crate::sketch::{Cell, Shape, Sizing};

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
        let mut table = context.table(&self.table)?;
        let kmers = write_estimates(
            &Reads::single(&self.files),
            self.k,
            &mut table,
            &context.runtime,
        )?;
        table.finish()?;
        for rate in [0.1, 0.01, 0.001] {
            if let Ok(shape) = Shape::new(self.k, Cell::Byte, 4, Sizing::Kmers(kmers, rate)) {
                let cells = shape.sizes[0] as f64;
                let bytes = indicatif::DecimalBytes(shape.bytes());
                context.note_after_results(format_args!(
                    "a countgraph with a false-positive rate of {rate}: -x {cells:.1e} -N 4, in {bytes}"
                ));
            }
        }
        Ok(())
    }
}
