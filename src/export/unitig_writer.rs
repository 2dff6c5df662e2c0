//! Unitigs as FASTA with BCALM's fields, or as GFA with their links.

use std::path::Path;

use crate::error::Result;
use crate::files::{Output, format_extension};
use crate::graph::{Links, Unitigs};
use crate::number::{write_integer, write_ratio};

pub(super) const GFA_HEADER: &[u8] = b"H\tVN:Z:1.0\n";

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

    pub(super) fn of(unitigs: &Unitigs) -> Self {
        let sequences = &unitigs.sequences;
        let lengths = (0..sequences.len()).map(|index| sequences.get(index).len() as u64);
        Self {
            unitigs: sequences.len() as u64,
            bases: lengths.sum(),
        }
    }

    pub(super) fn add(&mut self, more: Self) {
        self.unitigs += more.unitigs;
        self.bases += more.bases;
    }
}

/// Appends the record of the unitig at `index`, whose k-mers' counts add up to `total`.
pub(super) fn write_unitig(
    format: UnitigFormat,
    k: usize,
    (unitigs, index): (&Unitigs, usize),
    total: u128,
    text: &mut Vec<u8>,
) {
    let id = unitigs.first_id + index as u64;
    let sequence = unitigs.sequences.get(index);
    let kmers = (sequence.len() + 1 - k) as u128;
    let write_fields = |gap: u8, text: &mut Vec<u8>| {
        text.push(gap);
        text.extend(b"LN:i:");
        write_integer(sequence.len(), text);
        text.push(gap);
        text.extend(b"KC:i:");
        write_integer(total, text);
        text.push(gap);
        text.extend(b"km:f:");
        write_ratio(total, kmers, text);
    };
    match format {
        UnitigFormat::Fasta => {
            text.push(b'>');
            write_integer(id, text);
            write_fields(b' ', text);
            text.push(b'\n');
            text.extend(sequence);
        }
        UnitigFormat::Gfa => {
            text.extend(b"S\t");
            write_integer(id, text);
            text.push(b'\t');
            text.extend(sequence);
            write_fields(b'\t', text);
            // Bandage takes its depth from DP before KC, which it would divide by bases.
            text.extend(b"\tDP:f:");
            write_ratio(total, kmers, text);
        }
    }
    text.push(b'\n');
}

pub(super) fn write_links(links: Links, k: usize, output: &mut Output) -> Result<()> {
    links.write(
        |from, to, text| {
            text.extend(b"L\t");
            for (id, strand) in [from, to] {
                write_integer(id, text);
                text.extend([b'\t', strand.sign() as u8, b'\t']);
            }
            write_integer(k - 1, text);
            text.extend(b"M\n");
        },
        |text| output.write(text),
    )
}
