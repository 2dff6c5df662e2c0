use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::sketch::SketchArguments;
use crate::cli::arguments::{ReadArguments, RecordArguments, SampleArguments, count};
use crate::cli::context::Context;
use crate::database::count_source::CountSource;
use crate::error::{Error, Result};
use crate::index::{DEFAULT_K, count_files};
use crate::kmer::Model;
use crate::reads::filter::{ReadSink, Trimmer};
use crate::seqio::{FragmentReader, Pairing};

/// Cut reads at their first rare k-mer
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite trim -d lab.kmdb -S A1 -o trimmed.fq.gz A1.fq.gz
  kmerlite trim -k 20 --streaming -V -o trimmed.fq.gz soil.fq.gz

The counts are the database's, summed over -S, or those of --countgraph. With -k and no -d, or
with --streaming, they are the reads' own.")]
pub(crate) struct Trim {
    #[command(flatten)]
    reads: ReadArguments,
    /// A k-mer is rare if its count is under this [default: 2; with --stop, none is]
    #[arg(short = 'C', long, value_name = "N", value_parser = count)]
    cutoff: Option<u64>,
    /// Leave reads whose median count is under -Z as they are, as for a metagenome
    #[arg(short = 'V', long)]
    variable_coverage: bool,
    /// The median count at which a read is deep enough to trim
    #[arg(short = 'Z', long, value_name = "N", default_value = "20", value_parser = count)]
    coverage: u64,
    /// Count in a countgraph while trimming, in one pass and a bit
    #[arg(long, conflicts_with_all = ["stop", "samples"])]
    streaming: bool,
    /// Cut at the k-mers of this set
    #[arg(long, value_name = "SET")]
    stop: Option<String>,
    /// Of paired reads, write those whose mate was dropped here
    #[arg(long, value_name = "FILE")]
    orphans: Option<PathBuf>,
    #[command(flatten)]
    samples: SampleArguments,
    #[command(flatten)]
    to: RecordArguments,
    #[command(flatten)]
    sketch: SketchArguments,
}

impl Trim {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        if !self.streaming && (self.sketch.shape.is_sized() || self.sketch.save.is_some()) {
            return Err(Error::usage(
                "only --streaming counts in a countgraph that can be sized or saved; without it, counts are exact",
            ));
        }
        let (paths, pairing) = self.reads.paths(if self.streaming {
            Pairing::Mixed
        } else {
            Pairing::Single
        })?;
        context.reads(&paths)?;
        let orphans = self
            .orphans
            .as_deref()
            .map(|path| context.record_writer(Some(path), self.to.format()))
            .transpose()?;
        let mut sink = ReadSink::new(context.record_writers(&self.to, pairing)?, orphans);
        let report = self.sketch.open_report(context)?;
        let runtime = context.runtime.clone();
        let reader = FragmentReader::new(&paths, pairing, &runtime);
        let trimmer = |k| Trimmer {
            k,
            cutoff: self.cutoff.unwrap_or(2),
            coverage: self.coverage,
            is_variable: self.variable_coverage,
            stop: None,
        };
        let needs_database = context.names_database()
            || self.stop.is_some()
            || self.sketch.countgraph.is_some()
            || !self.samples.samples.is_empty();
        let mut graph = None;
        if self.streaming {
            let graph = graph.insert(self.sketch.graph(context, DEFAULT_K)?);
            trimmer(graph.shape.k as usize).trim_streaming(graph, reader, &mut sink, &runtime)?;
        } else if let Some(k) = self.sketch.shape.k.filter(|_| !needs_database) {
            let bytes = context.read_twice(&paths)?;
            let counts = count_files(&paths, Model::new(k)?.scheme(), &runtime)?;
            runtime.stage("trimming", Some(bytes));
            trimmer(k).trim(
                Some(&CountSource::of_table(&counts)),
                reader,
                &mut sink,
                &runtime,
            )?;
        } else {
            context.database_path().map_err(|_| {
                Error::usage(
                    "name the counts to trim by: a database with -d, or the reads' own with -k",
                )
            })?;
            let database = context.database()?;
            let stop = self
                .stop
                .as_deref()
                .map(|name| database.contents().set(name))
                .transpose()?;
            let uses_counts = stop.is_none()
                || self.cutoff.is_some()
                || self.variable_coverage
                || self.sketch.countgraph.is_some();
            let measure = uses_counts
                .then(|| {
                    CountSource::new(
                        &database,
                        &self.samples.samples,
                        self.sketch.countgraph.as_deref(),
                    )
                })
                .transpose()?;
            let k = measure.as_ref().map_or(database.k(), CountSource::k);
            if let Some(other) = self
                .sketch
                .shape
                .k
                .into_iter()
                .chain(stop.map(|_| database.k()))
                .find(|&other| other != k)
            {
                return Err(Error::usage(format_args!(
                    "the counts are of {k}-mers, which does not go with k = {other}"
                )));
            }
            Trimmer {
                stop: stop.map(AsRef::as_ref),
                ..trimmer(k)
            }
            .trim(measure.as_ref(), reader, &mut sink, &runtime)?;
        }
        self.sketch.finish(context, sink, report, graph)
    }
}
