use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, Subcommand};

use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::counted;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::files::format_extension;
use crate::format::table::Table;
use crate::index::set_of_file;
use crate::tabular::Column;

/// Keep named sets of k-mers in the database
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite set add -d lab.kmdb markers --where 'present(resistant) == 3 and present() == 3'
  kmerlite set add -d lab.kmdb gene -f gene.fa")]
pub(crate) struct Set {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Make a set of chosen k-mers, or of those in a file
    #[command(after_help = "Example:\n  kmerlite set add -d lab.kmdb core --min-present 100%")]
    Add(Box<Add>),
    /// Write a set as khmer's stoptags; `select --set` lists one as text
    #[command(after_help = "Example:\n  kmerlite set export -d lab.kmdb knots -o knots.stoptags")]
    Export {
        /// The set
        #[arg(value_name = "SET")]
        name: String,
        /// The file to write
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// List the sets
    #[command(after_help = "Example:\n  kmerlite set list -d lab.kmdb")]
    List(TableArguments),
    /// Remove a set
    #[command(after_help = "Example:\n  kmerlite set drop -d lab.kmdb markers")]
    Drop {
        /// The set
        #[arg(value_name = "SET")]
        name: String,
    },
}

#[derive(Args)]
struct Add {
    /// What to call it
    name: String,
    /// The k-mers of these sequences or of khmer's stoptags, whether or not a sample has them
    #[arg(short, long, value_name = "FILE")]
    file: Option<PathBuf>,
    /// Keep it only until the shell ends, which needs no write access
    #[arg(long)]
    temp: bool,
    #[command(flatten)]
    choice: ChoiceArguments,
}

impl Set {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        match self.action {
            Action::Add(add) => add.run(context),
            Action::Export { name, output } => export(context, &name, &output),
            Action::List(table) => {
                let database = context.database()?;
                let mut table = context.table(&table)?;
                table.begin([
                    Column::text("set"),
                    Column::integer("kmers"),
                    Column::text("kept"),
                ])?;
                for (name, set) in &database.contents().sets {
                    let is_temporary = context.uses_open_database()
                        && context.session.temporary_sets.contains_key(name);
                    table.row(|row| row.text(name).count(set.rows()).text(kept(is_temporary)))?;
                }
                table.finish()
            }
            Action::Drop { name }
                if context.uses_open_database()
                    && context.session.temporary_sets.remove(&name).is_some() =>
            {
                Ok(())
            }
            Action::Drop { name } => context.change(|_, contents| contents.drop_set(&name)),
        }
    }
}

fn export(context: &mut Context, name: &str, path: &Path) -> Result<()> {
    const TEXT: [&str; 14] = [
        "txt", "text", "tsv", "tab", "csv", "json", "jsonl", "list", "kmers", "fa", "fasta", "fna",
        "fq", "fastq",
    ];
    let database = context.database()?;
    let target = context.target(Some(path));
    let mut output = context.output(Some(path))?;
    database.contents().export_stop_tags(name, &mut output)?;
    if let Some(target) = target.filter(|target| TEXT.contains(&&*format_extension(target))) {
        context.runtime.warn(format_args!(
            "{}: is written in khmer's binary format, not as text; `select --set {name}` lists the k-mers",
            target.display()
        ));
    }
    output.finish()
}

pub(super) fn kept(is_temporary: bool) -> &'static str {
    if is_temporary { "temporary" } else { "stored" }
}

/// The database for something temporary, which only a shell can keep.
pub(super) fn database_for_temporary(context: &mut Context) -> Result<Database> {
    if !context.uses_open_database() {
        context.runtime.warn(
            "--temp lasts until the shell ends, so outside a shell's open database nothing is kept",
        );
    }
    context.database()
}

impl Add {
    fn run(self, context: &mut Context) -> Result<()> {
        if self.file.is_some() != self.choice.is_empty() {
            return Err(Error::usage(
                "give either a choice of k-mers, such as --where, or a file of them with -f",
            ));
        }
        context.reads(&self.file)?;
        keep_set(context, &self.name, self.temp, |database| {
            match &self.file {
                Some(path) => set_of_file(path, database.table().scheme(), database.runtime()),
                None => database.select(&self.choice.choice())?.to_set(),
            }
        })
    }
}

/// Makes a set, and stores it or keeps it in the shell.
pub(super) fn keep_set(
    context: &mut Context,
    name: &str,
    is_temporary: bool,
    make: impl FnOnce(&Database) -> Result<Arc<Table>>,
) -> Result<()> {
    let make = |database: &Database| {
        database
            .contents()
            .check_set_name(name)
            .and_then(|()| make(database))
    };
    let set = if is_temporary {
        let set = make(&database_for_temporary(context)?)?;
        if context.uses_open_database() {
            context
                .session
                .temporary_sets
                .insert(name.into(), Arc::clone(&set));
        }
        set
    } else {
        context.change(|database, contents| {
            make(database).inspect(|set| _ = contents.sets.insert(name.into(), Arc::clone(set)))
        })?
    };
    context.runtime.note(format_args!(
        "the set '{name}' has {}",
        counted(set.rows(), "k-mer")
    ));
    Ok(())
}
