//! The flags for reads that come in, and for records that go out.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::OutputArguments;
use crate::error::{Error, Result};
use crate::reads::Reads;
use crate::seqio::{Format, Pairing};

/// Reads, single or paired.
#[derive(Args, Debug, Clone, Default)]
pub(in crate::cli) struct ReadArguments {
    /// FASTA, FASTQ, SAM, BAM or CRAM; - is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The first mates of paired reads
    #[arg(short = '1', value_name = "R1", requires = "second", conflicts_with_all = ["files", "interleaved"])]
    first: Option<PathBuf>,
    /// Their second mates
    #[arg(short = '2', value_name = "R2", requires = "first")]
    second: Option<PathBuf>,
    /// Every two records of FILE are a pair
    #[arg(long)]
    interleaved: bool,
}

impl ReadArguments {
    /// The reads, whose pairing is `otherwise` unless a flag says.
    pub(in crate::cli) fn reads(&self, otherwise: Pairing) -> Result<Reads> {
        match (&self.first, &self.second) {
            (Some(first), Some(second)) => Ok(Reads::paired(first, second)),
            _ if self.files.is_empty() => Err(Error::usage(
                "name the files of reads (- is standard input)",
            )),
            _ if self.interleaved => Ok(Reads::interleaved(&self.files)),
            _ => Ok(Reads::new(&self.files, otherwise)),
        }
    }
}

#[derive(ValueEnum, Debug, Clone, Copy)]
enum FormatArgument {
    Fasta,
    Fastq,
    Sam,
    Bam,
}

/// Where records go.
#[derive(Args, Debug, Clone, Default)]
pub(in crate::cli) struct RecordArguments {
    #[command(flatten)]
    pub(in crate::cli) to: OutputArguments,
    /// Write the second mates here; without it, pairs are interleaved
    #[arg(short = 'O', long, value_name = "FILE")]
    pub(in crate::cli) second_output: Option<PathBuf>,
    /// How to write it [default: the input's; for alignments, as the extension says]
    #[arg(long, ignore_case = true)]
    format: Option<FormatArgument>,
}

impl RecordArguments {
    pub(in crate::cli) fn format(&self) -> Option<Format> {
        Some(match self.format? {
            FormatArgument::Fasta => Format::Fasta,
            FormatArgument::Fastq => Format::Fastq,
            FormatArgument::Sam => Format::Sam,
            FormatArgument::Bam => Format::Bam,
        })
    }
}
