use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::cli::arguments::OutputArguments;
use crate::cli::arguments::search::{LogArguments, PatternArguments};
use crate::cli::context::Context;
use crate::error::{Error, Result};
use crate::files::total_size;
use crate::reads::search::tag_name;
use crate::reads::{ReadWriter, Reads, Tagger};
use crate::seqio::Format;

/// Add to each alignment the patterns that it holds
#[derive(Args)]
#[command(after_help = "Example:
  kmerlite tag -f kmers.txt --values gwas.tsv --matching -o tagged.bam aligned.bam")]
pub(crate) struct Tag {
    /// SAM, BAM or CRAM
    #[arg(value_name = "FILE")]
    input: PathBuf,
    #[command(flatten)]
    to: OutputArguments,
    /// How to write it [default: sam on standard output, else as the extension says]
    #[arg(long, ignore_case = true)]
    format: Option<AlignmentFormat>,
    /// The tag for the patterns
    #[arg(long, default_value = "km", value_parser = tag)]
    tag: String,
    /// Write only the records with a hit
    #[arg(long)]
    matching: bool,
    /// Write only the records without one
    #[arg(short = 'v', long, conflicts_with = "matching")]
    invert: bool,
    /// Also add each pattern's value in this table, such as a p-value
    #[arg(long, value_name = "FILE")]
    values: Option<PathBuf>,
    /// The tag for the values
    #[arg(long, value_name = "TAG", default_value = "PV", value_parser = tag, requires = "values")]
    values_tag: String,
    /// The column of the values [default: the last]
    #[arg(long, value_name = "NAME", requires = "values")]
    values_column: Option<String>,
    #[command(flatten)]
    logs: LogArguments,
    #[command(flatten)]
    patterns: PatternArguments,
}

#[derive(ValueEnum, Clone, Copy)]
enum AlignmentFormat {
    Sam,
    Bam,
}

fn tag(text: &str) -> Result<String> {
    tag_name(text).map(|_| text.into())
}

impl Tag {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        if self.values.is_some() && self.tag == self.values_tag {
            return Err(Error::usage("--tag and --values-tag must differ"));
        }
        total_size([&self.input])?;
        let (matcher, _) = self.patterns.matcher(context, false)?;
        context.reads(&self.values)?;
        context.reads([&self.input])?;
        let writer = self.writer(context)?;
        let search = self.logs.search(&matcher, context)?;
        let summary = search.tag(&self.tagger(), &Reads::single([&self.input]), writer)?;
        self.logs.note_summary(&summary, &matcher, context);
        Ok(())
    }

    fn tagger(&self) -> Tagger {
        let mut tagger = Tagger::new()
            .tag(&self.tag)
            .matching(self.matching)
            .invert(self.invert);
        if let Some(table) = &self.values {
            tagger = tagger.values(table).values_tag(&self.values_tag);
        }
        if let Some(name) = &self.values_column {
            tagger = tagger.values_column(name);
        }
        tagger
    }

    fn writer(&self, context: &mut Context) -> Result<ReadWriter> {
        if self.logs.no_records {
            return Ok(ReadWriter::discarding());
        }
        let path = self.to.output.as_deref();
        let format = match (self.format, context.target(path)) {
            (Some(AlignmentFormat::Bam), _) => Some(Format::Bam),
            (None, Some(target)) => Format::of_file(&target),
            _ => Some(Format::Sam),
        };
        let writer = context.open_reads(path, None, None, format)?;
        Ok(writer.signed(&context.command_line()))
    }
}
