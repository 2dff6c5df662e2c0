use clap::Args;

use crate::cli::arguments::{SampleArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::queries::QueryArguments;
use crate::{Counts, Fraction, LookupOptions, Result};

/// Tell which samples carry a sequence, and how deeply
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite lookup -d lab.kmdb -f genes.fa --min-fraction 0.9")]
pub(crate) struct Lookup {
    #[command(flatten)]
    queries: QueryArguments,
    /// Only samples that have at least this share of a query's k-mers
    #[arg(long, value_name = "F")]
    min_fraction: Option<Fraction>,
    /// Also the samples that have none
    #[arg(long)]
    all: bool,
    /// Answer from this countgraph instead
    #[arg(long, value_name = "GRAPH")]
    countgraph: Option<String>,
    #[command(flatten)]
    samples: SampleArguments,
    #[command(flatten)]
    table: TableArguments,
}

impl Lookup {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let database = context.database()?;
        let counts = Counts::new(&database, &self.samples.samples, self.countgraph.as_deref())?;
        let queries = self.queries.queries(context)?;
        let options = LookupOptions::new()
            .min_fraction(self.min_fraction)
            .all(self.all);
        let mut table = context.table(&self.table)?;
        counts.write_lookup(&queries, &options, &mut table)?;
        table.finish()
    }
}
