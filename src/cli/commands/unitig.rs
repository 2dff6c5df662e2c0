use clap::{Args, ValueEnum};

use crate::cli::arguments::{ChoiceArguments, OutputArguments, QueryArguments, count};
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::database::lookup::LookupBuffers;
use crate::error::{Error, Result};
use crate::export::UnitigWriter;
use crate::files::format_extension;
use crate::seqio::Sequences;

/// Give the unitigs that hold some k-mers, or all of them
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite unitig -d lab.kmdb --set markers --min-length 200 -o markers.fa
  kmerlite unitig -d lab.kmdb -f gene.fa --radius 2 -o around.gfa")]
pub(crate) struct Unitig {
    #[command(flatten)]
    queries: QueryArguments,
    /// Also the unitigs within N links of those
    #[arg(long, value_name = "N", value_parser = count)]
    radius: Option<u64>,
    /// Only unitigs of at least L bases
    #[arg(long, value_name = "L", default_value = "0", hide_default_value = true, value_parser = count)]
    min_length: u64,
    #[command(flatten)]
    to: OutputArguments,
    /// How to write it [default: fasta, or as the extension says]
    #[arg(long, ignore_case = true)]
    format: Option<UnitigFormat>,
    #[command(flatten)]
    choice: ChoiceArguments,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
enum UnitigFormat {
    Fasta,
    Gfa,
}

impl Unitig {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        if self.radius.is_some() && self.queries.is_empty() {
            return Err(Error::usage("--radius needs a k-mer to start from"));
        }
        let selection = context.select(&self.choice)?;
        let path = self.to.output.as_deref();
        let model = selection.database().model();
        let queries = (!self.queries.is_empty())
            .then(|| context.queries(&self.queries, model.k()))
            .transpose()?;
        let is_gfa = self.format.map_or_else(
            || {
                context
                    .target(path)
                    .is_some_and(|path| format_extension(&path) == "gfa")
            },
            |format| format == UnitigFormat::Gfa,
        );
        let mut writer =
            UnitigWriter::new(context.output(path)?, selection.database().k(), is_gfa)?;
        let sum_up = |unitigs: &Sequences, (buffers, totals): &mut (LookupBuffers, Vec<u128>)| {
            totals.clear();
            selection.profile(buffers, unitigs, |_, profile| totals.push(profile.total()))
        };
        let mut write = |unitigs: &Sequences, (_, totals): &mut (LookupBuffers, Vec<u128>)| {
            writer.write(unitigs, totals)
        };
        if let Some(queries) = queries {
            let mut kmers = Vec::new();
            context.for_each_kmer(queries, model, |kmer| {
                kmers.push(kmer);
                Ok(())
            })?;
            context.runtime.stage("walking", None);
            let unitigs = selection.unitigs_around(
                &kmers,
                self.radius.unwrap_or(0),
                self.min_length as usize,
            )?;
            let mut sums = Default::default();
            sum_up(&unitigs, &mut sums)?;
            write(&unitigs, &mut sums)?;
        } else {
            selection.unitig_batches(self.min_length as usize, &sum_up, &mut write)?;
        }
        let unitigs = writer.unitigs;
        let bases = writer.bases;
        writer.into_output()?.finish()?;
        note_unitigs(
            context,
            unitigs,
            self.min_length,
            format_args!(
                "{} of {} bases in all",
                counted(unitigs, "unitig"),
                grouped(bases)
            ),
        );
        Ok(())
    }
}

pub(super) fn note_unitigs(
    context: &Context,
    unitigs: u64,
    min_length: u64,
    summary: std::fmt::Arguments,
) {
    match (unitigs, min_length) {
        (0, 0) => context.note_after_results("no unitigs: none of the k-mers is in the chosen graph"),
        (0, _) => context.note_after_results(format_args!("no unitigs of {min_length} bases or more are in the chosen graph; --min-length sets that")),
        _ => context.note_after_results(summary),
    }
}
