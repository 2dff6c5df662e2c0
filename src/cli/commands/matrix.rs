use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::unitig::note_unitigs;
use crate::cli::arguments::{ChoiceArguments, QueryArguments, TableArguments, count, fraction};
use crate::cli::context::Context;
use crate::cli::counted;
use crate::database::Columns;
use crate::database::lookup::{LookupBuffers, QueryCounts};
use crate::error::Result;
use crate::export::UnitigWriter;
use crate::files::Output;
use crate::number::Number;
use crate::number::write_ratio;
use crate::select::Selection;
use crate::seqio::{Batch, Sequences};
use crate::tabular::{Column, ColumnKind, Layout, RowWriter, TableWriter};

/// Give each unitig's abundance in each sample
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite matrix -d lab.kmdb --min-present 10% --min-absent 10% --fasta unitigs.fa -o unitigs.tsv
  kmerlite matrix -d lab.kmdb -f genes.fa --value presence --threshold 0.9")]
pub(crate) struct Matrix {
    /// Instead of the unitigs, the sequences of this file
    #[arg(short, long, value_name = "FILE", conflicts_with = "fasta")]
    file: Option<PathBuf>,
    /// Only rows of at least L bases [default: 2k - 1 for unitigs]
    #[arg(long, value_name = "L", value_parser = count)]
    min_length: Option<u64>,
    /// What a cell holds
    #[arg(long, default_value = "abundance", ignore_case = true)]
    value: Value,
    /// The abundance: the mean of all counts, or the median of those that are not zero
    #[arg(long, default_value = "mean", ignore_case = true)]
    metric: Metric,
    /// The share of its k-mers at which a row is present
    #[arg(long, value_name = "F", default_value = "0.8", value_parser = fraction)]
    threshold: Number,
    /// Give an abundance of 0 below this share of its k-mers
    #[arg(long, value_name = "F", default_value = "0", hide_default_value = true, value_parser = fraction)]
    min_fraction: Number,
    /// Name each row by its sequence instead of its id
    #[arg(long)]
    sequences: bool,
    /// Also write the unitigs, under their ids
    #[arg(long, value_name = "FILE")]
    fasta: Option<PathBuf>,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
}

#[derive(ValueEnum, Clone, Copy)]
enum Value {
    Abundance,
    Fraction,
    Both,
    Presence,
}

#[derive(ValueEnum, Clone, Copy)]
enum Metric {
    Mean,
    Median,
}

/// A batch's rows without their first cell, which waits for the unitigs' numbers.
#[derive(Default)]
struct Rendered {
    buffers: LookupBuffers,
    totals: Vec<u128>,
    cells: Vec<u8>,
    /// Where each row lies in `cells`.
    ranges: Vec<std::ops::Range<usize>>,
    text: Vec<u8>,
}

