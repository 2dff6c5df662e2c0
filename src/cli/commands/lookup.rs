use clap::Args;

use crate::cli::arguments::{QueryArguments, SampleArguments, TableArguments, fraction};
use crate::cli::context::Context;
use crate::database::count_source::CountSource;
use crate::error::Result;
use crate::number::Number;
use crate::tabular::Column;

/// Tell which samples carry a sequence, and how deeply
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite lookup -d lab.kmdb -f genes.fa --min-fraction 0.9")]
pub(crate) struct Lookup {
    #[command(flatten)]
    queries: QueryArguments,
    /// Only samples that have at least this share of a query's k-mers
    #[arg(long, value_name = "F", value_parser = fraction)]
    min_fraction: Option<Number>,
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
        let measure =
            CountSource::new(&database, &self.samples.samples, self.countgraph.as_deref())?;
        let queries = context.queries(&self.queries, measure.k())?;
        let names = measure.names();
        let mut table = context.table(&self.table)?;
        let layout = table.begin([
            Column::text("query"),
            Column::text("sample"),
            Column::integer("kmers"),
            Column::integer("found"),
            Column::real("fraction"),
            Column::real("mean"),
            Column::integer("median"),
        ])?;
        measure.profile_all(
            queries,
            &context.runtime,
            |record, profile, text| {
                profile.for_each(self.all, |column, found| {
                    if self.min_fraction.is_none_or(|least| {
                        Number::ratio(found.found(), found.kmers().max(1)).is_at_least(least)
                    }) {
                        let mut row = layout.row(text);
                        row.text(record.id())
                            .text(names[column])
                            .count(found.kmers())
                            .count(found.found());
                        row.ratio(found.found(), found.kmers())
                            .ratio(found.total(), found.kmers())
                            .count(found.median())
                            .end();
                    }
                });
            },
            |text| table.write(text),
        )?;
        table.finish()
    }
}
