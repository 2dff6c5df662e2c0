use clap::Args;

use crate::cli::arguments::count;
use crate::cli::arguments::records::{ReadArguments, RecordArguments};
use crate::cli::arguments::sketch::SketchArguments;
use crate::cli::context::Context;
use crate::error::Result;
use crate::reads::Normalizer;
use crate::seqio::Pairing;

const DEFAULT_K: usize = 20;

/// Drop reads that only add depth: digital normalisation
#[derive(Args)]
#[command(after_help = "Example:
  kmerlite normalize -k 20 -C 20 -1 A_1.fq.gz -2 A_2.fq.gz -o keep_1.fq.gz -O keep_2.fq.gz

k defaults to 20. Neighbouring records named as mates 1 and 2 stay together.")]
pub(crate) struct Normalize {
    #[command(flatten)]
    reads: ReadArguments,
    /// Keep a read, with its mate, while its median count is under this
    #[arg(short = 'C', long, value_name = "N", default_value = "20", value_parser = count)]
    cutoff: u64,
    /// Judge every read alone, whatever its name
    #[arg(long, conflicts_with_all = ["first", "interleaved"])]
    single: bool,
    #[command(flatten)]
    to: RecordArguments,
    #[command(flatten)]
    sketch: SketchArguments,
}

impl Normalize {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let pairing = if self.single {
            Pairing::Single
        } else {
            Pairing::Mixed
        };
        let reads = self.reads.reads(pairing)?;
        context.reads(reads.paths())?;
        let mut graph = self.sketch.graph(context, DEFAULT_K)?;
        let mut writer = context.read_writer(&self.to, &reads, None)?;
        let report = self.sketch.open_report(context)?;
        let normalizer = Normalizer::new().cutoff(self.cutoff);
        normalizer.normalize(&mut graph, &reads, &mut writer, &context.runtime)?;
        self.sketch.finish(context, writer, report, Some(graph))
    }
}
