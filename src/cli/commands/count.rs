use clap::Args;

use crate::cli::arguments::{SampleArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::queries::QueryArguments;
use crate::{Counts, Result};

/// Give each k-mer's count in each sample
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite count -d lab.kmdb ACGTTGCATGTCGCATGATGCATGAGAGTTG
  kmerlite count -d lab.kmdb -f kmers.txt -S resistant -o counts.csv")]
pub(crate) struct Count {
    #[command(flatten)]
    queries: QueryArguments,
    /// Put each k-mer's query, and its position from 0, before it
    #[arg(long)]
    positions: bool,
    /// Answer from this countgraph instead
    #[arg(long, value_name = "GRAPH")]
    countgraph: Option<String>,
    #[command(flatten)]
    samples: SampleArguments,
    #[command(flatten)]
    table: TableArguments,
}

impl Count {
    /// Whether it only prints the counts of what was typed, and so can leave no file unfinished.
    pub(crate) fn is_brief(&self) -> bool {
        self.queries.file.is_none() && self.table.to.output.is_none()
    }

    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let database = context.database()?;
        let counts = Counts::new(&database, &self.samples.samples, self.countgraph.as_deref())?;
        let queries = self.queries.queries(context)?;
        let mut table = context.table(&self.table)?;
        if self.positions {
            counts.write_positions(&queries, &mut table)?;
        } else {
            counts.write_windows(&queries, &mut table)?;
        }
        table.finish()
    }
}
