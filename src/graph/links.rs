//! The overlaps of k - 1 between the ends of unitigs.

use crate::error::Result;
use crate::kmer::Strand;
use crate::kmer::word::Word;

/// A unitig's number, and the strand on which it is read.
pub(crate) type Oriented = (u64, Strand);

pub(crate) struct Links {
    overlap: u32,
    /// For each unitig on each strand: its last bases in their canonical spelling, in two halves
    /// to spare padding, and whether it has the other spelling.
    ends: Vec<([u64; 2], bool, Oriented)>,
}

impl Links {
    pub(crate) fn new(k: usize) -> Self {
        Self {
            overlap: k as u32 - 1,
            ends: Vec::new(),
        }
    }

    pub(crate) fn add(&mut self, id: u64, unitig: &[u8]) {
        let word = |letters| u128::parse(letters).unwrap_or(0);
        let start = word(&unitig[..self.overlap as usize]);
        let end = word(&unitig[unitig.len() - self.overlap as usize..]);
        for (last, strand) in [
            (end, Strand::Forward),
            (start.reverse_complement(self.overlap), Strand::Reverse),
        ] {
            let canonical = last.canonical(self.overlap);
            self.ends.push((
                [(canonical >> 64) as u64, canonical as u64],
                last != canonical,
                (id, strand),
            ));
        }
    }

    /// Calls `visit` with each link once; its mirror on the other strand is implied.
    pub(crate) fn for_each(
        mut self,
        mut visit: impl FnMut(Oriented, Oriented) -> Result<()>,
    ) -> Result<()> {
        self.ends.sort_unstable();
        for ends in self.ends.chunk_by(|a, b| a.0 == b.0) {
            let bases = u128::from(ends[0].0[0]) << 64 | u128::from(ends[0].0[1]);
            let is_palindrome = bases == bases.reverse_complement(self.overlap);
            for (index, &(_, is_other, from)) in ends.iter().enumerate() {
                for &(_, _, (id, strand)) in ends[index..]
                    .iter()
                    .filter(|to| is_palindrome || to.1 != is_other)
                {
                    visit(from, (id, Strand::reversed_if(strand == Strand::Forward)))?;
                }
            }
        }
        Ok(())
    }
}
