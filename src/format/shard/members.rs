//! A set of samples while it is written: a word for each block of 64 that has any.

use crate::kmer::superkmer::each_bit;

/// Some of the samples from 64 times `block` on, the first lowest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Members {
    pub(crate) block: u32,
    pub(crate) bits: u64,
}

impl Members {
    #[inline(always)]
    pub(crate) fn only(sample: u32) -> Self {
        Self {
            block: sample / 64,
            bits: 1 << (sample % 64),
        }
    }

    /// The samples `first` + i for each bit i, which may lie in two blocks.
    #[inline(always)]
    pub(crate) fn from_sample(first: u32, bits: u64) -> impl Iterator<Item = Self> {
        let both = u128::from(bits) << (first % 64);
        let halves = [both as u64, (both >> 64) as u64];
        (first / 64..)
            .zip(halves)
            .map(|(block, bits)| Self { block, bits })
            .filter(|members| members.bits != 0)
    }

    #[inline(always)]
    pub(crate) fn samples(self) -> impl Iterator<Item = u32> {
        each_bit(self.bits).map(move |bit| 64 * self.block + bit)
    }
}

/// How many samples a set has.
#[inline(always)]
pub(super) fn size_of_set(set: &[Members]) -> u32 {
    set.iter().map(|members| members.bits.count_ones()).sum()
}

/// Every block of so many `samples`, the empty ones too.
#[inline(always)]
pub(super) fn all_blocks(set: &[Members], samples: u32) -> impl Iterator<Item = Members> {
    let mut rest = set.iter().copied().peekable();
    (0..samples.div_ceil(64)).map(move |block| {
        rest.next_if(|members| members.block == block)
            .unwrap_or(Members { block, bits: 0 })
    })
}

/// Calls `visit` with the samples of a set, or with those outside it if they are fewer. Tells
/// whether they are.
#[inline(always)]
pub(super) fn for_each_of_minority(
    set: &[Members],
    samples: u32,
    mut visit: impl FnMut(u32),
) -> bool {
    let is_inverted = 2 * size_of_set(set) > samples;
    if is_inverted {
        for Members { block, bits } in all_blocks(set, samples) {
            let width = (samples - 64 * block).min(64);
            let bits = !bits & u64::MAX >> (64 - width);
            Members { block, bits }.samples().for_each(&mut visit);
        }
    } else {
        for members in set {
            members.samples().for_each(&mut visit);
        }
    }
    is_inverted
}
