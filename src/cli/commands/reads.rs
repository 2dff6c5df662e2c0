use std::path::PathBuf;

use clap::{Args, Subcommand};

use crate::cli::arguments::sketch::note_flow;
use crate::cli::arguments::{
    OutputArguments, ReadArguments, RecordArguments, TableArguments, count,
};
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::error::Result;
use crate::files::Output;
use crate::reads::filter::ReadSink;
use crate::reads::plain;
use crate::runtime::Runtime;
use crate::seqio::{Format, FragmentReader, Pairing, RecordWriter};
use crate::tabular::Column;

/// Interleave, split, filter, sample and count reads
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite reads interleave A_1.fq.gz A_2.fq.gz -o A.fq.gz
  kmerlite reads sample -n 100k --seed 1 A.fq.gz")]
pub(crate) struct Reads {
    #[command(subcommand)]
    action: Action,
}

#[derive(Args)]
struct Files {
    /// Sequence files
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
}

#[derive(Subcommand)]
enum Action {
    /// Join two files of mates into one
    #[command(after_help = "Example:\n  kmerlite reads interleave A_1.fq.gz A_2.fq.gz -o A.fq.gz")]
    Interleave {
        /// The first mates
        #[arg(value_name = "R1")]
        first: PathBuf,
        /// Their second mates
        #[arg(value_name = "R2")]
        second: PathBuf,
        /// Add no /1 and /2 to headers that lack a mate's mark
        #[arg(long)]
        keep_names: bool,
        #[command(flatten)]
        to: OutputArguments,
    },
    /// Part interleaved mates into two files
    #[command(after_help = "Example:\n  kmerlite reads split A.fq.gz -o A_1.fq.gz -O A_2.fq.gz")]
    Split {
        #[command(flatten)]
        from: Files,
        /// The file for the first mates
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        /// The file for the second mates
        #[arg(short = 'O', long, value_name = "FILE")]
        second_output: PathBuf,
        /// The file for reads without a mate, which are otherwise an error
        #[arg(long, value_name = "FILE")]
        orphans: Option<PathBuf>,
    },
    /// Keep the whole pairs of a file that also has single reads
    #[command(
        after_help = "Example:\n  kmerlite reads pairs mixed.fq -o pairs.fq --orphans single.fq"
    )]
    Pairs {
        #[command(flatten)]
        from: Files,
        #[command(flatten)]
        to: OutputArguments,
        /// The file for reads without a mate
        #[arg(long, value_name = "FILE")]
        orphans: Option<PathBuf>,
    },
    /// Write reads as FASTA
    #[command(after_help = "Example:\n  kmerlite reads fasta A.fq.gz --drop-n -o A.fa")]
    Fasta {
        #[command(flatten)]
        from: Files,
        #[command(flatten)]
        to: OutputArguments,
        /// Leave out reads with an N
        #[arg(long)]
        drop_n: bool,
    },
    /// Keep the long reads
    #[command(after_help = "Example:\n  kmerlite reads long contigs.fa --min-length 1k -o long.fa")]
    Long {
        #[command(flatten)]
        from: Files,
        #[command(flatten)]
        to: OutputArguments,
        /// The fewest bases
        #[arg(long, value_name = "L", default_value = "200", value_parser = count)]
        min_length: u64,
    },
    /// Keep a uniform sample, with pairs whole
    #[command(
        after_help = "Example:\n  kmerlite reads sample -n 100k --seed 1 A.fq.gz -o few.fq.gz"
    )]
    Sample {
        #[command(flatten)]
        from: ReadArguments,
        #[command(flatten)]
        to: RecordArguments,
        /// How many reads or pairs
        #[arg(short, long, value_name = "N", default_value = "100k", value_parser = count)]
        number: u64,
        /// The same seed gives the same sample
        #[arg(long, value_name = "S", default_value = "0", value_parser = count)]
        seed: u64,
    },
    /// Count reads and bases
    #[command(after_help = "Example:\n  kmerlite reads stats reads/*.fq.gz")]
    Stats {
        #[command(flatten)]
        from: Files,
        #[command(flatten)]
        table: TableArguments,
    },
}

