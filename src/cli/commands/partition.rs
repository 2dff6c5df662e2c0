use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{ChoiceArguments, OutputArguments, count};
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::error::Result;
use crate::reads::{Grouping, Partitioner, ReadWriter, Reads};

/// Number reads by the part of the graph that they lie in
#[derive(Args)]
#[command(after_help = "Example:
  kmerlite partition -d soil.kmdb --stop knots --groups parts/ soil.fq.gz

A read goes with its first k-mer that is in the graph, and gets 0 if it has none.")]
pub(crate) struct Partition {
    /// Sequence files; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Leave this set's k-mers out of the graph
    #[arg(long, value_name = "SET")]
    stop: Option<String>,
    /// Sort the partitions into files in DIR, the smallest first, and list their sizes
    #[arg(long, value_name = "DIR")]
    groups: Option<PathBuf>,
    /// With --groups: leave out partitions of fewer reads
    #[arg(long, value_name = "N", default_value = "1", value_parser = count, requires = "groups")]
    min_size: u64,
    /// With --groups: close a file once it has more reads
    #[arg(long, value_name = "N", default_value = "1e6", value_parser = count, requires = "groups")]
    group_size: u64,
    #[command(flatten)]
    to: OutputArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
}

impl Partition {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let mut choice = self.choice.choice();
        if let Some(set) = &self.stop {
            choice = choice.outside_set(set);
        }
        let graph = context.database()?.select(&choice)?;
        context.reads(&self.files)?;
        let mut partitioner = Partitioner::new();
        if let Some(folder) = &self.groups {
            let grouping = Grouping::new(folder)
                .min_reads(self.min_size)
                .group_reads(self.group_size);
            partitioner = partitioner.grouping(grouping);
            context.outlasts_stdout();
        }
        let mut writer = match self.to.output.as_deref() {
            None if self.groups.is_some() => ReadWriter::discarding(),
            path => context.open_reads(path, None, None, None)?,
        };
        let partitions = partitioner.partition(&graph, &Reads::single(&self.files), &mut writer)?;
        writer.finish()?;
        let largest = partitions.sizes().iter().copied().max().unwrap_or(0);
        context.note_after_results(format_args!(
            "{}, the largest of {}; {} with no k-mer in the graph",
            counted(partitions.sizes().len(), "partition"),
            counted(largest, "read"),
            grouped(partitions.unassigned())
        ));
        Ok(())
    }
}
