//! Unitigs as FASTA with BCALM's fields, or as GFA with their links.

use std::io::Write;
use std::path::Path;

use crate::error::Result;
use crate::files::{Output, format_extension};
use crate::graph::Links;
use crate::number::{write_integer, write_ratio};
use crate::seqio::Sequences;

/// How unitigs are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum UnitigFormat {
    /// FASTA, with BCALM's fields.
    Fasta,
    /// GFA 1, with the links between them.
    Gfa,
}

impl UnitigFormat {
    /// The format that a file's extension names; FASTA if it names none.
    pub(crate) fn of_file(path: &Path) -> Self {
        if format_extension(path) == "gfa" {
            Self::Gfa
        } else {
            Self::Fasta
        }
    }
}

/// How much a job wrote of unitigs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct UnitigSummary {
    unitigs: u64,
    bases: u64,
}

impl UnitigSummary {
    /// How many were written.
    pub fn unitigs(&self) -> u64 {
        self.unitigs
    }

    /// The sum of their lengths.
    pub fn bases(&self) -> u64 {
        self.bases
    }

    /// Counts one more, and gives its id.
    pub(super) fn add(&mut self, unitig: &[u8]) -> u64 {
        self.bases += unitig.len() as u64;
        self.unitigs += 1;
        self.unitigs - 1
    }
}

/// Numbers unitigs from 0, and writes them.
pub(crate) struct UnitigWriter {
    output: Output,
    k: usize,
    /// Only for GFA.
    links: Option<Links>,
    summary: UnitigSummary,
}

impl UnitigWriter {
    pub(crate) fn new(mut output: Output, k: usize, format: UnitigFormat) -> Result<Self> {
        let is_gfa = format == UnitigFormat::Gfa;
        output.write(if is_gfa { b"H\tVN:Z:1.0\n" } else { b"" })?;
        Ok(Self {
            output,
            k,
            links: is_gfa.then(|| Links::new(k)),
            summary: UnitigSummary::default(),
        })
    }

    /// Writes unitigs, whose k-mers' counts add up to `totals`.
    pub(super) fn write(&mut self, unitigs: &Sequences, totals: &[u128]) -> Result<()> {
        let mut text = Vec::new();
        for (index, &total) in totals.iter().enumerate() {
            let sequence = unitigs.get(index);
            let id = self.summary.add(sequence);
            let length = sequence.len();
            let kmers = (sequence.len() + 1 - self.k) as u128;
            if let Some(links) = &mut self.links {
                links.add(id, sequence);
                text.extend(b"S\t");
                write_integer(id, &mut text);
                text.push(b'\t');
                text.extend(sequence);
                write!(text, "\tLN:i:{length}\tKC:i:{total}\tkm:f:").ok();
                write_ratio(total, kmers, &mut text);
                // Bandage takes its depth from DP before KC, which it would divide by bases.
                text.extend(b"\tDP:f:");
                write_ratio(total, kmers, &mut text);
            } else {
                write!(text, ">{id} LN:i:{length} KC:i:{total} km:f:").ok();
                write_ratio(total, kmers, &mut text);
                text.push(b'\n');
                text.extend(sequence);
            }
            text.push(b'\n');
        }
        self.output.write(&text)
    }

    pub(super) fn summary(&self) -> UnitigSummary {
        self.summary
    }

    pub(crate) fn into_output(mut self) -> Result<Output> {
        if let Some(links) = self.links {
            let overlap = self.k - 1;
            links.for_each(|(from, from_strand), (to, to_strand)| {
                let from_sign = from_strand.sign();
                let to_sign = to_strand.sign();
                self.output.write(
                    format!("L\t{from}\t{from_sign}\t{to}\t{to_sign}\t{overlap}M\n").as_bytes(),
                )
            })?;
        }
        Ok(self.output)
    }
}
