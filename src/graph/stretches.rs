//! Cuts strings into *stretches* of consecutive chosen k-mers.
//!
//! Stretches are numbered in the table's order. Stretch `s` has the *ends* `2s`, at its first
//! offset, and `2s + 1`. The junctions within it at which unitigs stop cut it into *pieces*.

use super::bitset::Bitset;
use super::offsets::{run_ends, run_starts};
use crate::error::Result;
use crate::format::shard::{Cursor, ShardString};
use crate::format::table::LoadedShard;
use crate::kmer::superkmer::{Offsets, each_bit, offsets_between};
use crate::kmer::word::Word;

pub(super) struct Stretch<'a, W> {
    pub(super) stored: &'a ShardString<W>,
    pub(super) first: u32,
    pub(super) last: u32,
    /// Its place among its shard's.
    pub(super) index: usize,
    /// Whether its string is one of [`Stretches::tied`].
    pub(super) is_tied: bool,
}

impl<W> Stretch<'_, W> {
    /// Within its shard.
    #[inline(always)]
    pub(super) fn first_row(&self) -> u32 {
        self.stored.row + self.first - self.stored.string.first
    }
}

/// The stretches of one shard. Each pass reads their bases from the shard again.
pub(super) struct Stretches {
    /// The number of the first, and how many there are.
    pub(super) start: u64,
    pub(super) count: usize,
    /// The chosen rows, unless all are.
    pub(super) chosen: Option<Bitset>,
    /// The first rows of the strings that have another m-mer as low as their minimizer. Nothing
    /// about their junctions can be taken for granted, so each k-mer is a stretch.
    pub(super) tied: Vec<u32>,
    /// The rows after which a stretch is cut.
    pub(super) cuts: Bitset,
}

impl Stretches {
    #[inline(always)]
    pub(super) fn for_each<W: Word>(
        &self,
        shard: &LoadedShard,
        mut visit: impl FnMut(&Stretch<W>) -> Result<()>,
    ) -> Result<()> {
        let mut tied = self.tied.iter().peekable();
        let mut index = 0;
        let mut cursor = Cursor::default();
        while let Some(stored) = shard.next::<W>(&mut cursor) {
            let mut chosen = stored.string.offsets();
            if let Some(rows) = &self.chosen {
                chosen &= rows.bits(stored.row.into()) << stored.string.first;
            }
            let is_tied = tied.next_if_eq(&&stored.row).is_some();
            let (firsts, lasts) = match is_tied {
                true => (chosen, chosen),
                false => (run_starts(chosen), run_ends(chosen)),
            };
            for (first, last) in each_bit(firsts).zip(each_bit(lasts)) {
                visit(&Stretch {
                    stored: &stored,
                    first,
                    last,
                    index,
                    is_tied,
                })?;
                index += 1;
            }
        }
        Ok(())
    }

    /// The offsets after which a stretch is cut.
    #[inline(always)]
    pub(super) fn cuts_in<W>(&self, stretch: &Stretch<W>) -> Offsets {
        let from_first = self.cuts.bits(stretch.first_row().into()) << stretch.first;
        from_first & offsets_between(stretch.first, stretch.last)
    }
}
