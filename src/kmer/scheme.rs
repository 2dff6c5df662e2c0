//! Which m-mer is a k-mer's minimizer. Stored files depend on everything here.

use super::word::Word;

/// Bits in a minimizer's key.
pub(crate) const KEY_BITS: u32 = 30;
/// One past the largest key.
pub(crate) const KEY_END: u32 = 1 << KEY_BITS;
/// Low bits of a rank that are always zero, where the splitter keeps a position.
pub(crate) const POSITION_BITS: u32 = 10;

const KEY_FACTORS: [u32; 2] = [0x2C1B_3C6D, 0x297A_2D39];

/// Orders canonical m-mers. The exclusive or keeps poly-A, which is everywhere, from being lowest.
#[inline(always)]
pub(crate) fn rank(mmer: u32) -> u32 {
    (mmer ^ 0x5BD1_E995).wrapping_mul(0x9E37_79B1) >> POSITION_BITS << POSITION_BITS
}

/// Spreads minimizers evenly over the keys, one to one. Ranks cannot: minimizers have low ones.
#[inline(always)]
pub(crate) fn key_of(mmer: u32) -> u32 {
    permute(mmer, KEY_FACTORS)
}

/// The inverse of [`key_of`].
#[inline(always)]
pub(crate) fn mmer_of(key: u32) -> u32 {
    permute(
        key,
        const { [inverse(KEY_FACTORS[1]), inverse(KEY_FACTORS[0])] },
    )
}

#[inline(always)]
fn permute(value: u32, [first, second]: [u32; 2]) -> u32 {
    let value = value.wrapping_mul(first) % KEY_END;
    (value ^ value >> (KEY_BITS / 2)).wrapping_mul(second) % KEY_END
}

/// The inverse of an odd number modulo 2^32, by Newton's iteration.
const fn inverse(odd: u32) -> u32 {
    let mut inverse = odd;
    while odd.wrapping_mul(inverse) != 1 {
        inverse = inverse.wrapping_mul(2_u32.wrapping_sub(odd.wrapping_mul(inverse)));
    }
    inverse
}

/// k, and the minimizer length that follows from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Scheme {
    k: u32,
    m: u32,
}

/// Where a k-mer's minimizer lies.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Anchor {
    pub(crate) mmer: u32,
    pub(crate) position: u32,
    /// Whether the k-mer spells the minimizer's reverse complement.
    pub(crate) flipped: bool,
}

impl Scheme {
    pub(crate) fn new(k: u32) -> Self {
        // An odd m-mer is never its own reverse complement, so it always names a strand.
        let m = (k / 2 + 3).min(k).min(KEY_BITS / 2);
        let m = if m.is_multiple_of(2) { m - 1 } else { m };
        Self { k, m }
    }

    #[inline(always)]
    pub(crate) fn k(self) -> u32 {
        self.k
    }

    #[inline(always)]
    pub(crate) fn m(self) -> u32 {
        self.m
    }

    /// The bases of a k-mer outside its minimizer.
    #[inline(always)]
    pub(crate) fn flank(self) -> u32 {
        self.k - self.m
    }

    /// The m-mer at `position` of a k-mer, on both strands.
    #[inline(always)]
    fn mmers_at<W: Word>(self, kmer: W, reverse: W, position: u32) -> (u32, u32) {
        let mmer =
            |word: W, skipped: u32| (word >> (2 * skipped) & W::low_mask(self.m)).low_u64() as u32;
        (mmer(kmer, self.flank() - position), mmer(reverse, position))
    }

    /// The ranks of a k-mer's m-mers, from left to right.
    #[inline(always)]
    pub(crate) fn ranks<W: Word>(self, kmer: W) -> impl Iterator<Item = u32> {
        let reverse = kmer.reverse_complement(self.k);
        (0..self.flank() + 1).map(move |position| {
            let (forward, reverse) = self.mmers_at(kmer, reverse, position);
            rank(forward.min(reverse))
        })
    }

    /// The m-mer of lowest rank; of several, the leftmost in the k-mer's canonical spelling.
    ///
    /// One minimum finds both, as a position rides below its rank. Where the k-mer is not canonical,
    /// the position's bits are flipped, so that the rightmost wins a tie.
    ///
    /// ```text
    /// rrrrrrrrrrrrrrrrrrrrrr 0000 pppppp
    /// ```
    #[inline(always)]
    pub(crate) fn anchor<W: Word>(self, kmer: W) -> Anchor {
        let reverse = kmer.reverse_complement(self.k);
        let from_right = if kmer <= reverse { 0 } else { 63 };
        // A loop of fixed length vectorises. Its last rounds repeat the last position.
        let mut lowest = u32::MAX;
        for position in 0..16 * W::FLANK_PIECES + 8 {
            let position = position.min(self.flank());
            let (forward, reverse) = self.mmers_at(kmer, reverse, position);
            lowest = lowest.min(rank(forward.min(reverse)) | (position ^ from_right));
        }
        let position = (lowest & 63) ^ from_right;
        let (forward, reverse) = self.mmers_at(kmer, reverse, position);
        Anchor {
            mmer: forward.min(reverse),
            position,
            flipped: reverse < forward,
        }
    }
}
