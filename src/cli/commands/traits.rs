use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::info::list;
use crate::cli::arguments::TableArguments;
use crate::cli::context::Context;
use crate::cli::counted;
use crate::database::Database;
use crate::error::Result;
use crate::tabular::traits::TraitColumns;

/// Keep the samples' traits, such as a MIC or a country, in the database
#[derive(Args)]
#[command(after_help = "Example:
  kmerlite trait import -d lab.kmdb traits.csv

A test such as country=US or 'mic>=2' then chooses samples wherever a group does.
`samples --traits` shows the values.")]
pub(crate) struct Trait {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Take traits from a table, in place of any of their names
    #[command(
        after_help = "Example:\n  kmerlite trait import -d lab.kmdb traits.csv --columns mic,country"
    )]
    Import {
        /// A table with a header, and a row for each sample
        #[arg(value_name = "FILE")]
        file: PathBuf,
        /// Only these columns
        #[arg(long, value_name = "NAMES", value_delimiter = ',')]
        columns: Vec<String>,
        /// The column of the samples [default: sample or IID, else the first]
        #[arg(long, value_name = "NAME")]
        id_column: Option<String>,
    },
    /// List the traits
    #[command(after_help = "Example:\n  kmerlite trait list -d lab.kmdb")]
    List(TableArguments),
    /// Remove a trait
    #[command(after_help = "Example:\n  kmerlite trait drop -d lab.kmdb country")]
    Drop {
        /// The trait
        #[arg(value_name = "TRAIT")]
        name: String,
    },
}

impl Trait {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        match self.action {
            Action::Import {
                file,
                columns,
                id_column,
            } => {
                context.reads([&file])?;
                let mut columns = TraitColumns::all().only(columns);
                if let Some(name) = id_column {
                    columns = columns.id(name);
                }
                let names = context.change(|editor| editor.import_traits(&file, &columns))?;
                let traits = counted(names.len(), "trait");
                context.runtime.note(format_args!(
                    "imported {traits}; `trait list` describes them"
                ));
                Ok(())
            }
            Action::List(table) => list(context, &table, Database::write_traits),
            Action::Drop { name } => context.change(|editor| editor.drop_trait(&name)),
        }
    }
}
