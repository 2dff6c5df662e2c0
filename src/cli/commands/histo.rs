use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::plot;
use crate::cli::screen::terminal_size;
use crate::error::{Error, Result};
use crate::files::Output;
use crate::reads::filter::spectrum_in_countgraph;
use crate::seqio::folders::warn_of_repeats;
use crate::stats::Spectrum;
use crate::tabular::Column;

/// Give the k-mer spectrum: how many k-mers have each count
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite histo -d lab.kmdb -S R1 --plot spectrum.svg
  kmerlite histo -d lab.kmdb --sharing")]
pub(crate) struct Histo {
    /// Instead, how many k-mers each number of samples share
    #[arg(long)]
    sharing: bool,
    /// Instead, the counts that this countgraph has for the k-mers of FILE
    #[arg(
        long,
        value_name = "GRAPH",
        requires = "files",
        conflicts_with = "sharing"
    )]
    countgraph: Option<String>,
    /// With --countgraph: sequence files, since a countgraph cannot list its k-mers
    #[arg(value_name = "FILE", requires = "countgraph")]
    files: Vec<PathBuf>,
    /// Also draw it
    #[arg(long, value_name = "F.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
}

impl Histo {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        if let Some(name) = &self.countgraph {
            if !self.choice.is_empty() {
                return Err(Error::usage(
                    "a countgraph has no samples or k-mers to choose among",
                ));
            }
            let database = context.database()?;
            let runtime = context.runtime.clone();
            let graph = database.contents().countgraph(name)?;
            graph.check_fullness(name, &runtime);
            context.reads(&self.files)?;
            warn_of_repeats(&self.files, &context.runtime);
            return self.show(context, graph.shape().k as usize, &[name], || {
                spectrum_in_countgraph(graph, &self.files, &runtime)
            });
        }
        let selection = context.select(&self.choice)?;
        if self.sharing {
            return self.show(context, selection.database().k(), &["kmers"], || {
                selection.sharing()
            });
        }
        self.show(
            context,
            selection.database().k(),
            &selection.sample_names().collect::<Vec<_>>(),
            || selection.spectrum(),
        )
    }

    fn show(
        &self,
        context: &mut Context,
        k: usize,
        names: &[&str],
        spectrum: impl FnOnce() -> Result<Spectrum>,
    ) -> Result<()> {
        let has_bars = context.is_aligned(&self.table);
        let mut columns = vec![Column::integer(if self.sharing {
            "samples"
        } else {
            "count"
        })];
        if has_bars {
            columns.push(Column::text(if names.len() > 1 {
                "all samples"
            } else {
                ""
            }));
        }
        columns.extend(names.iter().copied().map(Column::integer));
        let mut table = context.table(&self.table)?;
        table.begin(columns)?;
        let mut picture = self
            .plot
            .as_deref()
            .map(|path| context.output(Some(path)))
            .transpose()?;
        let spectrum = spectrum()?;
        if let Some(picture) = &mut picture {
            picture.write(
                if self.sharing {
                    plot::sharing(&spectrum, k)
                } else {
                    plot::spectrum(&spectrum, names, k)
                }
                .as_bytes(),
            )?;
        }
        Output::finish_all(picture)?;
        if has_bars {
            let is_fitted = self.table.format.is_none();
            let ranges = plot::ranges(
                &spectrum,
                is_fitted.then(|| terminal_size().0.saturating_sub(6).max(16)),
            );
            for ((label, kmers), bar) in ranges.iter().zip(plot::bars(&ranges)) {
                table.row(|row| row.text(label).text(bar).counts(kmers))?;
            }
        } else {
            for (&value, kmers) in &spectrum {
                table.row(|row| row.count(value).counts(kmers))?;
            }
        }
        table.finish()
    }
}
