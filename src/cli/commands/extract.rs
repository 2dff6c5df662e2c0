use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::arguments::positive;
use crate::cli::arguments::records::{ReadArguments, RecordArguments};
use crate::cli::arguments::search::{LogArguments, PatternArguments};
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::error::{Error, Result};
use crate::files::total_size;
use crate::number::Fraction;
use crate::reads::search::Extractor;
use crate::reads::{ReadWriter, Reads, Sources};
use crate::seqio::Pairing;

/// Write the reads that hold patterns or chosen k-mers
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite extract -f gene.fa -k 31 -1 A_1.fq.gz -2 A_2.fq.gz -o hits_1.fq.gz -O hits_2.fq.gz
  kmerlite extract -d lab.kmdb --stored -f gene.fa -k 31 -S A -o hits.fq
  kmerlite extract -d lab.kmdb --set markers --mates --out-dir reads/")]
pub(crate) struct Extract {
    #[command(flatten)]
    reads: ReadArguments,
    #[command(flatten)]
    to: RecordArguments,
    /// Write the other records instead
    #[arg(short = 'v', long)]
    invert: bool,
    /// Require N hits in a record
    #[arg(long, value_name = "N", value_parser = positive)]
    min_hits: Option<u64>,
    /// Require hits at this share of a record's windows
    #[arg(long, value_name = "F")]
    min_fraction: Option<Fraction>,
    /// Also write the records that share a name with a match
    #[arg(long, conflicts_with_all = ["first", "interleaved", "second_output"])]
    mates: bool,
    /// Instead of patterns: the records named in FILE, a list or a sequence file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["first", "interleaved", "second_output", "mates", "out_dir", "min_hits", "min_fraction"])]
    names: Option<PathBuf>,
    /// Instead of FILE: the records that the database keeps; -S chooses their samples
    #[arg(long, conflicts_with_all = ["files", "first", "interleaved", "second_output", "root"])]
    stored: bool,
    /// Search the database's stored records or its own files, and write DIR/SAMPLE/FILE
    #[arg(long, value_name = "DIR", conflicts_with_all = ["files", "first", "interleaved", "output", "second_output", "format"])]
    out_dir: Option<PathBuf>,
    /// With --out-dir: also open the samples that hold no pattern at their -a
    #[arg(long, requires = "out_dir")]
    all_samples: bool,
    /// With --out-dir: the folder that the files have moved to
    #[arg(long, value_name = "DIR", requires = "out_dir")]
    root: Option<PathBuf>,
    #[command(flatten)]
    logs: LogArguments,
    #[command(flatten)]
    patterns: PatternArguments,
}

impl Extract {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let stored = self.stored.then(|| self.patterns.stored_reads(context));
        let stored = stored.transpose()?;
        if self.out_dir.is_some() {
            return self.search_sources(context);
        }
        let reads = stored.map_or_else(|| self.reads.reads(Pairing::Single), Ok);
        let reads = reads.map_err(|error| {
            Error::usage(format_args!(
                "{error}, or search the database's with --stored or --out-dir"
            ))
        })?;
        total_size(reads.paths())?;
        if let Some(list) = &self.names {
            return self.by_names(context, list, &reads);
        }
        let (matcher, _) = self.patterns.matcher(context, self.stored)?;
        context.reads(reads.paths())?;
        let writer = self.writer(context, &reads)?;
        let search = self.logs.search(&matcher, context)?;
        let summary = search.extract(&self.extractor(), &reads, writer)?;
        self.logs.note_summary(&summary, &matcher, context);
        Ok(())
    }

    fn extractor(&self) -> Extractor {
        let extractor = Extractor::new()
            .invert(self.invert)
            .mates(self.mates)
            .min_hits(self.min_hits.unwrap_or(1));
        match self.min_fraction {
            Some(fraction) => extractor.min_fraction(fraction),
            None => extractor,
        }
    }

    fn writer(&self, context: &mut Context, reads: &Reads) -> Result<ReadWriter> {
        if self.logs.no_records {
            return Ok(ReadWriter::discarding());
        }
        context.read_writer(&self.to, reads, None)
    }

    fn by_names(&self, context: &mut Context, list: &Path, reads: &Reads) -> Result<()> {
        let choice = &self.patterns.choice;
        let chooses_kmers = choice.has_conditions() || (!self.stored && !choice.is_empty());
        if self.patterns.are_listed() || chooses_kmers || self.logs.are_wanted() {
            return Err(Error::usage(
                "--names takes no patterns, and so has no hits to report",
            ));
        }
        context.reads(self.names.iter().chain(reads.paths()))?;
        let writer = self.writer(context, reads)?;
        let extractor = self.extractor().with_runtime(context.runtime.clone());
        let written = extractor.run_named(list, reads, writer)?;
        context.note_after_results(format_args!("{} kept", counted(written, "record")));
        Ok(())
    }

    fn search_sources(&self, context: &mut Context) -> Result<()> {
        let database = context.database()?;
        let (matcher, selection) = self.patterns.matcher(context, true)?;
        let mut sources = selection
            .as_ref()
            .map_or(Sources::new(&database), Sources::holding)
            .samples(&self.patterns.choice.samples.samples)
            .all_samples(self.all_samples || self.stored);
        if let Some(root) = &self.root {
            sources = sources.root(root);
        }
        let files = sources.locate(&matcher, &self.extractor())?;
        let advice = match files.skipped() {
            0 => "",
            _ => " at their -a (--all-samples skips none)",
        };
        context.runtime.note(format_args!(
            "searching {}; skipped {} that hold no pattern{advice}",
            counted(files.sample_count(), "sample"),
            grouped(files.skipped())
        ));
        context.reads(files.paths())?;
        let folder = self.out_dir.as_deref().filter(|_| !self.logs.no_records);
        let search = self.logs.search(&matcher, context)?;
        let summary = search.extract_sources(&files, folder)?;
        self.logs.note_summary(&summary, &matcher, context);
        Ok(())
    }
}
