//! The flags that several commands share, so that each means the same in all.

pub(super) mod records;
pub(super) mod search;
pub(super) mod sketch;

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::kmer::Model;
use crate::number::Number;
use crate::runtime::Runtime;
use crate::select::{Choice, Quota};

#[derive(Args, Debug, Clone, Default)]
#[command(next_help_heading = "Common options", next_display_order = 1000)]
pub(crate) struct Global {
    /// The database [default: $KMERLITE_DB, or the shell's]
    #[arg(short, long = "db", global = true, value_name = "DB")]
    pub(crate) database: Option<PathBuf>,
    /// Threads [default: all cores]
    #[arg(short, long, global = true, value_name = "N", value_parser = threads)]
    pub(super) threads: Option<usize>,
    /// Print no progress, hints or summaries
    #[arg(short, long, global = true)]
    pub(super) quiet: bool,
    /// The most memory for building and sorting [default: 2G, or less to fit a container's limit]
    #[arg(long, global = true, value_name = "SIZE", value_parser = Runtime::parse_memory)]
    pub(super) memory: Option<u64>,
    /// The folder for what does not fit in memory
    #[arg(long, global = true, value_name = "DIR")]
    pub(super) tmp: Option<PathBuf>,
    /// The genome that CRAM input was written against
    #[arg(long, global = true, value_name = "FASTA")]
    pub(super) reference: Option<PathBuf>,
}

impl Global {
    /// These options, and where they are silent those that the shell was started with.
    pub(super) fn or(self, shell: &Self) -> Self {
        Self {
            database: self.database,
            threads: self.threads.or(shell.threads),
            quiet: self.quiet || shell.quiet,
            memory: self.memory.or(shell.memory),
            tmp: self.tmp.or_else(|| shell.tmp.clone()),
            reference: self.reference.or_else(|| shell.reference.clone()),
        }
    }

    /// `runtime`, with the resources that these options name.
    pub(super) fn apply_to(&self, mut runtime: Runtime) -> Runtime {
        if let Some(threads @ 1..) = self.threads {
            runtime = runtime.with_threads(threads);
        }
        if let Some(bytes) = self.memory {
            runtime = runtime.with_memory(bytes);
        }
        if let Some(folder) = &self.tmp {
            runtime = runtime.with_temp_dir(folder);
        }
        if let Some(fasta) = &self.reference {
            runtime = runtime.with_reference(fasta);
        }
        runtime
    }

    /// The database named by `-d` or by the environment.
    pub(crate) fn database_path(&self) -> Option<PathBuf> {
        self.database.clone().or_else(|| {
            std::env::var_os("KMERLITE_DB")
                .filter(|path| !path.is_empty())
                .map(PathBuf::from)
        })
    }
}

#[derive(ValueEnum, Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TableStyle {
    Tsv,
    Csv,
    Json,
    Table,
}

#[derive(Args, Debug, Clone, Default)]
pub(super) struct OutputArguments {
    /// Write to FILE, whose extension sets format and compression
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
}

#[derive(Args, Debug, Clone, Default)]
pub(super) struct TableArguments {
    #[command(flatten)]
    pub(super) to: OutputArguments,
    /// How to write it [default: table on a terminal, else tsv]
    #[arg(long, ignore_case = true)]
    pub(super) format: Option<TableStyle>,
    /// Leave out the row of column names
    #[arg(long)]
    pub(super) no_header: bool,
}

#[derive(Args, Debug, Clone, Default)]
pub(super) struct SampleArguments {
    /// Only these samples, in this order: names, globs, groups or tests such as country=US
    #[arg(short = 'S', long, value_name = "A,B")]
    pub(super) samples: Vec<String>,
}

#[derive(Args, Debug, Clone, Default)]
pub(super) struct ChoiceArguments {
    #[command(flatten)]
    pub(super) samples: SampleArguments,
    /// Only k-mers for which this holds, as in 'present(cases) >= 80% and A1 > 5'
    #[arg(
        long = "where",
        value_name = "EXPR",
        allow_hyphen_values = true,
        help_heading = "Choosing k-mers"
    )]
    expressions: Vec<String>,
    /// Only k-mers of this set
    #[arg(long = "set", value_name = "SET", help_heading = "Choosing k-mers")]
    sets: Vec<String>,
    /// Only k-mers in at least N, or N%, of all samples
    #[arg(long, value_name = "N", help_heading = "Choosing k-mers")]
    min_present: Option<Quota>,
    /// Only k-mers missing from at least N, or N%, of all samples
    #[arg(long, value_name = "N", help_heading = "Choosing k-mers")]
    min_absent: Option<Quota>,
}

impl ChoiceArguments {
    pub(super) fn is_empty(&self) -> bool {
        self.samples.samples.is_empty() && !self.has_conditions()
    }

    /// Whether there is more to it than `-S`.
    pub(super) fn has_conditions(&self) -> bool {
        !self.expressions.is_empty()
            || !self.sets.is_empty()
            || self.min_present.is_some()
            || self.min_absent.is_some()
    }

    pub(super) fn choice(&self) -> Choice {
        self.conditions().samples(&self.samples.samples)
    }

    /// The choice without `-S`.
    pub(super) fn conditions(&self) -> Choice {
        let mut choice = Choice::all();
        for expression in &self.expressions {
            choice = choice.matching(expression);
        }
        for set in &self.sets {
            choice = choice.in_set(set);
        }
        if let Some(quota) = self.min_present {
            choice = choice.min_present(quota);
        }
        if let Some(quota) = self.min_absent {
            choice = choice.min_absent(quota);
        }
        choice
    }
}

pub(super) fn count(text: &str) -> Result<u64, String> {
    Number::parse(text)
        .and_then(Number::as_count)
        .ok_or_else(|| "expected a whole number, such as 100000, 1e5 or 100k".into())
}

pub(super) fn positive(text: &str) -> Result<u64, String> {
    count(text).and_then(|count| {
        if count > 0 {
            Ok(count)
        } else {
            Err("it must be 1 or more".into())
        }
    })
}

pub(super) fn kmer_length(text: &str) -> Result<usize, String> {
    Model::new(count(text)?.try_into().unwrap_or(usize::MAX))
        .map(Model::k)
        .map_err(|error| error.to_string())
}

pub(super) fn size(text: &str) -> Result<u64, String> {
    Number::parse_size(text).ok_or_else(|| "expected a size such as 512M or 4G".into())
}

/// 0 means all cores.
fn threads(text: &str) -> Result<usize, String> {
    let threads = usize::try_from(count(text)?)
        .ok()
        .filter(|&threads| threads <= Runtime::MOST_THREADS);
    threads.ok_or_else(|| format!("the limit is {}", Runtime::MOST_THREADS))
}
