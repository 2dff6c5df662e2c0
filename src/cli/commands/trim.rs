use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::records::{ReadArguments, RecordArguments};
use crate::cli::arguments::sketch::SketchArguments;
use crate::cli::arguments::{SampleArguments, count};
use crate::cli::context::Context;
use crate::error::{Error, Result};
use crate::index::DEFAULT_K;
use crate::reads::Trimmer;
use crate::seqio::Pairing;

/// Cut reads at their first rare k-mer
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite trim -d lab.kmdb -S A1 -o trimmed.fq.gz A1.fq.gz
  kmerlite trim -k 20 --streaming -V -o trimmed.fq.gz soil.fq.gz

The counts are the database's, summed over -S, or those of --countgraph. With -k and no -d, or
with --streaming, they are the reads' own.")]
pub(crate) struct Trim {
    #[command(flatten)]
    reads: ReadArguments,
    /// A k-mer is rare if its count is under this [default: 2; with --stop, none is]
    #[arg(short = 'C', long, value_name = "N", value_parser = count)]
    cutoff: Option<u64>,
    /// Leave reads whose median count is under -Z as they are, as for a metagenome
    #[arg(short = 'V', long)]
    variable_coverage: bool,
    /// The median count at which a read is deep enough to trim
    #[arg(short = 'Z', long, value_name = "N", default_value = "20", value_parser = count)]
    coverage: u64,
    /// Count in a countgraph while trimming, in one pass and a bit
    #[arg(long, conflicts_with_all = ["stop", "samples"])]
    streaming: bool,
    /// Cut at the k-mers of this set
    #[arg(long, value_name = "SET")]
    stop: Option<String>,
    /// Of paired reads, write those whose mate was dropped here
    #[arg(long, value_name = "FILE")]
    orphans: Option<PathBuf>,
    #[command(flatten)]
    samples: SampleArguments,
    #[command(flatten)]
    to: RecordArguments,
    #[command(flatten)]
    sketch: SketchArguments,
}

impl Trim {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        if !self.streaming && (self.sketch.shape.is_sized() || self.sketch.save.is_some()) {
            return Err(Error::usage(
                "only --streaming counts in a countgraph that can be sized or saved; without it, counts are exact",
            ));
        }
        let pairing = if self.streaming {
            Pairing::Mixed
        } else {
            Pairing::Single
        };
        let reads = self.reads.reads(pairing)?;
        context.reads(reads.paths())?;
        let mut writer = context.read_writer(&self.to, &reads, self.orphans.as_deref())?;
        let report = self.sketch.open_report(context)?;
        let trimmer = self.trimmer();
        let needs_database = context.names_database()
            || self.stop.is_some()
            || self.sketch.countgraph.is_some()
            || !self.samples.samples.is_empty();
        let mut graph = None;
        if self.streaming {
            let graph = graph.insert(self.sketch.graph(context, DEFAULT_K)?);
            trimmer.trim_streaming(graph, &reads, &mut writer, &context.runtime)?;
        } else if self.sketch.shape.k.is_some() && !needs_database {
            trimmer.trim_by_own_counts(&reads, &mut writer, &context.runtime)?;
        } else if context.database_path().is_ok() {
            trimmer.trim(&context.database()?, &reads, &mut writer)?;
        } else {
            return Err(Error::usage(
                "name the counts to trim by: a database with -d, or the reads' own with -k",
            ));
        }
        self.sketch.finish(context, writer, report, graph)
    }

    fn trimmer(&self) -> Trimmer {
        let mut trimmer = Trimmer::new()
            .coverage(self.coverage)
            .variable_coverage(self.variable_coverage)
            .samples(&self.samples.samples);
        if let Some(k) = self.sketch.shape.k {
            trimmer = trimmer.k(k);
        }
        if let Some(cutoff) = self.cutoff {
            trimmer = trimmer.cutoff(cutoff);
        }
        if let Some(set) = &self.stop {
            trimmer = trimmer.stop(set);
        }
        match &self.sketch.countgraph {
            Some(name) if !self.streaming => trimmer.countgraph(name),
            _ => trimmer,
        }
    }
}
