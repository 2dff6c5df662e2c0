use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::plot::{self, PlotFile};
use crate::{Measure, Result};

/// Tell how alike each two samples are, and make their tree
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite compare -d lab.kmdb --plot jaccard.svg
  kmerlite compare -d lab.kmdb --square mash --tree isolates.nwk -o distances.csv

a_in_b is the share of a's k-mers that b has. bray_curtis, which uses the counts, and mash are
distances: 0 for equal samples. The tree joins samples by their mean mash distance (UPGMA).")]
pub(crate) struct Compare {
    /// Give one measure as a square table: shared, jaccard, a_in_b, b_in_a, bray_curtis or mash
    #[arg(long, value_name = "MEASURE")]
    square: Option<Measure>,
    /// Also write the samples' tree, in Newick's format
    #[arg(long, value_name = "FILE")]
    tree: Option<PathBuf>,
    /// Also draw the Jaccard indices as a heat map, beside the tree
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
        let newick = PlotFile::create(self.tree.as_deref(), context)?;
        let comparison = selection.compare()?;
        if self.plot.is_some() || self.tree.is_some() {
            let tree = comparison.tree()?;
            picture.draw(|| plot::heat_map(&comparison, &tree))?;
            newick.draw(|| tree.newick())?;
        }
        match self.square {
            Some(measure) => comparison.write_square(measure, &mut table)?,
            None => comparison.write_pairs(&mut table)?,
        }
        table.finish()
    }
}
