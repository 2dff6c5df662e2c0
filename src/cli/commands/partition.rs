use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{ChoiceArguments, OutputArguments, count};
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::error::Result;
use crate::files::Output;
use crate::graph::Components;
use crate::reads::filter::{Grouping, ReadSink, partition};
use crate::select::Choice;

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
        let selection = context.database()?.select(
            &self
                .stop
                .iter()
                .fold(self.choice.choice(), Choice::outside_set),
        )?;
        context.reads(&self.files)?;
        let grouping = self.groups.as_deref().map(|folder| Grouping {
            folder,
            min_reads: self.min_size,
            group_reads: self.group_size,
        });
        if let Some(grouping) = &grouping {
            grouping.check_folder()?;
            context.outlasts_stdout();
        }
        let path = self.to.output.as_deref();
        let writer = (grouping.is_none() || path.is_some())
            .then(|| context.record_writer(path, None))
            .transpose()?;
        let mut sink = ReadSink::new(writer.into_iter().collect(), None);
        let components = Components::new(&selection)?;
        context
            .runtime
            .stage("reading", crate::files::total_size(&self.files)?);
        let sizes = partition(
            &components,
            &self.files,
            grouping.as_ref(),
            &mut sink,
            &context.runtime,
        )?;
        Output::finish_all(sink.into_outputs())?;
        let partitions = counted(sizes.len() - 1, "partition");
        let largest = counted(sizes[1..].iter().copied().max().unwrap_or(0), "read");
        context.note_after_results(format_args!(
            "{partitions}, the largest of {largest}; {} with no k-mer in the graph",
            grouped(sizes[0])
        ));
        Ok(())
    }
}
