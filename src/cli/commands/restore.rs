use std::path::PathBuf;

use clap::Args;

use crate::Result;
use crate::cli::arguments::SampleArguments;
use crate::cli::context::Context;
use crate::cli::counted;

/// Write out the files whose records the database keeps
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite restore -d lab.kmdb -S resistant --out-dir reads/")]
pub(crate) struct Restore {
    /// Write DIR/SAMPLE/FILE, compressed as each name says
    #[arg(long, value_name = "DIR")]
    out_dir: PathBuf,
    #[command(flatten)]
    samples: SampleArguments,
}

impl Restore {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let database = context.database()?;
        let paths = database.restore(self.samples.samples, &self.out_dir)?;
        let files = counted(paths.len(), "file");
        context.note_after_results(format_args!("{files} in {}", self.out_dir.display()));
        Ok(())
    }
}
