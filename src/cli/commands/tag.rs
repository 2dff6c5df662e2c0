use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;

use crate::cli::arguments::search::{LogArguments, PatternArguments};
use crate::cli::arguments::OutputArguments;
use crate::cli::context::Context;
use crate::error::{Error, Result};
use crate::files::total_size;
use crate::reads::search::{Tagger, Values};
use crate::seqio::{Format, FragmentReader, Pairing, RecordWriter};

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
    #[arg(long, default_value = "km", value_parser = tag_name)]
    tag: [u8; 2],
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
    #[arg(long, value_name = "TAG", default_value = "PV", value_parser = tag_name, requires = "values")]
    values_tag: [u8; 2],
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

fn tag_name(text: &str) -> Result<[u8; 2], String> {
    match *text.as_bytes() {
        [first, second] if first.is_ascii_alphabetic() && second.is_ascii_alphanumeric() => {
            Ok([first, second])
        }
        _ => Err("a tag is a letter and then a letter or digit, such as km".into()),
    }
}

impl Tag {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        if self.values.is_some() && self.tag == self.values_tag {
            return Err(Error::usage("--tag and --values-tag must differ"));
        }
        let paths = [self.input.clone()];
        let runtime = context.runtime.clone();
        total_size(&paths)?;
        let (matcher, _) = self.patterns.matcher(context, false)?;
        context.reads(&self.values)?;
        let values = self
            .values
            .as_deref()
            .map(|path| Values::read(path, self.values_column.as_deref(), &matcher, &runtime))
            .transpose()?;
        let tagger = Tagger {
            name: self.tag,
            values: values.map(|values| (self.values_tag, values)),
            only: (self.matching || self.invert).then_some(self.matching),
        };
        context.reads(&paths)?;
        let mut writer = (!self.logs.no_records)
            .then(|| self.writer(context))
            .transpose()?;
        let settings = [
            ("inverted", json!(self.invert)),
            ("tag", json!(String::from_utf8_lossy(&self.tag))),
        ];
        self.logs.around(context, &matcher, &settings, |pass| {
            tagger.tag(
                pass,
                &mut FragmentReader::new(&paths, Pairing::Single, &runtime),
                writer.as_mut(),
            )?;
            Ok(writer.into_iter().map(RecordWriter::into_output).collect())
        })
    }

    fn writer(&self, context: &mut Context) -> Result<RecordWriter> {
        let path = self.to.output.as_deref();
        let named = self
            .format
            .map(|format| [Format::Sam, Format::Bam][format as usize]);
        let format = named.or_else(|| {
            context
                .target(path)
                .map_or(Some(Format::Sam), |path| Format::of_file(&path))
        });
        if format.is_some_and(|format| !format.is_alignment()) {
            return Err(Error::usage(
                "tags need SAM or BAM output; end the name in .sam or .bam",
            ));
        }
        Ok(context
            .record_writer(path, format)?
            .signed(context.command_line()))
    }
}
