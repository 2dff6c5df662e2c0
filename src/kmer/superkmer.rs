//! Consecutive k-mers around one occurrence of a minimizer.

use super::scheme::{Scheme, key_of, mmer_of};
use super::word::Word;

/// A set of offsets, bit `i` for offset `i`. In the pictures here, offset 0 is on the right.
pub(crate) type Offsets = u64;

/// The set of this one offset.
#[inline(always)]
pub(crate) fn only(offset: u32) -> Offsets {
    1 << offset
}

#[inline(always)]
pub(crate) fn has_offset(offsets: Offsets, offset: u32) -> bool {
    offsets >> offset & 1 == 1
}

/// All ones if `offset` is in the set, and else zero: `count & mask` chooses without a branch.
///
/// ```text
/// its bit   00000001   00000000
/// negated   11111111   00000000
/// ```
#[inline(always)]
pub(crate) fn mask_at(offsets: Offsets, offset: usize) -> u64 {
    (offsets >> offset & 1).wrapping_neg()
}

/// The offsets from `first` to `last`; none if `first` is the greater.
///
/// ```text
/// from 2 up     11111100
/// from 5 down   00111111
/// both          00111100
/// ```
#[inline(always)]
pub(crate) fn offsets_between(first: u32, last: u32) -> Offsets {
    let from_first_up = u64::MAX << first;
    let from_last_down = u64::MAX >> (63 - last);
    from_first_up & from_last_down
}

/// Those of `earlier` whose next offset is in `later`.
///
/// ```text
/// earlier      00000111
/// later        00111000
/// later >> 1   00011100
/// result       00000100
/// ```
#[inline(always)]
pub(crate) fn followed_by(earlier: Offsets, later: Offsets) -> Offsets {
    earlier & (later >> 1)
}

/// The positions of the set bits, ascending.
///
/// ```text
/// bits       01101000   its trailing zeros are the position
/// bits - 1   01100111
/// both       01100000   the lowest bit is gone
/// ```
#[inline(always)]
pub(crate) fn each_bit(mut bits: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros());
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// The first and last offset of each run of consecutive offsets.
///
/// ```text
/// offsets   01110011
/// firsts    00010001   the offset before is not in the set
/// lasts     01000010   the offset after is not
/// ```
#[inline(always)]
pub(crate) fn consecutive_runs(offsets: Offsets) -> impl Iterator<Item = (u32, u32)> {
    let firsts = offsets & !(offsets << 1);
    let lasts = offsets & !(offsets >> 1);
    each_bit(firsts).zip(each_bit(lasts))
}

/// A super-k-mer, on the strand that spells its minimizer canonically.
///
/// A k-mer's *offset* is the number of its bases right of the minimizer. Every k-mer has exactly
/// one key, offset and pair of flanks, so k-mers are matched a whole super-k-mer at a time.
///
/// ```text
///             GTC MINIMIZER ACGG    left is GAC, right is ACGG
/// offset 1    GTC MINIMIZER A       first
/// offset 2     TC MINIMIZER AC
/// offset 3      C MINIMIZER ACG
/// offset 4        MINIMIZER ACGG    last
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct SuperKmer<W> {
    pub(crate) key: u32,
    /// The bases that follow the minimizer on the other strand; zero past their end.
    pub(crate) left: W,
    /// The bases that follow the minimizer; zero past their end.
    pub(crate) right: W,
    pub(crate) first: u32,
    pub(crate) last: u32,
}

impl<W: Word> SuperKmer<W> {
    /// How many k-mers it holds.
    #[inline(always)]
    pub(crate) fn len(&self) -> u32 {
        self.last - self.first + 1
    }

    #[inline(always)]
    pub(crate) fn offsets(&self) -> Offsets {
        offsets_between(self.first, self.last)
    }

    #[inline(always)]
    pub(crate) fn flipped_if(self, flipped: bool, scheme: Scheme) -> Self {
        use std::hint::select_unpredictable as select;
        Self {
            key: self.key,
            left: select(flipped, self.right, self.left),
            right: select(flipped, self.left, self.right),
            first: select(flipped, scheme.flank() - self.last, self.first),
            last: select(flipped, scheme.flank() - self.first, self.last),
        }
    }

    /// Its k-mers from offset `first` to `last`.
    #[inline(always)]
    pub(crate) fn slice(&self, first: u32, last: u32, scheme: Scheme) -> Self {
        let left = self.left.prefix(scheme.flank() - first);
        let right = self.right.prefix(last);
        Self {
            key: self.key,
            left,
            right,
            first,
            last,
        }
    }

    /// The offsets at which it holds the same k-mer as `other`, which has the same key. A k-mer
    /// at offset `i` needs `i` bases alike on the right, and the rest of its flank on the left.
    #[inline(always)]
    pub(crate) fn shared_with(&self, other: &Self, scheme: Scheme) -> Offsets {
        let left = self.left.common_prefix(other.left);
        let right = self.right.common_prefix(other.right);
        let first = scheme
            .flank()
            .saturating_sub(left)
            .max(self.first)
            .max(other.first);
        offsets_between(first, right.min(self.last).min(other.last))
    }

    /// The k-mer at `offset`, on the minimizer's strand.
    #[inline(always)]
    pub(crate) fn kmer(&self, offset: u32, scheme: Scheme) -> W {
        let before = (!self.left).reverse_bases() & W::low_mask(scheme.flank() - offset);
        let mmer = W::from_u64(mmer_of(self.key).into());
        let after = self.right.lower(offset);
        before
            .followed_by(mmer, scheme.m())
            .followed_by(after, offset)
    }
}

impl Scheme {
    /// One k-mer as a super-k-mer, and whether that spells its reverse complement.
    #[inline(always)]
    pub(crate) fn superkmer<W: Word>(self, kmer: W) -> (SuperKmer<W>, bool) {
        let anchor = self.anchor(kmer);
        let after = self.flank() - anchor.position;
        let single = SuperKmer {
            key: key_of(anchor.mmer),
            left: kmer.reverse_complement(self.k()).raise(anchor.position),
            right: kmer.raise(after),
            first: after,
            last: after,
        };
        (single.flipped_if(anchor.flipped, self), anchor.flipped)
    }
}
