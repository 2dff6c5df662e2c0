use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};

use super::info::list;
use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::counted;
use crate::database::{Database, KmerSet};
use crate::error::{Error, Result};
use crate::files::format_extension;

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
            Action::List(table) => list(context, &table, Database::write_sets),
            Action::Drop { name } => {
                let open = context.open_database();
                if open.is_some_and(|database| database.drop_temporary_set(&name)) {
                    return Ok(());
                }
                context.change(|editor| editor.drop_set(&name))
            }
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
    database.export_set_to(name, context.output(Some(path))?)?;
    if let Some(target) = target.filter(|target| TEXT.contains(&&*format_extension(target))) {
        context.runtime.warn(format_args!(
            "{}: is written in khmer's binary format, not as text; `select --set {name}` lists the k-mers",
            target.display()
        ));
    }
    Ok(())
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
                Some(path) => database.read_set(path),
                None => database.select(&self.choice.choice())?.kmer_set(),
            }
        })
    }
}

/// Makes a set, and stores it or keeps it in the shell.
pub(super) fn keep_set(
    context: &mut Context,
    name: &str,
    is_temporary: bool,
    make: impl FnOnce(&Database) -> Result<KmerSet>,
) -> Result<()> {
    let make = |database: &Database| {
        database.check_set_name(name)?;
        make(database)
    };
    let set = if is_temporary {
        context.change_temporarily(|database| {
            let set = make(database)?;
            database.add_temporary_set(name, set.clone())?;
            Ok(set)
        })?
    } else {
        context.change(|editor| {
            let set = make(editor.database())?;
            editor.add_set(name, set.clone())?;
            Ok(set)
        })?
    };
    let kmers = counted(set.kmer_count(), "k-mer");
    context
        .runtime
        .note(format_args!("the set '{name}' has {kmers}"));
    Ok(())
}
