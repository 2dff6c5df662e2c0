//! Which blocks hold a minimizer: a sorted list of *postings*, cut into leaves.

use std::ops::Range;

use super::coding::{Cursor, put_number, put_size};
use crate::error::Result;
use crate::format::shard::bits::{BitReader, BitWriter, width_of};
use crate::kmer::scheme::{KEY_BITS, Scheme};
use crate::kmer::split::Splitter;

pub(crate) const POSTINGS_PER_LEAF: usize = 1024;
/// The index is of the minimizers of k-mers up to this long, so that it also serves patterns
/// that are shorter than a large k.
pub(crate) const LONGEST_SPAN: usize = 31;

/// Visits the key of the minimizer of each window of `span` bases in `text`, most of them once.
pub(crate) fn for_each_key(
    text: &[u8],
    span: usize,
    splitter: &mut Splitter,
    mut visit: impl FnMut(u32),
) -> Result<()> {
    splitter.split::<u64>(text, Scheme::new(span as u32), |found| {
        found.iter().for_each(|placed| visit(placed.superkmer.key));
        Ok(())
    })
}

/// How a key and a block make a posting.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Postings {
    /// How many of a key's top bits are kept, as its *slot*.
    pub(crate) slot_bits: u32,
    pub(crate) blocks: u64,
}

impl Postings {
    /// Reads have a minimizer in nine bases at most. With a slot for each eight, a lookup meets
    /// less than one block by chance.
    pub(crate) fn for_bases(bases: u64) -> Self {
        Self {
            slot_bits: width_of(bases / 8).min(KEY_BITS),
            blocks: 0,
        }
    }

    pub(crate) fn slot(self, key: u32) -> u64 {
        u64::from(key >> (KEY_BITS - self.slot_bits))
    }

    /// The postings that a slot may have: one for each block, in order.
    pub(crate) fn range(self, slot: u64) -> Range<u64> {
        slot * self.blocks..(slot + 1) * self.blocks
    }
}

/// Appends a leaf of rising `postings`, without the first, which its shelf has.
pub(crate) fn encode_leaf(postings: &[u64], out: &mut Vec<u8>) {
    let gaps = postings.windows(2).map(|pair| pair[1] - pair[0] - 1);
    let mean = gaps.clone().sum::<u64>() / postings.len() as u64;
    let width = width_of(mean).saturating_sub(1);
    put_size(out, postings.len());
    put_number(out, width.into());
    let mut bits = BitWriter::default();
    for gap in gaps {
        bits.write_gamma((gap >> width) + 1);
        bits.write(gap & !(u64::MAX << width), width);
    }
    out.extend(bits.finish());
}

/// Makes `postings` those of a leaf that starts with `first`.
pub(crate) fn decode_leaf(first: u64, leaf: &[u8], postings: &mut Vec<u64>) -> Option<()> {
    let mut cursor = Cursor(leaf);
    let count = cursor.size(POSTINGS_PER_LEAF)?;
    let width = cursor.size(63)? as u32;
    let mut bits = BitReader {
        bytes: cursor.0,
        at: 0,
    };
    postings.clear();
    postings.push(first);
    let mut posting = first;
    for _ in 1..count {
        let gap = (bits.take_gamma() - 1) << width | bits.take(width);
        posting = posting.checked_add(gap)?.checked_add(1)?;
        postings.push(posting);
    }
    (bits.at <= 8 * bits.bytes.len()).then_some(())
}
