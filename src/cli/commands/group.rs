use clap::{Args, Subcommand};

use super::set::{database_for_temporary, kept};
use crate::cli::arguments::TableArguments;
use crate::cli::context::Context;
use crate::cli::counted;
use crate::error::Result;
use crate::format::Group as Members;
use crate::tabular::Column;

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
        let names = |group: &Members, all: &[String]| {
            group
                .samples
                .iter()
                .map(|&sample| all[sample as usize].clone())
                .collect::<Vec<_>>()
        };
        match self.action {
            Action::Add {
                name,
                members,
                temp,
            } => {
                let group = if temp {
                    let database = database_for_temporary(context)?;
                    let group = database.contents().new_group(&name, &members)?;
                    if context.uses_open_database() {
                        context
                            .session
                            .temporary_groups
                            .insert(name, names(&group, database.sample_names()));
                    }
                    group
                } else {
                    context.change(|database, contents| {
                        database
                            .contents()
                            .new_group(&name, &members)
                            .inspect(|group| contents.groups.push(group.clone()))
                    })?
                };
                context.runtime.note(format_args!(
                    "the group '{}' has {}",
                    group.name,
                    counted(group.samples.len(), "sample")
                ));
                Ok(())
            }
            Action::List(table) => {
                let database = context.database()?;
                let mut table = context.table(&table)?;
                table.begin([
                    Column::text("group"),
                    Column::integer("samples"),
                    Column::text("members"),
                    Column::text("kept"),
                ])?;
                for group in &database.contents().groups {
                    let is_temporary = context.uses_open_database()
                        && context.session.temporary_groups.contains_key(&group.name);
                    let members = names(group, database.sample_names()).join(",");
                    table.row(|row| {
                        row.text(&group.name)
                            .count(group.samples.len())
                            .text(members)
                            .text(kept(is_temporary))
                    })?;
                }
                table.finish()
            }
            Action::Drop { name }
                if context.uses_open_database()
                    && context.session.temporary_groups.remove(&name).is_some() =>
            {
                Ok(())
            }
            Action::Drop { name } => context.change(|_, contents| contents.drop_group(&name)),
        }
    }
}
