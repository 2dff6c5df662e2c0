use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::index::summarise;
use crate::cli::arguments::ChoiceArguments;
use crate::cli::context::Context;
use crate::cli::counted;
use crate::{Database, ExportFormat, Exporter, Result};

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
    /// Put this numeric trait in the .fam file
    #[arg(long = "trait", value_name = "TRAIT")]
    phenotype: Option<String>,
    #[command(flatten)]
    choice: ChoiceArguments,
}

impl Export {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let started = Instant::now();
        let selection = context.select(&self.choice)?;
        let path = &self.output;
        let format = ExportFormat::of_file(path)?;
        for file in format.files(path) {
            context.writes(&file)?;
        }
        let mut exporter = Exporter::new().overwrite(self.force);
        if let Some(name) = &self.phenotype {
            exporter = exporter.phenotype(name);
        }
        exporter.run(&selection, path)?;
        if format == ExportFormat::Database {
            summarise(
                &Database::open(path)?.with_runtime(context.runtime.clone()),
                started,
            );
        } else {
            let samples = counted(selection.sample_names().count(), "sample");
            let path = path.display();
            context.note_after_results(format_args!("{path}: the chosen k-mers of {samples}"));
        }
        Ok(())
    }
}
