use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::info::list;
use crate::cli::arguments::TableArguments;
use crate::cli::arguments::sketch::{ShapeArguments, saver};
use crate::cli::context::Context;
use crate::database::Database;
use crate::error::Result;

/// Keep approximate counts in fixed memory, as khmer does
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite countgraph add -d lab.kmdb soil -k 20 -x 1e9 soil.fq.gz
  kmerlite countgraph export -d lab.kmdb soil -o soil.ct")]
pub(crate) struct Countgraph {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Count sequence files, or take in khmer's OXLI file; makes DB if there is none
    #[command(
        after_help = "Example:\n  kmerlite countgraph add -d lab.kmdb soil -k 20 -x 1e9 soil.fq.gz"
    )]
    Add(Add),
    /// Write the OXLI file that khmer would
    #[command(after_help = "Example:\n  kmerlite countgraph export -d lab.kmdb soil -o soil.ct")]
    Export {
        /// The countgraph
        #[arg(value_name = "GRAPH")]
        name: String,
        /// The file to write; gzipped if it ends in .gz
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// List the countgraphs
    #[command(after_help = "Example:\n  kmerlite countgraph list -d lab.kmdb")]
    List(TableArguments),
    /// Remove a countgraph
    #[command(after_help = "Example:\n  kmerlite countgraph drop -d lab.kmdb soil")]
    Drop {
        /// The countgraph
        #[arg(value_name = "GRAPH")]
        name: String,
    },
}

#[derive(Args)]
struct Add {
    /// What to call it
    name: String,
    /// Sequence files, or one OXLI file; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Record only presence, in an eighth of the memory
    #[arg(long, conflicts_with = "small_count")]
    presence: bool,
    /// Stop counting at 255
    #[arg(long)]
    no_bigcount: bool,
    #[command(flatten)]
    shape: ShapeArguments,
}

impl Countgraph {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        match self.action {
            Action::Add(add) => add.run(context),
            Action::Export { name, output } => {
                let database = context.database()?;
                database.export_countgraph_to(&name, context.output(Some(&output))?)
            }
            Action::List(table) => list(context, &table, Database::write_countgraphs),
            Action::Drop { name } => context.change(|editor| editor.drop_countgraph(&name)),
        }
    }
}

impl Add {
    fn run(self, context: &mut Context) -> Result<()> {
        let saver = saver(context)?;
        context.reads(&self.files)?;
        let options = self
            .shape
            .options()
            .presence(self.presence)
            .big_counts(!self.no_bigcount);
        saver.count_files(&self.name, &self.files, options)?;
        Ok(())
    }
}
