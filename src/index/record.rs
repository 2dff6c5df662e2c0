//! A super-k-mer as it waits in a bin.

use bytemuck::{Pod, Zeroable};

use crate::kmer::superkmer::SuperKmer;
use crate::kmer::word::Word;

const WEIGHT_BITS: u32 = 11;
const DIGIT: u64 = 0xFF;
const SAMPLE_SHIFT: u32 = WEIGHT_BITS + 12;
const KEY_SHIFT: u32 = SAMPLE_SHIFT + 20;
/// Marks the label of a block of samples. It lies where a record has its weight.
const SHARED: u64 = 1;

/// A super-k-mer of one sample, seen some number of times.
///
/// ```text
/// fields:   key's low bits | sample | first | last | place | digit
/// bits:           21           20       6      6       3       8
/// ```
///
/// The weight is `digit` times 256 to the power of `place`. A weight of more digits takes a record
/// for each, which keeps the usual record at 16 bytes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Record<F> {
    fields: u64,
    flanks: F,
}

/// What a record is, apart from its weight.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Label(pub(super) u64);

impl Label {
    /// The key's bits within its bin.
    #[inline(always)]
    pub(super) fn low_key(self) -> u32 {
        (self.0 >> KEY_SHIFT) as u32
    }

    #[inline(always)]
    pub(super) fn sample(self) -> u32 {
        (self.0 >> SAMPLE_SHIFT) as u32 % (1 << (KEY_SHIFT - SAMPLE_SHIFT))
    }

    /// The same super-k-mer in the whole block of 64 samples that has this one.
    #[inline(always)]
    pub(super) fn shared(self) -> Self {
        Self(self.0 & !(63 << SAMPLE_SHIFT) | SHARED)
    }

    #[inline(always)]
    pub(super) fn is_shared(self) -> bool {
        self.0 & SHARED != 0
    }

    /// A number for its sample or block.
    #[inline(always)]
    pub(super) fn owner(self) -> u32 {
        self.sample() << 1 | u32::from(self.is_shared())
    }

    #[inline(always)]
    pub(super) fn superkmer<W: Word>(self, key: u32, flanks: W::Flanks) -> SuperKmer<W> {
        let (left, right) = W::unpack_flanks(flanks);
        let offsets = (self.0 >> WEIGHT_BITS) as u32;
        SuperKmer {
            key,
            left,
            right,
            first: offsets >> 6 & 63,
            last: offsets & 63,
        }
    }
}

impl<F: Pod + Eq> Record<F> {
    #[inline(always)]
    pub(super) fn label(self) -> Label {
        Label(self.fields >> WEIGHT_BITS << WEIGHT_BITS)
    }

    #[inline(always)]
    pub(super) fn flanks(self) -> F {
        self.flanks
    }

    #[inline(always)]
    pub(super) fn weight(self) -> u64 {
        let place = self.fields >> 8 & 0b111;
        (self.fields & DIGIT) << (8 * place)
    }

    /// Takes on the weight of `other`, if that is its duplicate and the digit has room.
    #[inline(always)]
    pub(super) fn absorb(&mut self, other: Self) -> bool {
        let can_absorb = (self.fields | DIGIT == other.fields | DIGIT)
            & (self.flanks() == other.flanks())
            & ((self.fields & DIGIT) + (other.fields & DIGIT) <= DIGIT);
        self.fields += if can_absorb { other.fields & DIGIT } else { 0 };
        can_absorb
    }
}

/// A super-k-mer seen `digit` times 256 to the power of `place`.
#[inline(always)]
pub(super) fn record<W: Word>(
    superkmer: &SuperKmer<W>,
    sample: u32,
    digit: u8,
    place: u32,
) -> Record<W::Flanks> {
    let offsets = u64::from(superkmer.first << 6 | superkmer.last);
    Record {
        fields: u64::from(superkmer.key) << KEY_SHIFT
            | u64::from(sample) << SAMPLE_SHIFT
            | offsets << WEIGHT_BITS
            | u64::from(place) << 8
            | u64::from(digit),
        flanks: W::pack_flanks(superkmer.left, superkmer.right),
    }
}

/// Where a record belongs in a table of `slots`, a power of two.
#[inline(always)]
pub(super) fn hash(label: Label, flanks: &impl AsRef<[u64]>, slots: usize) -> usize {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = flanks.as_ref().iter().fold(label.0, |mixed, word| {
        (mixed ^ word.wrapping_mul(ODD).rotate_left(32)).wrapping_mul(ODD)
    });
    (mixed >> (64 - slots.trailing_zeros())) as usize
}
