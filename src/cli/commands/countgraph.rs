use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::index::user;
use crate::cli::arguments::TableArguments;
use crate::cli::arguments::sketch::ShapeArguments;
use crate::cli::context::Context;
use crate::error::Result;
use crate::format::countgraph::report_fullness;
use crate::index::{DEFAULT_K, countgraph_of_files, store_countgraph};
use crate::seqio::folders::warn_of_repeats;
use crate::tabular::Column;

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
                let mut output = context.output(Some(&output))?;
                database.contents().countgraph(&name)?.export(&mut output)?;
                output.finish()
            }
            Action::List(table) => {
                let database = context.database()?;
                let mut table = context.table(&table)?;
                table.begin([
                    Column::text("countgraph"),
                    Column::integer("k"),
                    Column::integer("bits"),
                    Column::integer("tables"),
                    Column::integer("size"),
                    Column::integer("bytes"),
                    Column::real("false_positive_rate"),
                ])?;
                for (name, graph) in &database.contents().countgraphs {
                    let shape = graph.shape();
                    let figures = [
                        shape.k.into(),
                        shape.cell.bits().into(),
                        shape.sizes.len() as u64,
                        shape.sizes[0],
                        shape.bytes(),
                    ];
                    table.row(|row| {
                        row.text(name)
                            .counts(&figures)
                            .real(graph.false_positive_rate(), 4)
                    })?;
                }
                table.finish()
            }
            Action::Drop { name } => context.change(|_, contents| contents.drop_countgraph(&name)),
        }
    }
}

impl Add {
    fn run(self, context: &mut Context) -> Result<()> {
        let path = context.database_path()?;
        let database = path.exists().then(|| context.database()).transpose()?;
        database
            .iter()
            .try_for_each(|database| database.contents().check_countgraph_name(&self.name))?;
        context.reads(&self.files)?;
        warn_of_repeats(&self.files, &context.runtime);
        let k = database.map_or(DEFAULT_K, |database| database.k());
        let runtime = &context.runtime.spilling_beside(&path);
        let options = self
            .shape
            .options()
            .presence(self.presence)
            .big_counts(!self.no_bigcount);
        let shape = || options.shape(k);
        let graph = countgraph_of_files(&self.files, shape, runtime)?;
        let rate = graph.false_positive_rate();
        store_countgraph(&path, &self.name, graph, user(), runtime)?;
        report_fullness(&format!("the countgraph '{}'", self.name), rate, runtime);
        Ok(())
    }
}
