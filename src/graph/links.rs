//! The overlaps of k - 1 between the ends of unitigs.

use super::unitigs::Unitigs;
use crate::error::Result;
use crate::files::piles::{Hand, Piles};
use crate::kmer::Strand;
use crate::kmer::word::Word;
use crate::runtime::Runtime;

/// Ends are dealt to piles by so many first bases, so that the piles are in alphabetical order.
const PREFIX_BASES: u32 = 5;

/// A unitig's number, and the strand on which it is read.
pub(crate) type Oriented = (u64, Strand);

/// The last bases of a unitig on one strand, which sort as the fields do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct End {
    /// Their canonical spelling, the high half first.
    bases: [u64; 2],
    /// In the top bit, whether the unitig has the other spelling; its id; in the last, its strand.
    note: u64,
}

impl End {
    fn is_other(self) -> bool {
        self.note >> 63 == 1
    }

    fn id(self) -> u64 {
        self.note << 1 >> 2
    }

    fn is_reverse(self) -> bool {
        self.note & 1 == 1
    }
}

pub(crate) struct Links {
    overlap: u32,
    ends: Piles,
    runtime: Runtime,
}

impl Links {
    pub(crate) fn new(k: usize, runtime: &Runtime) -> Self {
        Self {
            overlap: k as u32 - 1,
            ends: Piles::new(1 << (2 * PREFIX_BASES), runtime.memory() / 8, runtime),
            runtime: runtime.silenced(),
        }
    }

    /// Any thread may add unitigs, in any order.
    pub(crate) fn add(&self, unitigs: &Unitigs, hand: &mut Hand) -> Result<()> {
        let word = |letters| u128::parse(letters).unwrap_or(0);
        for (id, index) in (unitigs.first_id..).zip(0..unitigs.sequences.len()) {
            let unitig = unitigs.sequences.get(index);
            let start = word(&unitig[..self.overlap as usize]);
            let end = word(&unitig[unitig.len() - self.overlap as usize..]);
            for (last, is_reverse) in [(end, 0), (start.reverse_complement(self.overlap), 1)] {
                let canonical = last.canonical(self.overlap);
                let end = End {
                    bases: [(canonical >> 64) as u64, canonical as u64],
                    note: u64::from(last != canonical) << 63 | id << 1 | is_reverse,
                };
                let pile = canonical >> (2 * self.overlap.saturating_sub(PREFIX_BASES));
                hand.to(pile as usize)
                    .extend_from_slice(bytemuck::bytes_of(&end));
            }
        }
        self.ends.deal(hand)
    }

    /// Gives each link once; its mirror on the other strand is implied. Links are `render`ed as
    /// text on all threads, and that is `write`n in order.
    pub(crate) fn write(
        self,
        render: impl Fn(Oriented, Oriented, &mut Vec<u8>) + Sync,
        mut write: impl FnMut(&[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        self.runtime.in_order(
            self.ends.filled(),
            |pile, (ends, text): &mut (Vec<End>, Vec<u8>)| {
                ends.clear();
                text.clear();
                self.ends.take(pile, |bytes| {
                    let each = bytes.chunks_exact(size_of::<End>());
                    ends.extend(each.map(bytemuck::pod_read_unaligned::<End>));
                })?;
                ends.sort_unstable();
                for ends in ends.chunk_by(|a, b| a.bases == b.bases) {
                    self.at_junction(ends, |from, to| render(from, to, text));
                }
                Ok(())
            },
            |(_, text)| write(text),
        )
    }

    fn at_junction(&self, ends: &[End], mut visit: impl FnMut(Oriented, Oriented)) {
        let [high, low] = ends[0].bases.map(u128::from);
        let bases = high << 64 | low;
        let is_palindrome = bases == bases.reverse_complement(self.overlap);
        for (index, from) in ends.iter().enumerate() {
            for to in &ends[index..] {
                if is_palindrome || to.is_other() != from.is_other() {
                    visit(
                        (from.id(), Strand::reversed_if(from.is_reverse())),
                        (to.id(), Strand::reversed_if(!to.is_reverse())),
                    );
                }
            }
        }
    }
}
