//! The sequences that a command is asked about.

use std::path::{Path, PathBuf};

use clap::Args;

use super::context::Context;
use crate::error::{Error, Result};
use crate::kmer::alphabet::is_iupac;
use crate::seqio::folders::is_folder;
use crate::tabular::Queries;

pub(super) const ONE_FILE: &str =
    "-f takes one file; `kmerlite reads fasta FILE… -o all.fa` joins several";

#[derive(Args, Debug, Clone, Default)]
pub(super) struct QueryArguments {
    /// K-mers or longer sequences
    #[arg(value_name = "SEQ")]
    sequences: Vec<String>,
    /// Read them from a sequence file, a list or a table; - is standard input
    #[arg(short, long, value_name = "FILE")]
    pub(super) file: Option<PathBuf>,
}

impl QueryArguments {
    pub(super) fn is_empty(&self) -> bool {
        self.sequences.is_empty() && self.file.is_none()
    }

    pub(super) fn queries(&self, context: &mut Context) -> Result<Queries> {
        if self.is_empty() {
            return Err(Error::usage("give a sequence, or a file of them with -f"));
        }
        for sequence in &self.sequences {
            if !sequence.bytes().all(is_iupac) && Path::new(sequence).exists() {
                let advice = match self.file {
                    Some(_) => ONE_FILE.into(),
                    None => format!("write -f {sequence}"),
                };
                return Err(Error::usage(format_args!(
                    "'{sequence}' is a file; {advice}"
                )));
            }
        }
        if let Some(folder) = self.file.as_ref().filter(|path| is_folder(path)) {
            return Err(Error::data(format_args!(
                "{}: is a folder, but {ONE_FILE}",
                folder.display()
            )));
        }
        context.reads(&self.file)?;
        let typed = Queries::sequences(&self.sequences);
        Ok(match &self.file {
            Some(path) => typed.with_file(path),
            None => typed,
        })
    }
}
