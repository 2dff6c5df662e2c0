use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::index::{summarise, user};
use crate::cli::context::Context;
use crate::database::Database;
use crate::error::Result;
use crate::files::refuse_overwriting;
use crate::index::DatabaseMerger;

const MOST_PARTS: u32 = DatabaseMerger::MOST_SLICES;

/// Make one database of several
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite merge -o all.kmdb ward1.kmdb ward2.kmdb
  kmerlite merge -o part1 --part 1/2 *.kmdb    (and 2/2 on another machine, then)
  kmerlite merge -o all.kmdb --parts part1 part2")]
pub(crate) struct Merge {
    /// The databases, whose samples keep this order
    #[arg(
        value_name = "DB",
        required_unless_present = "fof",
        conflicts_with = "fof"
    )]
    inputs: Vec<PathBuf>,
    /// Read their paths from this file, one on each line
    #[arg(long, value_name = "FILE")]
    fof: Option<PathBuf>,
    /// The database to write
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,
    /// Add up the counts of samples that have one name
    #[arg(long)]
    sum: bool,
    /// Do only slice I of N
    #[arg(long, value_name = "I/N", value_parser = part)]
    part: Option<(u32, u32)>,
    /// The inputs are all the slices of one merge: join them
    #[arg(long, conflicts_with_all = ["part", "sum"])]
    parts: bool,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
    /// Replace the output, but keep its sets, groups, traits, countgraphs, description and records
    #[arg(long, conflicts_with = "part")]
    inherit: bool,
}

fn part(text: &str) -> Result<(u32, u32), String> {
    let numbers = text
        .split_once('/')
        .and_then(|(part, parts)| part.parse().ok().zip(parts.parse().ok()));
    numbers
        .filter(|&(part, parts)| (1..=parts).contains(&part) && parts <= MOST_PARTS)
        .ok_or_else(|| format!("expected I/N with 1 <= I <= N <= {MOST_PARTS}, such as 2/8"))
}

impl Merge {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let started = Instant::now();
        context.reads(&self.fof)?;
        refuse_overwriting(&self.output, &self.fof)?;
        let merger = DatabaseMerger::new()
            .sum(self.sum)
            .overwrite(self.force)
            .inherit(self.inherit)
            .creator(user())
            .with_runtime(context.runtime.clone());
        let inputs = match &self.fof {
            Some(list) => merger.listed_in(list)?,
            None => self.inputs,
        };
        let merged = match self.part {
            Some((part, parts)) => {
                merger.merge_slice(part, parts, &inputs, &self.output)?;
                Database::open_any(&self.output)?.with_runtime(context.runtime.clone())
            }
            None if self.parts => merger.join_slices(&inputs, &self.output)?,
            None => merger.merge(&inputs, &self.output)?,
        };
        summarise(&merged, started);
        Ok(())
    }
}
