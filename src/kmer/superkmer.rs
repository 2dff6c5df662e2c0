//! Consecutive k-mers around one occurrence of a minimizer.

use super::scheme::{Scheme, key_of, mmer_of};
use super::word::Word;

/// A set of offsets, bit `i` for offset `i`.
pub(crate) type Offsets = u64;

/// The offsets from `first` to `last`; none if `first` is the greater.
#[inline(always)]
pub(crate) fn offsets_between(first: u32, last: u32) -> Offsets {
    (u64::MAX << first) & (u64::MAX >> (63 - last))
}

/// The positions of the set bits, ascending.
#[inline(always)]
pub(crate) fn each_bit(mut bits: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros());
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// The first and last offset of each stretch of consecutive offsets.
#[inline(always)]
pub(crate) fn stretches(offsets: Offsets) -> impl Iterator<Item = (u32, u32)> {
    each_bit(offsets & !(offsets << 1)).zip(each_bit(offsets & !(offsets >> 1)))
}

/// A super-k-mer, on the strand that spells its minimizer canonically.
///
/// A k-mer's *offset* is the number of its bases right of the minimizer. Every k-mer has exactly
/// one key, offset and pair of flanks, so k-mers are matched a whole super-k-mer at a time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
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

    /// The offsets at which it holds the same k-mer as `other`, which has the same key.
    #[inline(always)]
    pub(crate) fn shared_with(&self, other: &Self, scheme: Scheme) -> Offsets {
        let left = (self.left ^ other.left).leading_zeros() / 2;
        let right = (self.right ^ other.right).leading_zeros() / 2;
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
        (before << (2 * scheme.m()) | mmer) << (2 * offset) | self.right.lower(offset)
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