impl Reads {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let pairs = |reader: FragmentReader, sink: &mut ReadSink, runtime: &Runtime| {
            plain::pairs(reader, false, sink, runtime)
        };
        match self.action {
            Action::Interleave {
                first,
                second,
                keep_names,
                to,
            } => {
                let route = Route {
                    pairing: Pairing::TwoFiles,
                    ..Route::new(vec![first, second], to.output)
                };
                route.run(context, |reader, sink, runtime| {
                    plain::pairs(reader, !keep_names, sink, runtime)
                })
            }
            Action::Split {
                from,
                output,
                second_output,
                orphans,
            } => {
                let pairing = if orphans.is_some() {
                    Pairing::Mixed
                } else {
                    Pairing::Interleaved
                };
                Route {
                    pairing,
                    second: Some(second_output),
                    orphans,
                    ..Route::new(from.files, Some(output))
                }
                .run(context, pairs)
            }
            Action::Pairs { from, to, orphans } => Route {
                pairing: Pairing::Mixed,
                orphans,
                ..Route::new(from.files, to.output)
            }
            .run(context, pairs),
            Action::Fasta { from, to, drop_n } => {
                let is_kept = |read: &[u8]| !drop_n || memchr::memchr2(b'N', b'n', read).is_none();
                Route {
                    format: Some(Format::Fasta),
                    ..Route::new(from.files, to.output)
                }
                .run(context, |reader, sink, runtime| {
                    plain::filter(reader, is_kept, sink, runtime)
                })
            }
            Action::Long {
                from,
                to,
                min_length,
            } => Route::new(from.files, to.output).run(context, |reader, sink, runtime| {
                plain::filter(
                    reader,
                    |read| read.len() as u64 >= min_length,
                    sink,
                    runtime,
                )
            }),
            Action::Sample {
                from,
                to,
                number,
                seed,
            } => {
                let (paths, pairing) = from.paths(Pairing::Mixed)?;
                context.reads(&paths)?;
                let mut writers = context.record_writers(&to, pairing)?;
                let seen = plain::sample(
                    FragmentReader::new(&paths, pairing, &context.runtime),
                    number,
                    seed,
                    &mut writers,
                    &context.runtime,
                )?;
                Output::finish_all(writers.into_iter().map(RecordWriter::into_output))?;
                context.note_after_results(format_args!(
                    "kept {} of {}",
                    grouped(number.min(seen)),
                    counted(seen, "fragment")
                ));
                Ok(())
            }
            Action::Stats { from, table } => {
                context.reads(&from.files)?;
                let mut table = context.table(&table)?;
                table.begin([
                    Column::text("file"),
                    Column::integer("reads"),
                    Column::integer("bases"),
                    Column::real("mean"),
                    Column::integer("shortest"),
                    Column::integer("longest"),
                ])?;
                for path in &from.files {
                    let plain::Lengths {
                        reads,
                        bases,
                        shortest,
                        longest,
                    } = plain::lengths(path, &context.runtime)?;
                    table.row(|row| {
                        row.text(path.display().to_string())
                            .counts(&[reads, bases])
                            .ratio(bases, reads)
                            .counts(&[shortest, longest])
                    })?;
                }
                table.finish()
            }
        }
    }
}

/// Where reads come from and go to.
#[derive(Default)]
struct Route {
    inputs: Vec<PathBuf>,
    pairing: Pairing,
    first: Option<PathBuf>,
    second: Option<PathBuf>,
    orphans: Option<PathBuf>,
    format: Option<Format>,
}

impl Route {
    fn new(inputs: Vec<PathBuf>, first: Option<PathBuf>) -> Self {
        Self {
            inputs,
            first,
            ..Self::default()
        }
    }

    fn run(
        self,
        context: &mut Context,
        pass: impl FnOnce(FragmentReader, &mut ReadSink, &Runtime) -> Result<()>,
    ) -> Result<()> {
        context.reads(&self.inputs)?;
        let mut open = |path: Option<PathBuf>| context.record_writer(path.as_deref(), self.format);
        let writers = [self.first]
            .into_iter()
            .chain(self.second.map(Some))
            .map(&mut open)
            .collect::<Result<_>>()?;
        let mut sink = ReadSink::new(
            writers,
            self.orphans.map(|path| open(Some(path))).transpose()?,
        );
        pass(
            FragmentReader::new(&self.inputs, self.pairing, &context.runtime),
            &mut sink,
            &context.runtime,
        )?;
        let flow = sink.flow;
        Output::finish_all(sink.into_outputs())?;
        note_flow(context, &flow);
        if flow.reads > 0 && flow.orphans == flow.reads {
            context
                .runtime
                .warn("no two neighbouring reads are named as mates 1 and 2");
        }
        Ok(())
    }
}
