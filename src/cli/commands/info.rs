use clap::Args;

use crate::cli::arguments::TableArguments;
use crate::cli::context::Context;
use crate::database::Database;
use crate::error::Result;
use crate::tabular::TableWriter;

/// Tell what a database is, and where its bytes go
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite info -d lab.kmdb")]
pub(crate) struct Info {
    #[command(flatten)]
    table: TableArguments,
}

impl Info {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        list(context, &self.table, Database::write_info)
    }
}

/// Prints one of the database's own tables.
pub(super) fn list(
    context: &mut Context,
    arguments: &TableArguments,
    write: impl FnOnce(&Database, &mut TableWriter) -> Result<()>,
) -> Result<()> {
    let database = context.database()?;
    let mut table = context.table(arguments)?;
    write(&database, &mut table)?;
    table.finish()
}
