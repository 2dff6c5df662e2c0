use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::plot;
use crate::error::Result;
use crate::files::Output;
use crate::tabular::Column;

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
        let names: Vec<&str> = selection.sample_names().collect();
        let mut table = context.table(&self.table)?;
        let layout = table.begin([
            Column::text("a"),
            Column::text("b"),
            Column::integer("shared"),
            Column::real("jaccard"),
            Column::real("a_in_b"),
            Column::real("b_in_a"),
            Column::real("bray_curtis"),
            Column::real("mash"),
        ])?;
        let mut picture = self
            .plot
            .as_deref()
            .map(|path| context.output(Some(path)))
            .transpose()?;
        let comparison = selection.compare()?;
        if let Some(picture) = &mut picture {
            picture
                .write(plot::heat_map(&comparison, &names, selection.database().k()).as_bytes())?;
        }
        Output::finish_all(picture)?;
        context.runtime.stage("writing", Some(names.len() as u64));
        context.runtime.in_order(
            0..names.len(),
            |a, text: &mut Vec<u8>| {
                text.clear();
                for b in a + 1..names.len() {
                    let likeness = comparison.between(a, b);
                    let mut row = layout.row(text);
                    row.text(names[a]).text(names[b]).count(likeness.shared);
                    for (part, whole) in [
                        likeness.jaccard,
                        likeness.containment[0],
                        likeness.containment[1],
                        likeness.bray_curtis,
                    ] {
                        row.ratio(part, whole);
                    }
                    row.real(likeness.mash, 6).end();
                }
                Ok(())
            },
            |text| table.write(text),
        )?;
        table.finish()
    }
}