impl Matrix {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let selection = context.select(&self.choice)?;
        if self.file.is_some() {
            return self.of_sequences(context, &selection);
        }
        let k = selection.database().k();
        let width = selection.columns().len();
        let (mut table, layout) = self.table(context, &selection)?;
        let mut fasta = self
            .fasta
            .as_deref()
            .map(|path| UnitigWriter::new(context.output(Some(path))?, k, false))
            .transpose()?;
        let min_length = self.min_length.unwrap_or(2 * k as u64 - 1);
        let mut rows = 0_u64;
        let render = |unitigs: &Sequences,
                      Rendered {
                          buffers,
                          totals,
                          cells,
                          ranges,
                          ..
                      }: &mut Rendered| {
            totals.clear();
            cells.clear();
            ranges.clear();
            selection.profile(buffers, unitigs, |_, profile| {
                totals.push(profile.total());
                let start = cells.len();
                self.cells(profile, width, &mut layout.row_from(1, cells));
                ranges.push(start..cells.len());
            })
        };
        selection.unitig_batches(
            min_length as usize,
            &render,
            &mut |unitigs,
                  Rendered {
                      totals,
                      cells,
                      ranges,
                      text,
                      ..
                  }| {
                text.clear();
                for (index, range) in ranges.iter().enumerate() {
                    layout.row(text).text(if self.sequences {
                        unitigs.get(index).into()
                    } else {
                        std::borrow::Cow::from(rows.to_string().into_bytes())
                    });
                    text.extend_from_slice(&cells[range.clone()]);
                    rows += 1;
                }
                fasta
                    .iter_mut()
                    .try_for_each(|fasta| fasta.write(unitigs, totals))?;
                table.write(text)
            },
        )?;
        Output::finish_all(
            table
                .into_output()?
                .into_iter()
                .chain(fasta.map(UnitigWriter::into_output).transpose()?),
        )?;
        note_unitigs(
            context,
            rows,
            min_length,
            format_args!(
                "{} in {}",
                counted(rows, "unitig"),
                counted(width, "sample")
            ),
        );
        Ok(())
    }

    fn table(
        &self,
        context: &mut Context,
        selection: &Selection,
    ) -> Result<(TableWriter<'static>, std::sync::Arc<Layout>)> {
        let name = Column::text("unitig");
        let kind = match self.value {
            Value::Abundance | Value::Fraction => ColumnKind::Real,
            Value::Both => ColumnKind::Text,
            Value::Presence => ColumnKind::Integer,
        };
        let samples = selection.sample_names().map(|name| Column::new(name, kind));
        let mut table = context.table(&self.table)?;
        let layout = table.begin([name].into_iter().chain(samples))?;
        Ok((table, layout))
    }

    fn of_sequences(&self, context: &mut Context, selection: &Selection) -> Result<()> {
        // K-mers that are not chosen count as absent.
        let chosen = self
            .choice
            .has_conditions()
            .then(|| selection.to_table())
            .transpose()?;
        let width = selection.columns().len();
        let all = Columns::all(selection.columns().len());
        let (counts, columns) = chosen
            .as_ref()
            .map_or((selection.table(), selection.columns()), |chosen| {
                (&chosen.table, &all)
            });
        let mut queries = context.queries(
            &QueryArguments {
                sequences: Vec::new(),
                file: self.file.clone(),
            },
            0,
        )?;
        let (mut table, layout) = self.table(context, selection)?;
        context.runtime.pipeline(
            |(batch, ..): &mut (Batch, Sequences, Rendered)| queries.read(batch),
            |(batch, sequences, Rendered { buffers, text, .. })| {
                sequences.load_reads(batch)?;
                text.clear();
                buffers.profile(counts, columns, sequences, |index, profile| {
                    let record = batch.record(index);
                    let sequence = sequences.get(index);
                    if record.is_primary() && sequence.len() as u64 >= self.min_length.unwrap_or(0)
                    {
                        self.cells(
                            profile,
                            width,
                            layout.row(text).text(if self.sequences {
                                sequence
                            } else {
                                record.id()
                            }),
                        );
                    }
                })
            },
            |(.., rendered)| table.write(&rendered.text),
        )?;
        table.finish()
    }

    /// Ends `row` with a cell for each sample.
    fn cells(&self, profile: &mut QueryCounts, width: usize, row: &mut RowWriter) {
        for column in 0..width {
            let found = profile.abundance(column);
            let share = Number::ratio(found.found(), found.kmers().max(1));
            let kmers = u128::from(found.kmers());
            let (sum, terms) = match self.metric {
                _ if found.found() == 0 || !share.is_at_least(self.min_fraction) => (0, 1),
                Metric::Mean => (found.total(), kmers),
                Metric::Median => (profile.middle_counts(column, found.found()), 2),
            };
            match self.value {
                Value::Abundance => row.ratio(sum, terms),
                Value::Fraction => row.ratio(found.found(), kmers),
                Value::Presence => row.count(u8::from(
                    found.found() > 0 && share.is_at_least(self.threshold),
                )),
                Value::Both => row.plain(|text| {
                    write_ratio(sum, terms, text);
                    text.push(b';');
                    write_ratio(found.found().into(), kmers, text);
                }),
            };
        }
        row.end();
    }
}
