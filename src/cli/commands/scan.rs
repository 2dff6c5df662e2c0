use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::TableArguments;
use crate::cli::arguments::search::PatternArguments;
use crate::cli::context::Context;
use crate::error::Result;
use crate::files::total_size;
use crate::reads::{Reads, Scanner};

/// Count patterns in files, without an index
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite scan -f probes.fa --per-file reads/*.fq.gz
  kmerlite scan -d lab.kmdb --stored -f probes.fa")]
pub(crate) struct Scan {
    /// Sequence files; - is standard input
    #[arg(value_name = "FILE", required_unless_present = "stored")]
    files: Vec<PathBuf>,
    /// Instead of FILE: the records that the database keeps; -S chooses their samples
    #[arg(long, conflicts_with = "files")]
    stored: bool,
    /// Also the patterns without a hit
    #[arg(long)]
    all: bool,
    /// Add a column for each file after the total
    #[arg(long)]
    per_file: bool,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    patterns: PatternArguments,
}

impl Scan {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        total_size(&self.files)?;
        let (matcher, _) = self.patterns.matcher(context, self.stored)?;
        let reads = if self.stored {
            self.patterns.stored_reads(context)?
        } else {
            Reads::single(&self.files)
        };
        context.reads(reads.paths())?;
        let mut table = context.table(&self.table)?;
        let scanner = Scanner::new().all(self.all).per_file(self.per_file);
        scanner.write_counts(&matcher, &reads, &mut table, &context.runtime)?;
        table.finish()
    }
}
