use clap::{Args, ValueEnum};

use crate::cli::arguments::{ChoiceArguments, QueryArguments, TableArguments};
use crate::cli::context::Context;
use crate::error::Result;
use crate::kmer::{Bases, Direction};
use crate::tabular::Column;

/// List the k-mers that come before and after a k-mer
#[derive(Args)]
#[command(
    after_help = "Example:\n  kmerlite neighbors -d lab.kmdb ACGTTGCATGTCGCATGATGCATGAGAGTTG --direction out"
)]
pub(crate) struct Neighbors {
    #[command(flatten)]
    queries: QueryArguments,
    /// Only those before it, or only those after it
    #[arg(long, ignore_case = true)]
    direction: Option<Side>,
    /// Only those that add one of these bases
    #[arg(long, default_value = "ACGT")]
    bases: Bases,
    /// Also those that are not in the graph, with zeros
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
enum Side {
    In,
    Out,
}

impl Neighbors {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let selection = context.select(&self.choice)?;
        let database = selection.database();
        let k = selection.database().k();
        let queries = context.queries(&self.queries, k)?;
        let mut table = context.table(&self.table)?;
        table.begin(
            [
                Column::text("kmer"),
                Column::text("direction"),
                Column::text("neighbor"),
            ]
            .into_iter()
            .chain(selection.sample_names().map(Column::integer)),
        )?;
        let sides = [
            (Side::In, Direction::In, "in"),
            (Side::Out, Direction::Out, "out"),
        ];
        let zeros = self.all.then(|| vec![0; selection.columns().len()]);
        context.for_each_kmer(queries, database.model(), |kmer| {
            for (side, direction, name) in sides {
                if self.direction.is_some_and(|wanted| wanted != side) {
                    continue;
                }
                for neighbor in kmer.neighbors(direction, self.bases) {
                    if let Some(counts) = selection.count(neighbor)?.as_ref().or(zeros.as_ref()) {
                        table.row(|row| {
                            row.kmer(kmer.bits(), k)
                                .text(name)
                                .kmer(neighbor.bits(), k)
                                .counts(counts)
                        })?;
                    }
                }
            }
            Ok(())
        })?;
        table.finish()
    }
}
