use clap::Args;

use super::info::list;
use crate::cli::arguments::{SampleArguments, TableArguments};
use crate::cli::context::Context;
use crate::error::Result;

/// List the samples, with their k-mers, reads and files
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite samples -d lab.kmdb -S resistant")]
pub(crate) struct Samples {
    /// List their traits instead
    #[arg(long)]
    traits: bool,
    #[command(flatten)]
    samples: SampleArguments,
    #[command(flatten)]
    table: TableArguments,
}

impl Samples {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        list(context, &self.table, |database, table| {
            if self.traits {
                database.write_sample_traits(&self.samples.samples, table)
            } else {
                database.write_samples(&self.samples.samples, table)
            }
        })
    }
}
