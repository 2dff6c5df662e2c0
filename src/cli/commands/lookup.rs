use clap::Args;

use crate::cli::arguments::{SampleArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::queries::QueryArguments;
use crate::{Counts, Fraction, LookupOptions, Result};

/// Tell which samples carry a sequence, and how deeply
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite lookup -d lab.kmdb -f genes.fa --min-fraction 0.9
  kmerlite lookup -d lab.kmdb -f resfinder.fa --best --min-identity 90% --min-coverage 80%

Each differing base costs up to k k-mers, so a gene at 98% identity has a fraction near 0.5.
To find genes as BLAST would, set limits on identity and coverage.")]
pub(crate) struct Lookup {
    #[command(flatten)]
    queries: QueryArguments,
    /// Only samples that have at least this share of a query's k-mers
    #[arg(long, value_name = "F")]
    min_fraction: Option<Fraction>,
    /// Add where the found k-mers start and end, their coverage, and an estimate of identity
    #[arg(long)]
    coverage: bool,
    /// Only rows that cover at least this share of the query; implies --coverage
    #[arg(long, value_name = "F")]
    min_coverage: Option<Fraction>,
    /// Only rows of at least this identity; implies --coverage
    #[arg(long, value_name = "F")]
    min_identity: Option<Fraction>,
    /// One allele of each gene: drop a row if better ones hold most of its found k-mers
    #[arg(long)]
    best: bool,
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
            .coverage(self.coverage)
            .min_coverage(self.min_coverage)
            .min_identity(self.min_identity)
            .best(self.best)
            .all(self.all);
        let mut table = context.table(&self.table)?;
        counts.write_lookup(&queries, &options, &mut table)?;
        table.finish()
    }
}
