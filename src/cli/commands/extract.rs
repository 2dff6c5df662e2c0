use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use crate::cli::arguments::search::{LogArguments, PatternArguments};
use crate::cli::arguments::{ReadArguments, RecordArguments, fraction, positive};
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::database::Columns;
use crate::error::{Error, Result};
use crate::files::{Output, total_size};
use crate::number::Number;
use crate::reads::search::{Extractor, NameList, SourceSearch, samples_to_search};
use crate::seqio::{FragmentReader, Pairing, RecordWriter};

/// Write the reads that hold patterns or chosen k-mers
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite extract -f gene.fa -k 31 -1 A_1.fq.gz -2 A_2.fq.gz -o hits_1.fq.gz -O hits_2.fq.gz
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
    #[arg(long, value_name = "F", value_parser = fraction)]
    min_fraction: Option<Number>,
    /// Also write the records that share a name with a match
    #[arg(long, conflicts_with_all = ["first", "interleaved", "second_output"])]
    mates: bool,
    /// Instead of patterns: the records named in FILE, a list or a sequence file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["first", "interleaved", "second_output", "mates", "out_dir", "min_hits", "min_fraction"])]
    names: Option<PathBuf>,
    /// Search the database's own files, and write DIR/SAMPLE/FILE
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
        if self.out_dir.is_some() {
            return self.search_sources(context);
        }
        let (paths, pairing) = self.reads.paths(Pairing::Single).map_err(|error| {
            Error::usage(format_args!(
                "{error}, or search the database's with --out-dir"
            ))
        })?;
        total_size(&paths)?;
        if self.names.is_some() {
            return self.by_names(context, &paths);
        }
        let (matcher, _) = self.patterns.matcher(context, false)?;
        context.reads(&paths)?;
        if self.mates {
            context.read_twice(&paths)?;
        }
        let runtime = context.runtime.clone();
        let mut writers = self.writers(context, pairing)?;
        self.logs
            .around(context, &matcher, &self.settings(pairing), |pass| {
                let mut reader = FragmentReader::new(&paths, pairing, &runtime);
                if self.mates {
                    let names = self.extractor().matching_names(pass, &mut reader)?;
                    pass.note_written(&names.extract(&paths, writers.first_mut(), &runtime)?);
                    if names.len() > 0
                        && names.len() as u64 == pass.total().written()
                        && !self.invert
                    {
                        runtime.warn(
                            "no match has a mate; mates' ids must be equal but for a mark such as /1 and /2",
                        );
                    }
                } else {
                    self.extractor().extract(pass, &mut reader, &mut writers)?;
                }
                Ok(writers.into_iter().map(RecordWriter::into_output).collect())
            })
    }

    fn extractor(&self) -> Extractor {
        Extractor::new()
            .invert(self.invert)
            .min_hits(self.min_hits.unwrap_or(1))
            .min_fraction(self.min_fraction)
    }

    fn settings(&self, pairing: Pairing) -> [(&'static str, serde_json::Value); 2] {
        [
            ("inverted", json!(self.invert)),
            ("paired", json!(pairing != Pairing::Single)),
        ]
    }

    fn writers(&self, context: &mut Context, pairing: Pairing) -> Result<Vec<RecordWriter>> {
        if self.logs.no_records {
            Ok(Vec::new())
        } else {
            context.record_writers(&self.to, pairing)
        }
    }

    fn by_names(&self, context: &mut Context, paths: &[PathBuf]) -> Result<()> {
        let Some(list) = self.names.as_ref().filter(|_| {
            !self.patterns.are_listed()
                && self.patterns.choice.is_empty()
                && !self.logs.are_wanted()
        }) else {
            return Err(Error::usage(
                "--names takes no patterns, and so has no hits to report",
            ));
        };
        context.reads([list].into_iter().chain(paths))?;
        let mut writers = self.writers(context, Pairing::Single)?;
        let listed = NameList::read(list, self.invert, &context.runtime)?;
        if listed.needs_records() {
            context.read_twice(paths)?;
        }
        let names = listed.resolve(paths, &context.runtime)?;
        let written = names.extract(paths, writers.first_mut(), &context.runtime)?;
        names.warn_of_unmatched(&list.to_string_lossy(), &context.runtime);
        Output::finish_all(writers.into_iter().map(RecordWriter::into_output))?;
        context.note_after_results(format_args!(
            "{} kept",
            counted(written.iter().sum::<u64>(), "record")
        ));
        Ok(())
    }

    fn search_sources(&self, context: &mut Context) -> Result<()> {
        let database = context.database()?;
        let columns = Columns::named(database.contents(), &self.patterns.choice.samples.samples)?;
        let (matcher, selection) = self.patterns.matcher(context, true)?;
        // A sample without a pattern has only reads that -v keeps.
        let is_every = self.all_samples || self.invert;
        let samples = samples_to_search(
            &database,
            &columns,
            (!is_every).then_some((&matcher, selection.as_ref())),
        )?;
        let searched = counted(samples.len(), "sample");
        let skipped = grouped(columns.len() - samples.len());
        let sources = SourceSearch::locate(&database, samples, self.root.as_deref())?;
        context.runtime.note(format_args!(
            "searching {searched}; skipped {skipped} that hold no pattern"
        ));
        context.reads(sources.paths())?;
        if self.mates {
            context.read_twice(sources.paths())?;
        }
        let folder = self.out_dir.as_deref().filter(|_| !self.logs.no_records);
        if let Some(folder) = folder.filter(|folder| {
            folder
                .read_dir()
                .is_ok_and(|mut entries| entries.next().is_some())
        }) {
            context.runtime.warn(format_args!(
                "{} is not empty; what it holds for the skipped samples stays",
                folder.display()
            ));
        }
        self.logs
            .around(context, &matcher, &self.settings(Pairing::Single), |pass| {
                sources
                    .extract(&self.extractor(), pass, folder, self.mates)
                    .map(|()| Vec::new())
            })
    }
}
