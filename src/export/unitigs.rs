//! Unitigs as FASTA with BCALM's fields, or as GFA with their links.

use std::io::Write;

use crate::error::Result;
use crate::files::Output;
use crate::graph::Links;
use crate::number::{write_integer, write_ratio};
use crate::seqio::Sequences;

/// Numbers unitigs from 0, and writes them.
pub(crate) struct UnitigWriter {
    output: Output,
    k: usize,
    /// Only for GFA.
    links: Option<Links>,
    pub(crate) unitigs: u64,
    pub(crate) bases: u64,
}

impl UnitigWriter {
    pub(crate) fn new(mut output: Output, k: usize, is_gfa: bool) -> Result<Self> {
        output.write(if is_gfa { b"H\tVN:Z:1.0\n" } else { b"" })?;
        Ok(Self {
            output,
            k,
            links: is_gfa.then(|| Links::new(k)),
            unitigs: 0,
            bases: 0,
        })
    }

    /// Writes unitigs, whose k-mers' counts add up to `totals`.
    pub(crate) fn write(&mut self, unitigs: &Sequences, totals: &[u128]) -> Result<()> {
        let mut text = Vec::new();
        for (index, &total) in totals.iter().enumerate() {
            let id = self.unitigs;
            let sequence = unitigs.get(index);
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
            self.unitigs = id + 1;
            self.bases = self.bases + length as u64;
        }
        self.output.write(&text)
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
