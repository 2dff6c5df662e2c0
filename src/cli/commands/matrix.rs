use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::unitig::note_unitigs;
use crate::cli::arguments::{ChoiceArguments, TableArguments, count};
use crate::cli::context::Context;
use crate::cli::counted;
use crate::files::Output;
use crate::{Fraction, MatrixMetric, MatrixOptions, MatrixValue, Queries, Result};

/// Give each unitig's abundance in each sample
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite matrix -d lab.kmdb --min-present 10% --min-absent 10% --fasta unitigs.fa -o unitigs.tsv
  kmerlite matrix -d lab.kmdb -f genes.fa --value presence --threshold 0.9

Ids number the unitigs that are written, from 0. `matrix` and `unitig` give the same ids for the
same choice of k-mers and the same --min-length, whose defaults differ. Or let `matrix --fasta`
write the unitigs of its rows.")]
pub(crate) struct Matrix {
    /// Instead of the unitigs, the sequences of this file
    #[arg(short, long, value_name = "FILE", conflicts_with = "fasta")]
    file: Option<PathBuf>,
    /// Only rows of at least L bases [default: 2k - 1 for unitigs]
    #[arg(long, value_name = "L", value_parser = count)]
    min_length: Option<u64>,
    /// What a cell holds
    #[arg(long, default_value = "abundance", ignore_case = true)]
    value: Value,
    /// The abundance: the mean of all counts, or the median of those that are not zero
    #[arg(long, default_value = "mean", ignore_case = true)]
    metric: Metric,
    /// The share of its k-mers at which a row is present
    #[arg(long, value_name = "F", default_value = "0.8")]
    threshold: Fraction,
    /// Give an abundance of 0 below this share of its k-mers
    #[arg(long, value_name = "F", default_value = "0", hide_default_value = true)]
    min_fraction: Fraction,
    /// Name each row by its sequence instead of its id
    #[arg(long)]
    sequences: bool,
    /// Also write the unitigs, under their ids
    #[arg(long, value_name = "FILE")]
    fasta: Option<PathBuf>,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
}

#[derive(ValueEnum, Clone, Copy)]
enum Value {
    Abundance,
    Fraction,
    Both,
    Presence,
}

#[derive(ValueEnum, Clone, Copy)]
enum Metric {
    Mean,
    Median,
}

impl Matrix {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let selection = context.select(&self.choice)?;
        let options = self.options();
        if let Some(path) = &self.file {
            context.reads([path])?;
            let mut table = context.table(&self.table)?;
            selection.write_query_matrix(&Queries::file(path), &options, &mut table)?;
            return table.finish();
        }
        let k = selection.database().k();
        let mut table = context.table(&self.table)?;
        let open = |path| context.output(Some(path));
        let mut fasta = self.fasta.as_deref().map(open).transpose()?;
        let rows = selection
            .matrix_to(&options, fasta.as_mut(), &mut table)?
            .unitigs();
        Output::finish_all(table.into_output()?.into_iter().chain(fasta))?;
        let samples = counted(selection.sample_names().count(), "sample");
        note_unitigs(
            context,
            rows,
            options.shortest_unitig(k),
            &format!("in {samples}"),
        );
        Ok(())
    }

    fn options(&self) -> MatrixOptions {
        MatrixOptions::new()
            .min_length(self.min_length)
            .value(match self.value {
                Value::Abundance => MatrixValue::Abundance,
                Value::Fraction => MatrixValue::Fraction,
                Value::Both => MatrixValue::Both,
                Value::Presence => MatrixValue::Presence,
            })
            .metric(match self.metric {
                Metric::Mean => MatrixMetric::Mean,
                Metric::Median => MatrixMetric::Median,
            })
            .threshold(self.threshold)
            .min_fraction(self.min_fraction)
            .sequences(self.sequences)
    }
}
