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
#[command(after_help = "Example:\n  kmerlite scan -f probes.fa --per-file reads/*.fq.gz")]
pub(crate) struct Scan {
    /// Sequence files; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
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
        let (matcher, _) = self.patterns.matcher(context, false)?;
        context.reads(&self.files)?;
        let mut table = context.table(&self.table)?;
        let scanner = Scanner::new().all(self.all).per_file(self.per_file);
        scanner.write_counts(
            &matcher,
            &Reads::single(&self.files),
            &mut table,
            &context.runtime,
        )?;
        table.finish()
    }
}
