use clap::{Args, ValueEnum};

use crate::cli::arguments::{ChoiceArguments, OutputArguments, TableArguments, TableStyle, count};
use crate::cli::context::Context;
use crate::seqio::Format;
use crate::{Listing, Result};

/// Among this many k-mers, the chosen ones are counted for a table that is cut to the screen.
const QUICK_TO_COUNT: u64 = 50_000_000;

/// List all or chosen k-mers with their counts
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite select -d lab.kmdb --where 'present(resistant) == 100% and present(sensitive) == 0'
  kmerlite select -d lab.kmdb -S R1,R2 --sorted -o counts.tsv.gz

In an expression, A1 or \"run 7\" is a sample's count. present(G), absent(G), total(G), min(G),
max(G) and mean(G) take samples, groups and quoted globs, or nothing for all samples. There are
also gc(), in(SET), percentages of G, + - * /, comparisons, not, and, or.")]
pub(crate) struct Select {
    /// Give 1 or 0 instead of counts
    #[arg(long)]
    presence: bool,
    /// In alphabetical order
    #[arg(long)]
    sorted: bool,
    /// Stop after N k-mers
    #[arg(long, value_name = "N", value_parser = count)]
    limit: Option<u64>,
    /// Spell each k-mer as the reverse complement of its canonical form
    #[arg(long)]
    revcomp: bool,
    /// Give only the number of k-mers
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    to: OutputArguments,
    /// How to write it [default: table on a terminal, else tsv]
    #[arg(long, ignore_case = true)]
    format: Option<SelectFormat>,
    /// Leave out the row of column names
    #[arg(long)]
    no_header: bool,
    #[command(flatten)]
    choice: ChoiceArguments,
}

#[derive(ValueEnum, Clone, Copy)]
enum SelectFormat {
    Tsv,
    Csv,
    Json,
    Table,
    Fasta,
}

impl Select {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let selection = context.select(&self.choice)?;
        let path = self.to.output.as_deref();
        let most = self.limit.unwrap_or(u64::MAX);
        if self.count {
            let mut output = context.output(path)?;
            let kmers = selection.kmer_count()?.min(most);
            output.write(format!("{kmers}\n").as_bytes())?;
            return output.finish();
        }
        let listing = Listing::new()
            .presence(self.presence)
            .reverse_complement(self.revcomp)
            .sorted(self.sorted)
            .limit(self.limit);
        let named = context.target(path).and_then(|path| Format::of_file(&path));
        let format = match self.format {
            Some(SelectFormat::Tsv) => Some(TableStyle::Tsv),
            Some(SelectFormat::Csv) => Some(TableStyle::Csv),
            Some(SelectFormat::Json) => Some(TableStyle::Json),
            Some(SelectFormat::Table) => Some(TableStyle::Table),
            None if named != Some(Format::Fasta) => None,
            _ => return selection.fasta_to(listing, context.output(path)?),
        };
        let mut table = context.table(&TableArguments {
            to: self.to,
            format,
            no_header: self.no_header,
        })?;
        if selection.filter().is_none() || selection.database().kmer_count() <= QUICK_TO_COUNT {
            let selection = selection.clone();
            context
                .rows
                .count_by(move || Ok(selection.kmer_count()?.min(most)));
        }
        selection.write_rows(listing, &mut table)?;
        table.finish()
    }
}
