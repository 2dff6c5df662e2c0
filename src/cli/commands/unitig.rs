use clap::{Args, ValueEnum};

use crate::cli::arguments::{ChoiceArguments, OutputArguments, count};
use crate::cli::context::Context;
use crate::cli::queries::QueryArguments;
use crate::cli::{counted, grouped};
use crate::{Error, Result, UnitigFormat, UnitigOptions};

/// Give the unitigs that hold some k-mers, or all of them
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite unitig -d lab.kmdb --set markers --min-length 200 -o markers.fa
  kmerlite unitig -d lab.kmdb -f gene.fa --radius 2 -o around.gfa

Ids number the unitigs that are written, from 0. `matrix` and `unitig` give the same ids for the
same choice of k-mers and the same --min-length, whose defaults differ. Or let `matrix --fasta`
write the unitigs of its rows. Unitigs around queries are numbered on their own.")]
pub(crate) struct Unitig {
    #[command(flatten)]
    queries: QueryArguments,
    /// Also the unitigs within N links of those
    #[arg(long, value_name = "N", value_parser = count)]
    radius: Option<u64>,
    /// Only unitigs of at least L bases
    #[arg(long, value_name = "L", default_value = "0", hide_default_value = true, value_parser = count)]
    min_length: u64,
    #[command(flatten)]
    to: OutputArguments,
    /// How to write it [default: fasta, or as the extension says]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    #[command(flatten)]
    choice: ChoiceArguments,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
enum Format {
    Fasta,
    Gfa,
}

impl Unitig {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        if self.radius.is_some() && self.queries.is_empty() {
            return Err(Error::usage("--radius needs a k-mer to start from"));
        }
        let selection = context.select(&self.choice)?;
        let path = self.to.output.as_deref();
        let mut options = UnitigOptions::new().min_length(self.min_length);
        if !self.queries.is_empty() {
            options = options.around(self.queries.queries(context)?, self.radius.unwrap_or(0));
        }
        let format = match (self.format, context.target(path)) {
            (Some(Format::Gfa), _) => UnitigFormat::Gfa,
            (None, Some(target)) => UnitigFormat::of_file(&target),
            _ => UnitigFormat::Fasta,
        };
        let written = selection.unitigs_to(&options, format, context.output(path)?)?;
        let size = format!("of {} bases in all", grouped(written.bases()));
        note_unitigs(context, written.unitigs(), self.min_length, &size);
        Ok(())
    }
}

pub(super) fn note_unitigs(context: &Context, unitigs: u64, min_length: u64, size: &str) {
    context.note_after_results(match (unitigs, min_length) {
        (0, 0) => "no unitigs: none of the k-mers is in the chosen graph".into(),
        (0, _) => format!(
            "no unitigs of {min_length} bases or more are in the chosen graph; --min-length sets that"
        ),
        _ => format!("{} {size}", counted(unitigs, "unitig")),
    });
}
