//! The short commands that change one database.

use std::time::Instant;

use clap::Args;
use indicatif::DecimalBytes;

use super::index::{InputArguments, summarise};
use crate::cli::context::Context;
use crate::error::Result;

/// Count more samples into a database
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite add -d lab.kmdb --paired new_1.fq.gz new_2.fq.gz")]
pub(crate) struct Add {
    #[command(flatten)]
    inputs: InputArguments,
}

impl Add {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let started = Instant::now();
        let path = context.database_path()?;
        let (indexer, inputs) = self.inputs.prepare(context)?;
        summarise(&indexer.add(&inputs, path)?, started);
        Ok(())
    }
}

/// Take samples out of a database
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite remove -d lab.kmdb R3 'blank*'")]
pub(crate) struct Remove {
    /// Samples, globs or groups
    #[arg(value_name = "SAMPLE", required = true)]
    samples: Vec<String>,
}

impl Remove {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let started = Instant::now();
        context.change(|editor| editor.remove_samples(&self.samples))?;
        summarise(&context.database()?, started);
        Ok(())
    }
}

/// Give a sample another name
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite rename -d lab.kmdb R3 patient7")]
pub(crate) struct Rename {
    /// Its name now
    old: String,
    /// Its new name
    new: String,
}

impl Rename {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        context.change(|editor| editor.rename_sample(&self.old, &self.new))
    }
}

/// Set the description that `info` shows
#[derive(Args)]
#[command(
    after_help = "Example:\n  kmerlite describe -d lab.kmdb 'Ward 3 outbreak, sequenced in March'"
)]
pub(crate) struct Describe {
    /// What a colleague should know about the database
    text: String,
}

impl Describe {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        context.change(|editor| editor.describe(&self.text))
    }
}

/// Rewrite a database without the space that changes have left unused
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite vacuum -d lab.kmdb")]
pub(crate) struct Vacuum {}

impl Vacuum {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let before = context.change(|editor| {
            editor.vacuum();
            Ok(editor.database().file_bytes())
        })?;
        let database = context.database()?;
        context.note_after_results(format_args!(
            "{}: went from {} to {}",
            database.path().display(),
            DecimalBytes(before),
            DecimalBytes(database.file_bytes())
        ));
        Ok(())
    }
}
