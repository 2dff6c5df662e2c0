//! The archived form of a shard's dictionary segment, shared by its writer and its reader.

use rkyv::{Archive, Serialize};

use super::bits::{Packed, width_of};
use crate::format::store::archive::{ByteVector, Number, Vector};
use crate::kmer::scheme::Scheme;

/// The stream of strings is cut into pages of 2^12 bits. A string gives its key and the place of
/// its counts relative to its page's, which takes a third fewer bits than giving them outright.
pub(super) const PAGE_BITS: u32 = 12;

/// A lookup compares this many strings of a bucket before it turns to the overflow index.
pub(super) const SCANNED: usize = 16;

/// Up to this many samples, a set is one load and always a bitmap. A shard of more is *wide*.
pub(super) const MOST_NARROW: u32 = 56;

/// No key, and no place in a segment, takes more bits than this.
pub(super) const MOST_WIDTH: u32 = 40;

/// The last byte of a [`WideLayout`]. That of a [`Layout`] is the top of a length under 2 GiB.
pub(super) const WIDE_MARK: u8 = 0xFF;

/// A perfect hash: the bit at which each level ends, and the levels' bits in blocks.
#[derive(Default, Archive, Serialize)]
pub(super) struct Levels {
    #[rkyv(with = Vector<Number>)]
    pub(super) ends: Vec<u32>,
    #[rkyv(with = ByteVector)]
    pub(super) blocks: Vec<u8>,
}

#[derive(Archive, Serialize)]
pub(super) struct Layout {
    #[rkyv(with = ByteVector)]
    pub(super) strings: Vec<u8>,
    #[rkyv(with = Number)]
    pub(super) string_count: u32,
    #[rkyv(with = Number)]
    pub(super) bucket_count: u32,
    #[rkyv(with = Number)]
    pub(super) set_count: u32,
    pub(super) key_width: u8,
    pub(super) counts_width: u8,
    /// How many low bits of a run's least count are written plainly.
    pub(super) count_order: u8,
    pub(super) page_keys: Packed,
    pub(super) page_counts: Packed,
    /// Maps a key to a slot of `buckets`, which holds where the bucket starts in `strings`.
    pub(super) bucket_hash: Levels,
    pub(super) buckets: Packed,
    /// Maps a k-mer past a bucket's scanned strings to a slot of `overflow`, which holds an index
    /// into the three arrays after it: where the string starts, its key, and its row in the bucket.
    pub(super) overflow_hash: Levels,
    pub(super) overflow: Packed,
    pub(super) overflow_strings: Packed,
    pub(super) overflow_keys: Packed,
    pub(super) overflow_rows: Packed,
    #[rkyv(with = ByteVector)]
    pub(super) sets: Vec<u8>,
    pub(super) set_starts: Packed,
}

/// A shard of many samples, whose runs may also give one count for most of theirs.
#[derive(Archive, Serialize)]
pub(super) struct WideLayout {
    pub(super) layout: Layout,
    #[rkyv(with = ByteVector)]
    pub(super) order: Vec<u8>,
    pub(super) mark: u8,
}

/// The widths of a string's fields.
#[derive(Debug, Clone, Copy)]
pub(super) struct Widths {
    pub(super) key: u32,
    pub(super) span: u32,
    /// The largest number that a span may be.
    pub(super) last_span: u32,
    pub(super) counts: u32,
    pub(super) set: u32,
    pub(super) offset: u32,
}

impl Widths {
    /// With the key and counts widths still to be set.
    pub(super) fn new(scheme: Scheme, sets: u32) -> Self {
        let last_span = span_of(scheme.flank(), scheme.flank());
        Self {
            key: 0,
            span: width_of(last_span),
            last_span: last_span as u32,
            counts: 0,
            set: width_of(sets.saturating_sub(1).into()),
            offset: width_of(scheme.flank().saturating_sub(1).into()),
        }
    }

    /// The bits that describe `runs` runs: their number, their sets, and where all but the last end.
    #[inline(always)]
    pub(super) fn runs(&self, runs: u32) -> u32 {
        if self.set == 0 {
            0
        } else {
            runs * (1 + self.set + self.offset) - self.offset
        }
    }
}

/// Numbers the pairs of a first and a last offset.
#[inline(always)]
pub(super) fn span_of(first: u32, last: u32) -> u64 {
    (last * (last + 1) / 2 + first).into()
}

/// The inverse of [`span_of`].
#[inline(always)]
pub(super) fn offsets_of(span: u64) -> (u32, u32) {
    static SPANS: [[u8; 2]; 2048] = {
        let mut table = [[0; 2]; 2048];
        let mut span = 0;
        let mut first = 0;
        let mut last = 0;
        while last <= 48 {
            table[span] = [first, last];
            (first, last) = if first == last {
                (0, last + 1)
            } else {
                (first + 1, last)
            };
            span += 1;
        }
        table
    };
    let [first, last] = SPANS[span as usize % SPANS.len()];
    (first.into(), last.into())
}

/// Where a table's bytes go.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Sizes {
    pub(crate) strings: u64,
    pub(crate) hashes: u64,
    pub(crate) presence: u64,
    pub(crate) counts: u64,
}

impl std::ops::AddAssign for Sizes {
    fn add_assign(&mut self, other: Self) {
        self.strings += other.strings;
        self.hashes += other.hashes;
        self.presence += other.presence;
        self.counts += other.counts;
    }
}
