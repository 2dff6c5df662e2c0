use clap::{Args, Subcommand};

use super::info::list;
use crate::cli::arguments::TableArguments;
use crate::cli::context::Context;
use crate::cli::counted;
use crate::database::Database;
use crate::error::Result;

/// Keep named groups of samples in the database
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite group add -d lab.kmdb ward3 R1 'S*'")]
pub(crate) struct Group {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Make a group
    #[command(after_help = "Example:\n  kmerlite group add -d lab.kmdb ward3 R1 'S*'")]
    Add {
        /// What to call it
        name: String,
        /// Samples, globs or other groups
        #[arg(value_name = "SAMPLE", required = true)]
        members: Vec<String>,
        /// Keep it only until the shell ends, which needs no write access
        #[arg(long)]
        temp: bool,
    },
    /// List the groups
    #[command(after_help = "Example:\n  kmerlite group list -d lab.kmdb")]
    List(TableArguments),
    /// Remove a group; its samples stay
    #[command(after_help = "Example:\n  kmerlite group drop -d lab.kmdb ward3")]
    Drop {
        /// The group
        #[arg(value_name = "GROUP")]
        name: String,
    },
}

impl Group {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        match self.action {
            Action::Add {
                name,
                members,
                temp,
            } => {
                let samples = if temp {
                    context.change_temporarily(|database| {
                        database.add_temporary_group(&name, &members)
                    })?
                } else {
                    context.change(|editor| editor.add_group(&name, &members))?
                };
                let samples = counted(samples, "sample");
                context
                    .runtime
                    .note(format_args!("the group '{name}' has {samples}"));
                Ok(())
            }
            Action::List(table) => list(context, &table, Database::write_groups),
            Action::Drop { name } => {
                let open = context.open_database();
                if open.is_some_and(|database| database.drop_temporary_group(&name)) {
                    return Ok(());
                }
                context.change(|editor| editor.drop_group(&name))
            }
        }
    }
}
