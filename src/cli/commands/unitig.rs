use std::io::Write;

use clap::{Args, ValueEnum};

use crate::cli::arguments::{ChoiceArguments, OutputArguments, QueryArguments, count};
use crate::cli::context::Context;
use crate::cli::table::write_ratio;
use crate::cli::{counted, grouped};
use crate::database::lookup::Profiler;
use crate::error::{Error, Result};
use crate::graph::Links;
use crate::seqio::{Output, Sequences, format_extension};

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
    /// [default: fasta, or as the extension says]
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
        let (selection, path) = (context.select(&self.choice)?, self.to.output.as_deref());
        let kmers = (!self.queries.is_empty())
            .then(|| context.kmers(&self.queries, selection.database().model()))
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
        let sum_up = |unitigs: &Sequences, (profiler, totals): &mut (Profiler, Vec<u128>)| {
            totals.clear();
            selection.profile(profiler, unitigs, |_, profile| totals.push(profile.total()))
        };
        let mut write = |unitigs: &Sequences, (_, totals): &mut (Profiler, Vec<u128>)| {
            writer.write(unitigs, totals)
        };
        if let Some(kmers) = kmers {
            context.runtime.stage("walking", None);
            let (unitigs, mut sums) = (
                selection.unitigs_around(
                    &kmers,
                    self.radius.unwrap_or(0),
                    self.min_length as usize,
                )?,
                Default::default(),
            );
            sum_up(&unitigs, &mut sums)?;
            write(&unitigs, &mut sums)?;
        } else {
            selection.unitig_batches(self.min_length as usize, &sum_up, &mut write)?;
        }
        let (unitigs, bases) = (writer.unitigs, writer.bases);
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

/// Numbers unitigs from 0, and writes them with BCALM's fields.
pub(super) struct UnitigWriter {
    output: Output,
    k: usize,
    /// Only for GFA.
    links: Option<Links>,
    unitigs: u64,
    bases: u64,
}

impl UnitigWriter {
    pub(super) fn new(mut output: Output, k: usize, is_gfa: bool) -> Result<Self> {
        output.write(if is_gfa { b"H\tVN:Z:1.0\n" } else { b"" })?;
        Ok(Self {
            output,
            k,
            links: is_gfa.then(|| Links::new(k)),
            unitigs: 0,
            bases: 0,
        })
    }

    pub(super) fn write(&mut self, unitigs: &Sequences, totals: &[u128]) -> Result<()> {
        let mut fields = Vec::new();
        for (index, &total) in totals.iter().enumerate() {
            let (id, sequence) = (self.unitigs, unitigs.get(index));
            let (length, mut mean) = (sequence.len(), Vec::new());
            write_ratio(total, (length + 1 - self.k) as u128, &mut mean);
            fields.clear();
            if let Some(links) = &mut self.links {
                links.add(id, sequence);
                write!(fields, "\tLN:i:{length}\tKC:i:{total}\tkm:f:").ok();
                // Bandage takes its depth from DP before KC, which it would divide by bases.
                let parts = [b"S\t", id.to_string().as_bytes(), b"\t"].concat();
                [&parts, sequence, &fields, &mean, b"\tDP:f:", &mean, b"\n"]
                    .iter()
                    .try_for_each(|part| self.output.write(part))?;
            } else {
                write!(fields, ">{id} LN:i:{length} KC:i:{total} km:f:").ok();
                [&fields[..], &mean, b"\n", sequence, b"\n"]
                    .iter()
                    .try_for_each(|part| self.output.write(part))?;
            }
            (self.unitigs, self.bases) = (id + 1, self.bases + length as u64);
        }
        Ok(())
    }

    pub(super) fn into_output(mut self) -> Result<Output> {
        if let Some(links) = self.links {
            links.for_each(|from, to| {
                self.output.write(
                    format!(
                        "L\t{}\t{}\t{}\t{}\t{}M\n",
                        from.0,
                        from.1.sign(),
                        to.0,
                        to.1.sign(),
                        self.k - 1
                    )
                    .as_bytes(),
                )
            })?;
        }
        Ok(self.output)
    }
}
