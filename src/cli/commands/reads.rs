use std::path::PathBuf;

use clap::{Args, Subcommand};

use crate::cli::arguments::records::{ReadArguments, RecordArguments};
use crate::cli::arguments::sketch::note_flow;
use crate::cli::arguments::{OutputArguments, TableArguments, count};
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::error::Result;
use crate::reads::{self, ReadFilter, keep_pairs};
use crate::seqio::{Format, Pairing};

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
        match self.action {
            Action::Interleave {
                first,
                second,
                keep_names,
                to,
            } => {
                let reads = reads::Reads::paired(first, second);
                write_pairs(context, &reads, !keep_names, [to.output, None, None])
            }
            Action::Split {
                from,
                output,
                second_output,
                orphans,
            } => {
                let reads = match orphans {
                    Some(_) => reads::Reads::mixed(from.files),
                    None => reads::Reads::interleaved(from.files),
                };
                write_pairs(
                    context,
                    &reads,
                    false,
                    [Some(output), Some(second_output), orphans],
                )
            }
            Action::Pairs { from, to, orphans } => {
                let reads = reads::Reads::mixed(from.files);
                write_pairs(context, &reads, false, [to.output, None, orphans])
            }
            Action::Fasta { from, to, drop_n } => {
                let filter = ReadFilter::new().drop_n(drop_n);
                write_filtered(context, &filter, from, to, Some(Format::Fasta))
            }
            Action::Long {
                from,
                to,
                min_length,
            } => {
                let filter = ReadFilter::new().min_length(min_length);
                write_filtered(context, &filter, from, to, None)
            }
            Action::Sample {
                from,
                to,
                number,
                seed,
            } => {
                let reads = from.reads(Pairing::Mixed)?;
                context.reads(reads.paths())?;
                let mut writer = context.read_writer(&to, &reads, None)?;
                let seen = reads::sample(&reads, number, seed, &mut writer, &context.runtime)?;
                writer.finish()?;
                let kept = grouped(number.min(seen));
                context.note_after_results(format_args!(
                    "kept {kept} of {}",
                    counted(seen, "fragment")
                ));
                Ok(())
            }
            Action::Stats { from, table } => {
                context.reads(&from.files)?;
                let mut table = context.table(&table)?;
                reads::write_stats(
                    &reads::Reads::single(from.files),
                    &mut table,
                    &context.runtime,
                )?;
                table.finish()
            }
        }
    }
}

fn write_pairs(
    context: &mut Context,
    reads: &reads::Reads,
    adds_marks: bool,
    [first, second, orphans]: [Option<PathBuf>; 3],
) -> Result<()> {
    context.reads(reads.paths())?;
    let mut writer = context.open_reads(
        first.as_deref(),
        second.as_deref(),
        orphans.as_deref(),
        None,
    )?;
    keep_pairs(reads, adds_marks, &mut writer, &context.runtime)?;
    note_flow(context, &writer.finish()?);
    Ok(())
}

fn write_filtered(
    context: &mut Context,
    filter: &ReadFilter,
    from: Files,
    to: OutputArguments,
    format: Option<Format>,
) -> Result<()> {
    context.reads(&from.files)?;
    let mut writer = context.open_reads(to.output.as_deref(), None, None, format)?;
    filter.filter(
        &reads::Reads::single(from.files),
        &mut writer,
        &context.runtime,
    )?;
    note_flow(context, &writer.finish()?);
    Ok(())
}
