use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::plot::{self, PlotFile};
use crate::cli::screen::terminal_size;
use crate::{Error, Result};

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
        if self.countgraph.is_some() && !self.choice.is_empty() {
            return Err(Error::usage(
                "a countgraph has no samples or k-mers to choose among",
            ));
        }
        let selection = context.select(&self.choice)?;
        if self.countgraph.is_some() {
            context.reads(&self.files)?;
        }
        let has_bars = context.is_aligned(&self.table);
        let mut table = context.table(&self.table)?;
        let picture = PlotFile::create(self.plot.as_deref(), context)?;
        let spectrum = match &self.countgraph {
            Some(name) => selection
                .database()
                .countgraph_spectrum(name, &self.files)?,
            None if self.sharing => selection.sharing()?,
            None => selection.spectrum()?,
        };
        let draw = if self.sharing {
            plot::sharing
        } else {
            plot::spectrum
        };
        picture.draw(|| draw(&spectrum))?;
        if has_bars {
            let is_fitted = self.table.format.is_none();
            let most_rows = is_fitted.then(|| terminal_size().0.saturating_sub(6).max(16));
            plot::write_bars(&spectrum, most_rows, &mut table)?;
        } else {
            spectrum.write_rows(&mut table)?;
        }
        table.finish()
    }
}
