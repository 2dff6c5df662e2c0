use std::path::PathBuf;

use clap::Args;

use crate::Result;
use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::plot::{self, PlotFile};

/// Tell how alike each two samples are
#[derive(Args)]
#[command(after_help = "Example:
  kmerlite compare -d lab.kmdb --plot jaccard.svg

a_in_b is the share of a's k-mers that b has. bray_curtis, which uses the counts, and mash are
distances: 0 for equal samples.")]
pub(crate) struct Compare {
    /// Also draw the Jaccard indices as a heat map
    #[arg(long, value_name = "F.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
}

impl Compare {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let selection = context.select(&self.choice)?;
        let mut table = context.table(&self.table)?;
        let picture = PlotFile::create(self.plot.as_deref(), context)?;
        let comparison = selection.compare()?;
        picture.draw(|| plot::heat_map(&comparison))?;
        comparison.write_pairs(&mut table)?;
        table.finish()
    }
}
