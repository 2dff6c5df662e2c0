use clap::{Args, ValueEnum};

use crate::cli::arguments::{OutputArguments, SampleArguments, TableArguments, TableStyle, count};
use crate::cli::context::Context;
use crate::cli::queries::QueryArguments;
use crate::{Error, Fraction, LocateOptions, LocusFormat, Result};

/// Tell where a sequence lies in the stored records, or cut it out of them
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite locate -d lab.kmdb -f mecA.fa --min-fraction 0.9
  kmerlite locate -d lab.kmdb -f pbp2x.fa --flank 100 -o alleles.fa")]
pub(crate) struct Locate {
    #[command(flatten)]
    queries: QueryArguments,
    /// Only loci that have at least this share of a query's k-mers
    #[arg(long, value_name = "F")]
    min_fraction: Option<Fraction>,
    /// Allow N bases between the shared k-mers of one locus
    #[arg(long, value_name = "N", default_value = "1000", value_parser = count)]
    max_gap: u64,
    /// In FASTA, add N bases on either side
    #[arg(long, value_name = "N", value_parser = count)]
    flank: Option<u64>,
    #[command(flatten)]
    samples: SampleArguments,
    #[command(flatten)]
    to: OutputArguments,
    /// How to write it [default: as the extension says; else table on a terminal, or tsv]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Leave out the row of column names
    #[arg(long)]
    no_header: bool,
}

#[derive(ValueEnum, Clone, Copy)]
enum Format {
    Tsv,
    Csv,
    Json,
    Table,
    Bed,
    Fasta,
}

impl Locate {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let path = self.to.output.as_deref();
        let format = match (self.format, context.target(path)) {
            (Some(Format::Bed), _) => Some(LocusFormat::Bed),
            (Some(Format::Fasta), _) => Some(LocusFormat::Fasta),
            (None, Some(target)) => LocusFormat::of_file(&target),
            _ => None,
        };
        if self.flank.is_some() && format != Some(LocusFormat::Fasta) {
            return Err(Error::usage(
                "--flank is for sequences; add --format fasta, or end -o's name in .fa",
            ));
        }
        let database = context.database()?;
        let queries = self.queries.queries(context)?;
        let options = LocateOptions::new()
            .samples(self.samples.samples)
            .min_fraction(self.min_fraction.unwrap_or(Fraction::ZERO))
            .max_gap(self.max_gap)
            .flank(self.flank.unwrap_or(0));
        if let Some(format) = format {
            return database.loci_to(&queries, &options, format, context.output(path)?);
        }
        let mut table = context.table(&TableArguments {
            to: self.to,
            format: self.format.and_then(Format::table_style),
            no_header: self.no_header,
        })?;
        database.write_loci(&queries, &options, &mut table)?;
        table.finish()
    }
}

impl Format {
    fn table_style(self) -> Option<TableStyle> {
        match self {
            Self::Tsv => Some(TableStyle::Tsv),
            Self::Csv => Some(TableStyle::Csv),
            Self::Json => Some(TableStyle::Json),
            Self::Table => Some(TableStyle::Table),
            Self::Bed | Self::Fasta => None,
        }
    }
}
