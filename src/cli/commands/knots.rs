use clap::Args;

use super::set::keep_set;
use crate::cli::arguments::{ChoiceArguments, positive};
use crate::cli::context::Context;
use crate::error::Result;

/// Save the k-mers that tie unrelated sequences together as a set
#[derive(Args)]
#[command(after_help = "Example:
  kmerlite knots -d soil.kmdb knots

A knot is a k-mer at which the graph forks into branches that neither end nor meet again soon,
as at the ends of a repeat. `partition --stop` and `trim --stop` take the set.")]
pub(crate) struct Knots {
    /// The name of the set
    name: String,
    /// How many k-mers far the branches must stay apart [default: 2k]
    #[arg(long, value_name = "N", value_parser = positive)]
    radius: Option<u64>,
    /// Keep it only until the shell ends, which needs no write access
    #[arg(long)]
    temp: bool,
    #[command(flatten)]
    choice: ChoiceArguments,
}

impl Knots {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        keep_set(context, &self.name, self.temp, |database| {
            database
                .select(&self.choice.choice())?
                .knots(self.radius.unwrap_or(2 * database.k() as u64))
        })
    }
}
