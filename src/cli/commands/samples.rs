use clap::Args;

use crate::cli::arguments::{SampleArguments, TableArguments};
use crate::cli::context::Context;
use crate::database::Columns;
use crate::error::Result;
use crate::tabular::Column;

/// List the samples, with their k-mers, reads and files
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite samples -d lab.kmdb -S resistant")]
pub(crate) struct Samples {
    #[command(flatten)]
    samples: SampleArguments,
    #[command(flatten)]
    table: TableArguments,
}

impl Samples {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let database = context.database()?;
        let samples = database.samples()?;
        let columns = Columns::named(database.contents(), &self.samples.samples)?;
        let mut groups = vec![Vec::new(); samples.len()];
        for group in &database.contents().groups {
            group
                .samples
                .iter()
                .for_each(|&sample| groups[sample as usize].push(group.name.as_str()));
        }
        let mut table = context.table(&self.table)?;
        table.begin([
            Column::text("sample"),
            Column::integer("distinct"),
            Column::integer("total"),
            Column::integer("min_count"),
            Column::integer("reads"),
            Column::integer("bases"),
            Column::text("groups"),
            Column::text("files"),
        ])?;
        for &index in columns.samples() {
            let sample = &samples[index as usize];
            let files: Vec<_> = sample.files().map(|path| path.to_string_lossy()).collect();
            table.row(|row| {
                row.text(sample.name())
                    .count(sample.distinct())
                    .count(sample.total());
                row.counts(&[sample.min_count(), sample.reads(), sample.bases()])
                    .text(groups[index as usize].join(","))
                    .text(files.join(","))
            })?;
        }
        table.finish()
    }
}
