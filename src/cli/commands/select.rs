use clap::{Args, ValueEnum};

use crate::cli::arguments::{ChoiceArguments, OutputArguments, TableArguments, TableStyle, count};
use crate::cli::context::Context;
use crate::error::Result;
use crate::files::Output;
use crate::kmer::word::Word;
use crate::number::write_integer;
use crate::select::{Listing, Selection};
use crate::seqio::Format;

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
        let listing = Listing {
            presence: self.presence,
            reversed: self.revcomp,
            sorted: self.sorted,
            limit: self.limit,
        };
        if self.count {
            let mut output = context.output(path)?;
            output.write(
                format!(
                    "{}\n",
                    selection.kmer_count()?.min(self.limit.unwrap_or(u64::MAX))
                )
                .as_bytes(),
            )?;
            return output.finish();
        }
        let format = match self.format {
            Some(SelectFormat::Fasta) => {
                return write_fasta(&selection, listing, context.output(path)?);
            }
            None if context
                .target(path)
                .is_some_and(|path| Format::of_file(&path) == Some(Format::Fasta)) =>
            {
                return write_fasta(&selection, listing, context.output(path)?);
            }
            None => None,
            Some(SelectFormat::Tsv) => Some(TableStyle::Tsv),
            Some(SelectFormat::Csv) => Some(TableStyle::Csv),
            Some(SelectFormat::Json) => Some(TableStyle::Json),
            Some(SelectFormat::Table) => Some(TableStyle::Table),
        };
        let arguments = TableArguments {
            to: self.to,
            format,
            no_header: self.no_header,
        };
        let mut table = context.table(&arguments)?;
        selection.write_rows(listing, &mut table)?;
        table.finish()
    }
}

/// Records are numbered from 1, with the counts as their description.
fn write_fasta(selection: &Selection, listing: Listing, mut output: Output) -> Result<()> {
    let k = selection.database().k() as u32;
    let mut number = 0_u64;
    selection.list(
        listing,
        |_, _| {},
        |block, text: &mut Vec<u8>| {
            text.clear();
            for (kmer, counts) in block.iter() {
                number += 1;
                text.push(b'>');
                write_integer(number, text);
                for (index, &count) in counts.iter().enumerate() {
                    text.push(if index == 0 { b' ' } else { b',' });
                    write_integer(count, text);
                }
                text.push(b'\n');
                kmer.spell(k, text);
                text.push(b'\n');
            }
            output.write(text)
        },
    )?;
    output.finish()
}
