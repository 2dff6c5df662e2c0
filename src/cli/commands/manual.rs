use clap::Args;

use crate::cli::arguments::OutputArguments;
use crate::cli::context::Context;
use crate::cli::grammar::grammar;
use crate::cli::manual_page::page;
use crate::error::Result;

/// Write the manual page
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite manual | man -l -
  kmerlite manual -o ~/.local/share/man/man1/kmerlite.1")]
pub(crate) struct Manual {
    #[command(flatten)]
    to: OutputArguments,
}

impl Manual {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let mut output = context.output(self.to.output.as_deref())?;
        output.write(page(&grammar()).render().as_bytes())?;
        output.finish()
    }
}
