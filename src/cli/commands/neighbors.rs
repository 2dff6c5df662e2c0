use clap::{Args, ValueEnum};

use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::queries::QueryArguments;
use crate::kmer::{Bases, Direction};
use crate::{NeighborOptions, Result};

/// List the k-mers that come before and after a k-mer
#[derive(Args)]
#[command(
    after_help = "Example:\n  kmerlite neighbors -d lab.kmdb ACGTTGCATGTCGCATGATGCATGAGAGTTG --direction out"
)]
pub(crate) struct Neighbors {
    #[command(flatten)]
    queries: QueryArguments,
    /// Only those before it, or only those after it
    #[arg(long, ignore_case = true)]
    direction: Option<Side>,
    /// Only those that add one of these bases
    #[arg(long, default_value = "ACGT")]
    bases: Bases,
    /// Also those that are not in the graph, with zeros
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
enum Side {
    In,
    Out,
}

impl Neighbors {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let selection = context.select(&self.choice)?;
        let queries = self.queries.queries(context)?;
        let direction = self.direction.map(|side| match side {
            Side::In => Direction::In,
            Side::Out => Direction::Out,
        });
        let options = NeighborOptions::new()
            .direction(direction)
            .bases(self.bases)
            .all(self.all);
        let mut table = context.table(&self.table)?;
        selection.write_neighbors(&queries, &options, &mut table)?;
        table.finish()
    }
}
