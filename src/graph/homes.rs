//! Gives each junction a home: the key of its own lowest m-mer.
//!
//! A k-mer's minimizer is that of its junction too, unless it is the one m-mer that the junction
//! lacks. So nearly all k-mers lie in their junctions' homes. The others are at offset 0 or at the
//! highest, which makes them ends of strings, or have two lowest m-mers.

use crate::kmer::scheme::{Scheme, key_of, mmer_of, rank};
use crate::kmer::word::Word;

/// The low bits of a rank, where an offset rides.
const OFFSET: u32 = 63;

/// The last k - 1 bases of a k-mer, on both strands.
#[derive(Clone, Copy)]
pub(super) struct Overlap<W> {
    forward: W,
    reverse: W,
}

/// A junction as all that meet there spell it: on the strand of its minimizer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Home<W> {
    pub(super) bases: W,
    /// How many of them lie right of the minimizer.
    pub(super) offset: u32,
}

/// The lowest of some m-mers: its rank, and below that its offset.
#[derive(Clone, Copy)]
pub(super) struct Lowest(u32);

impl Lowest {
    /// Whether it is as low as the minimizer that has this key.
    #[inline(always)]
    pub(super) fn rivals(self, key: u32) -> bool {
        self.0 <= rank(mmer_of(key)) | OFFSET
    }
}

impl<W: Word> Home<W> {
    #[inline(always)]
    pub(super) fn key(self, scheme: Scheme) -> u32 {
        key_of(mmer_at(self.bases, self.offset, scheme))
    }
}

impl<W: Word> Overlap<W> {
    #[inline(always)]
    pub(super) fn after(kmer: W, scheme: Scheme) -> Self {
        let forward = kmer & W::low_mask(scheme.k() - 1);
        Self {
            forward,
            reverse: forward.reverse_complement(scheme.k() - 1),
        }
    }

    #[inline(always)]
    pub(super) fn is_palindrome(self) -> bool {
        self.forward == self.reverse
    }

    /// What to flip in an offset so that both strands break a tie for the same m-mer.
    #[inline(always)]
    fn tie_breaker(self) -> u32 {
        if self.forward <= self.reverse {
            0
        } else {
            OFFSET
        }
    }

    /// The lowest of its last `count` m-mers.
    #[inline(always)]
    pub(super) fn lowest(self, count: u32, scheme: Scheme) -> Lowest {
        let tie_breaker = self.tie_breaker();
        let highest = scheme.flank().saturating_sub(1);
        // A loop of fixed length vectorises. Its rounds from `count` on change nothing.
        let mut lowest = u32::MAX;
        for round in 0..16 * W::FLANK_PIECES {
            let offset = round.min(highest);
            let forward = mmer_at(self.forward, offset, scheme);
            let reverse = mmer_at(self.reverse, highest - offset, scheme);
            let unwanted = u32::from(round >= count).wrapping_neg();
            lowest = lowest.min(rank(forward.min(reverse)) | (round ^ tie_breaker) | unwanted);
        }
        Lowest(lowest)
    }

    /// Its home, given the `lowest` of all its m-mers, and whether that spells the other strand.
    /// Where m is k it has none, and its canonical spelling stands for one.
    #[inline(always)]
    pub(super) fn home(self, lowest: Lowest, scheme: Scheme) -> (Home<W>, bool) {
        use std::hint::select_unpredictable as select;
        let highest = scheme.flank().saturating_sub(1);
        let offset = ((lowest.0 & OFFSET) ^ self.tie_breaker()).min(highest);
        let flipped =
            mmer_at(self.reverse, highest - offset, scheme) < mmer_at(self.forward, offset, scheme);
        let home = Home {
            bases: select(flipped, self.reverse, self.forward),
            offset: select(flipped, highest - offset, offset),
        };
        (home, flipped)
    }
}

/// The m-mer that has `offset` of these bases after it.
#[inline(always)]
fn mmer_at<W: Word>(bases: W, offset: u32, scheme: Scheme) -> u32 {
    (bases >> (2 * offset)).low_u64() as u32 & u64::low_mask(scheme.m()) as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::simd::Level;

    #[test]
    fn both_strands_find_one_home_at_a_lowest_mmer_with_any_instructions() {
        let mut rng = fastrand::Rng::with_seed(1);
        for k in (1..=63).cycle().take(3000) {
            let scheme = Scheme::new(k);
            // A short period makes ties.
            let unit: Vec<u8> = (0..rng.usize(1..50)).map(|_| rng.u8(..4)).collect();
            let codes = unit.iter().cycle().take(k as usize);
            let kmer = codes.fold(0_u128, |kmer, &code| kmer.roll(code, k));
            let overlap = Overlap::after(kmer, scheme);
            let home = |overlap: Overlap<u128>| {
                overlap.home(overlap.lowest(scheme.flank(), scheme), scheme)
            };
            let (found, flipped) = home(overlap);
            for level in Level::available() {
                assert_eq!(level.run(|| home(overlap)), (found, flipped));
            }
            if !overlap.is_palindrome() {
                let other = Overlap::after(overlap.reverse, scheme);
                assert_eq!(home(other), (found, !flipped));
            }
            if let Some(lowest) = scheme.ranks(kmer).skip(1).min() {
                assert_eq!(rank(mmer_of(found.key(scheme))), lowest);
            }
        }
    }
}
