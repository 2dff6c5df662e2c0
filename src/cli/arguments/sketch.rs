//! What the commands that count in a countgraph share: its size, and the summary of their reads.

use std::path::PathBuf;

use clap::Args;

use super::{kmer_length, positive, size};
use crate::cli::commands::index::user;
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::database::report_fullness;
use crate::error::{Error, Result};
use crate::index::CountgraphSaver;
use crate::number::Fraction;
use crate::reads::{Flow, ReadWriter, Report};
use crate::sketch::{Countgraph, CountgraphOptions};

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
    #[arg(long, value_name = "F", requires = "kmers", help_heading = SIZE)]
    fp_rate: Option<Fraction>,
    /// The number of tables [default: 4]
    #[arg(short = 'N', long, value_name = "N", value_parser = positive, help_heading = SIZE)]
    tables: Option<u64>,
    /// Count only to 15, in half the memory
    #[arg(long, help_heading = SIZE)]
    small_count: bool,
}

impl ShapeArguments {
    pub(in crate::cli) fn is_sized(&self) -> bool {
        let sizes = [self.table_size, self.graph_bytes, self.kmers, self.tables];
        self.small_count || sizes.iter().any(Option::is_some)
    }

    pub(in crate::cli) fn options(&self) -> CountgraphOptions {
        let mut options = CountgraphOptions::new().small_counts(self.small_count);
        if let Some(k) = self.k {
            options = options.k(k);
        }
        if let Some(tables) = self.tables {
            options = options.tables(tables);
        }
        match (self.table_size, self.graph_bytes, self.kmers) {
            (Some(cells), ..) => options.cells(cells),
            (_, Some(bytes), _) => options.bytes(bytes),
            (.., Some(kmers)) => options.kmers(kmers, self.fp_rate.unwrap_or(Fraction::percent(1))),
            _ => options,
        }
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
    pub(in crate::cli) fn graph(
        &self,
        context: &mut Context,
        default_k: usize,
    ) -> Result<Countgraph> {
        if let Some(name) = &self.save {
            context.outlasts_stdout();
            saver(context)?.check_name(name)?;
        }
        let Some(name) = &self.countgraph else {
            return self.shape.options().create(default_k);
        };
        let graph = context.database()?.copy_countgraph(name)?;
        if self.shape.is_sized() || self.shape.k.is_some_and(|k| k != graph.k()) {
            return Err(Error::usage(format_args!(
                "the countgraph '{name}' has its own size, and k = {}",
                graph.k()
            )));
        }
        Ok(graph)
    }

    pub(in crate::cli) fn open_report(&self, context: &mut Context) -> Result<Option<Report>> {
        self.report
            .as_deref()
            .map(|path| context.report(path))
            .transpose()
    }

    /// Saves the graph if asked, publishes the outputs, and sums up.
    pub(in crate::cli) fn finish(
        &self,
        context: &mut Context,
        writer: ReadWriter,
        report: Option<Report>,
        graph: Option<Countgraph>,
    ) -> Result<()> {
        let rate = graph.as_ref().map(Countgraph::false_positive_rate);
        if let Some((name, graph)) = self.save.as_ref().zip(graph) {
            saver(context)?.save(name, &graph)?;
        }
        let flow = match report {
            Some(report) => writer.finish_with_report(report, rate)?,
            None => writer.finish()?,
        };
        note_flow(context, &flow);
        if let Some(rate) = rate {
            report_fullness("the countgraph", rate, &context.runtime);
        }
        Ok(())
    }
}

/// Stores countgraphs in the command's database.
pub(in crate::cli) fn saver(context: &Context) -> Result<CountgraphSaver> {
    let saver = CountgraphSaver::new(context.database_path()?);
    Ok(saver.creator(user()).with_runtime(context.runtime.clone()))
}

pub(in crate::cli) fn note_flow(context: &Context, flow: &Flow) {
    let mut summary = format!(
        "kept {} of {} and {} of {}",
        grouped(flow.reads_written()),
        counted(flow.reads(), "read"),
        grouped(flow.bases_written()),
        counted(flow.bases(), "base")
    );
    if flow.reads_trimmed() > 0 {
        summary += &format!("; {} trimmed", grouped(flow.reads_trimmed()));
    }
    if flow.orphans() > 0 {
        summary += &format!(
            "; {} without a mate (--orphans keeps those)",
            grouped(flow.orphans())
        );
    }
    context.note_after_results(summary);
}
