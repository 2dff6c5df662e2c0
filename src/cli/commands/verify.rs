use clap::Args;

use crate::cli::context::Context;
use crate::database::Database;
use crate::error::Result;

/// Check a whole database, and name what is damaged
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite verify -d lab.kmdb")]
pub(crate) struct Verify {}

impl Verify {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        // Opened anew, since a shell may have read parts of it before they were damaged.
        let path = context.database_path()?;
        Database::verify_file(&path, &context.runtime)?;
        context.note_after_results(format_args!("{} is whole", path.display()));
        Ok(())
    }
}
