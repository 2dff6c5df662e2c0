//! What the commands that count in a countgraph share: its size, and the summary of their reads.

use std::path::PathBuf;

use clap::Args;

use crate::cli::commands::index::user;
use crate::cli::arguments::{fraction, kmer_length, positive, size};
use crate::cli::context::Context;
use crate::reads::report::Report;
use crate::cli::{counted, grouped};
use crate::error::{Error, Result};
use crate::files::Output;
use crate::format::countgraph::{StoredCountgraph, report_fullness};
use crate::index::store_countgraph;
use crate::number::Number;
use crate::reads::filter::{Flow, ReadSink};
use crate::sketch::{Cell, Countgraph, Shape, Sizing};

const SIZE: &str = "The countgraph";

#[derive(Args)]
pub(in crate::cli) struct ShapeArguments {
    /// The length of a k-mer
    #[arg(short, long = "kmer-size", value_parser = kmer_length)]
    pub(in crate::cli) k: Option<usize>,
    /// The cells in each table [default: 1e8]
    #[arg(short = 'x', long, value_name = "SIZE", value_parser = positive, group = "sizing", help_heading = SIZE)]
    table_size: Option<u64>,
    /// Instead, the memory of all tables
    #[arg(short = 'M', long, value_name = "SIZE", value_parser = size, group = "sizing", help_heading = SIZE)]
    graph_bytes: Option<u64>,
    /// Instead, the distinct k-mers to expect
    #[arg(short = 'U', long, value_name = "N", value_parser = positive, group = "sizing", help_heading = SIZE)]
    kmers: Option<u64>,
    /// With -U: the false-positive rate to size for [default: 0.01]
    #[arg(long, value_name = "F", value_parser = fraction, requires = "kmers", help_heading = SIZE)]
    fp_rate: Option<Number>,
    /// The number of tables [default: 4]
    #[arg(short = 'N', long, value_name = "N", value_parser = positive, help_heading = SIZE)]
    tables: Option<u64>,
    /// Count only to 15, in half the memory
    #[arg(long, help_heading = SIZE)]
    small_count: bool,
}

impl ShapeArguments {
    pub(in crate::cli) fn is_sized(&self) -> bool {
        self.table_size
            .or(self.graph_bytes)
            .or(self.kmers)
            .or(self.tables)
            .is_some()
            || self.small_count
    }

    pub(in crate::cli) fn shape(&self, default_k: usize, is_presence: bool) -> Result<Shape> {
        let sizing = match (self.graph_bytes, self.kmers) {
            (Some(bytes), _) => Sizing::Bytes(bytes),
            (_, Some(kmers)) => Sizing::Kmers(kmers, self.fp_rate.map_or(0.01, Number::to_f64)),
            _ => Sizing::Cells(self.table_size.unwrap_or(100_000_000)),
        };
        let cell = if is_presence {
            Cell::Bit
        } else if self.small_count {
            Cell::Nibble
        } else {
            Cell::Byte
        };
        Shape::new(
            self.k.unwrap_or(default_k),
            cell,
            self.tables.unwrap_or(4),
            sizing,
        )
    }
}

/// A countgraph that reads are counted in as they pass, and their summary.
#[derive(Args)]
pub(in crate::cli) struct SketchArguments {
    /// Use this countgraph of the database; one that is counted in is a copy
    #[arg(long, value_name = "GRAPH")]
    pub(in crate::cli) countgraph: Option<String>,
    /// Store the countgraph in the database afterwards
    #[arg(long, value_name = "NAME")]
    pub(in crate::cli) save: Option<String>,
    /// Also write the summary; JSON if FILE ends in .json
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    pub(in crate::cli) shape: ShapeArguments,
}

impl SketchArguments {
    /// The graph to count in.
    pub(in crate::cli) fn graph(&self, context: &mut Context, default_k: usize) -> Result<Countgraph> {
        if let Some(name) = &self.save {
            context.outlasts_stdout();
            if context.database_path()?.exists() {
                context.database()?.contents().check_countgraph_name(name)?;
            }
        }
        let Some(name) = &self.countgraph else {
            return Countgraph::new(self.shape.shape(default_k, false)?);
        };
        let graph = context.database()?.contents().countgraph(name)?.unpack()?;
        if self.shape.is_sized() || self.shape.k.is_some_and(|k| k != graph.shape.k as usize) {
            return Err(Error::usage(format_args!(
                "the countgraph '{name}' has its own size, and k = {}",
                graph.shape.k
            )));
        }
        Ok(graph)
    }

    pub(in crate::cli) fn open_report(&self, context: &mut Context) -> Result<Option<Report>> {
        self.report
            .as_deref()
            .map(|path| Report::create(path, context))
            .transpose()
    }

    /// Saves the graph if asked, publishes the outputs, and sums up.
    pub(in crate::cli) fn finish(
        &self,
        context: &mut Context,
        sink: ReadSink,
        mut report: Option<Report>,
        graph: Option<Countgraph>,
    ) -> Result<()> {
        let flow = sink.flow;
        let rate = graph
            .as_ref()
            .map(|graph| graph.shape.false_positive_rate(graph.occupied()));
        if let Some((name, graph)) = self.save.as_ref().zip(graph) {
            store_countgraph(
                &context.database_path()?,
                name,
                StoredCountgraph::pack(&graph, &context.runtime)?,
                user(),
                &context.runtime,
            )?;
        }
        if let Some(report) = &mut report {
            report.facts(&[
                ("reads", flow.reads.into()),
                ("bases", flow.bases.into()),
                ("reads_written", flow.reads_written.into()),
                ("bases_written", flow.bases_written.into()),
                ("reads_trimmed", flow.reads_trimmed.into()),
                ("orphans", flow.orphans.into()),
            ])?;
            report.facts(
                rate.map(|rate| ("false_positive_rate", rate.into()))
                    .as_slice(),
            )?;
        }
        let report = report.map(Report::into_output).transpose()?;
        Output::finish_all(sink.into_outputs().chain(report))?;
        note_flow(context, &flow);
        rate.into_iter()
            .for_each(|rate| report_fullness("the countgraph", rate, &context.runtime));
        Ok(())
    }
}

pub(in crate::cli) fn note_flow(context: &Context, flow: &Flow) {
    let mut summary = format!(
        "kept {} of {}",
        grouped(flow.reads_written),
        counted(flow.reads, "read")
    );
    summary += &format!(
        " and {} of {}",
        grouped(flow.bases_written),
        counted(flow.bases, "base")
    );
    for (reads, what) in [
        (flow.reads_trimmed, "trimmed"),
        (flow.orphans, "without a mate (--orphans keeps those)"),
    ]
    .into_iter()
    .filter(|&(reads, _)| reads > 0)
    {
        summary += &format!("; {} {what}", grouped(reads));
    }
    context.note_after_results(summary);
}
