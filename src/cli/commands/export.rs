use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::index::summarise;
use crate::cli::arguments::ChoiceArguments;
use crate::cli::context::Context;
use crate::cli::counted;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::files::{Output, format_extension};

/// Write chosen k-mers as a smaller database, KFF, Parquet or PLINK
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite export -d lab.kmdb -S resistant -o resistant.kmdb
  kmerlite export -d lab.kmdb --min-present 10% --min-absent 10% -o gwas.bed")]
pub(crate) struct Export {
    /// Ends in .kmdb, .kff (the samples' counts summed), .parquet, or .bed (with .bim and .fam)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Replace a database that exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    choice: ChoiceArguments,
}

impl Export {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let started = Instant::now();
        let selection = context.select(&self.choice)?;
        let path = &self.output;
        let extension = format_extension(path);
        let is_compressed = path
            .extension()
            .is_none_or(|last| !last.eq_ignore_ascii_case(&extension));
        match extension.as_str() {
            "kmdb" if !is_compressed => {
                context.writes(path)?;
                selection.export_database(path, self.force)?;
                summarise(
                    &Database::open(path)?.with_runtime(context.runtime.clone()),
                    started,
                );
                return Ok(());
            }
            "kff" => {
                let mut output = context.output(Some(path))?;
                selection.export_kff(&mut output)?;
                output.finish()
            }
            "parquet" => selection.export_parquet(context.output(Some(path))?),
            "bed" if !is_compressed => {
                let [bed, bim, fam] = [
                    path.clone(),
                    path.with_extension("bim"),
                    path.with_extension("fam"),
                ]
                .map(|path| context.output(Some(&path)));
                let mut outputs = [bed?, bim?, fam?];
                selection.export_plink(&mut outputs)?;
                Output::finish_all(outputs)
            }
            _ => Err(Error::usage(format_args!(
                "{}: the name must end in .kmdb, .kff, .parquet or .bed; `select -o` writes text",
                path.display()
            ))),
        }?;
        let samples = counted(selection.columns().len(), "sample");
        context.note_after_results(format_args!(
            "{}: the chosen k-mers of {samples}",
            path.display()
        ));
        Ok(())
    }
}
