//! A minimal perfect hash: built by boomphf, and stored so that it is read in place.
//!
//! It has levels of bits. A key hashes to one bit in each level in turn, and its slot is the
//! number of ones before the first of those that is set. Beside each 96 bits stands the number of
//! ones before them, so a level costs one cache line, which a caller can ask for early.

use std::fmt::Debug;
use std::hash::Hash;

use boomphf::Mphf;
use bytes::Bytes;

use super::bits::BitWriter;
use super::layout::{ArchivedLevels, Levels};
use crate::error::{Error, Result};
use crate::kmer::hash::folded_multiply;
use crate::runtime::simd::prefetch;
use crate::runtime::without_panic;

/// Bits per key in each level. At 2, a key probes 1.6 levels and the hash takes 4.4 bits a key.
const GAMMA: f64 = 2.0;
/// Each level places 60% of the keys that are left, so a billion need about 22.
const MOST_LEVELS: usize = 32;
/// These place 94% of the keys.
const EARLY_LEVELS: usize = 3;
const BLOCK_BITS: usize = 96;
const BLOCK_BYTES: usize = 16;

const ODD: [u64; 4] = [
    0xA076_1D64_78BD_642F,
    0xE703_7ED1_A0B4_28DB,
    0x8EBC_6AF0_9C88_C6E3,
    0xEB44_ACCA_B455_D165,
];

pub(super) trait Key: Copy + Hash + Debug {
    /// boomphf hashes a key's bytes in the machine's order.
    fn little_endian(self) -> Self;
    /// What wyhash 0.5 makes of those bytes. Files depend on this, and not on the crate.
    fn hashed(self, seed: u64) -> u64;
}

impl Key for u32 {
    fn little_endian(self) -> Self {
        self.to_le()
    }

    #[inline(always)]
    fn hashed(self, seed: u64) -> u64 {
        folded_multiply(
            folded_multiply(seed ^ ODD[0], u64::from(self) ^ ODD[1]),
            4 ^ ODD[3],
        )
    }
}

impl Key for u128 {
    fn little_endian(self) -> Self {
        self.to_le()
    }

    #[inline(always)]
    fn hashed(self, seed: u64) -> u64 {
        let low = (self as u64).rotate_left(32);
        let high = ((self >> 64) as u64).rotate_left(32);
        folded_multiply(
            folded_multiply(low ^ seed ^ ODD[0], high ^ ODD[2]),
            16 ^ ODD[3],
        )
    }
}

/// The hash of distinct keys, and each key's value in the key's slot.
#[inline(always)]
pub(super) fn build<K: Key>(entries: impl Iterator<Item = (K, u64)>) -> Result<(Levels, Vec<u64>)> {
    let (keys, values): (Vec<K>, Vec<u64>) = entries.unzip();
    if keys.is_empty() {
        return Ok((Levels::default(), values));
    }
    let failed = || {
        Error::data(
            "the k-mers of one minimizer cannot be hashed; verify the databases, or use a larger k",
        )
    };
    let levels = levels_of(&keys).ok_or_else(failed)?;
    let mut slots = vec![0; keys.len()];
    for (&key, value) in keys.iter().zip(values) {
        let slot = slot_in(&levels.ends, &levels.blocks, key, 0).ok_or_else(failed)?;
        slots[slot] = value;
    }
    Ok((levels, slots))
}

fn levels_of<K: Key>(keys: &[K]) -> Option<Levels> {
    let keys: Vec<K> = keys.iter().map(|key| key.little_endian()).collect();
    // It panics on a repeated key, which only a malformed source of a merge can give.
    let hash = without_panic(|| Mphf::new(GAMMA, &keys))?;
    // boomphf shows its levels only to a serialiser: each one's length, words and ranks.
    let serialised = postcard::to_stdvec(&hash).ok()?;
    let built: Vec<(u64, Vec<u64>, Vec<u64>)> = postcard::from_bytes(&serialised).ok()?;
    let mut levels = Levels::default();
    let mut bits = BitWriter::default();
    for (length, words, _) in built {
        for (start, word) in (0..length).step_by(64).zip(words) {
            bits.write(word, (length - start).min(64) as u32);
        }
        levels.ends.push(bits.len().try_into().ok()?);
    }
    let blocks = bits.len().div_ceil(BLOCK_BITS);
    let mut bytes = bits.finish();
    let mut ones = 0;
    bytes.resize(blocks * BLOCK_BITS / 8, 0);
    for block in bytes.chunks(BLOCK_BITS / 8) {
        levels.blocks.extend_from_slice(block);
        levels.blocks.extend(u32::to_le_bytes(ones));
        ones += block.iter().map(|byte| byte.count_ones()).sum::<u32>();
    }
    (levels.ends.len() <= MOST_LEVELS).then_some(levels)
}

/// The bit of `key` in the level that lies from `start` to `end`.
#[inline(always)]
fn bit_of(key: impl Key, level: usize, start: u32, end: u32) -> usize {
    let hash = key.hashed(1 << (2 * level));
    let within = u64::from(hash as u32 ^ (hash >> 32) as u32) * u64::from(end.wrapping_sub(start));
    start as usize + (within >> 32) as usize
}

/// The slot of `key`, which no level before `first` has placed.
#[inline(always)]
fn slot_in(ends: &[u32], blocks: &[u8], key: impl Key, first: usize) -> Option<usize> {
    let blocks = blocks.as_chunks::<BLOCK_BYTES>().0;
    let mut start = first.checked_sub(1).map_or(0, |before| ends[before]);
    for (level, &end) in (first..)
        .zip(&ends[first..])
        .take_while(|&(_, &end)| end != 0)
    {
        let bit = bit_of(key, level, start, end);
        let block = u128::from_le_bytes(*blocks.get(bit / BLOCK_BITS)?);
        let up_to_bit = block << (127 - bit % BLOCK_BITS);
        if up_to_bit >> 127 == 1 {
            return Some((block >> BLOCK_BITS) as usize + up_to_bit.count_ones() as usize - 1);
        }
        start = end;
    }
    None
}

/// Where a key's bits of the first levels lie among those of the blocks, their ranks included.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Spots([usize; EARLY_LEVELS]);

/// A stored hash. The levels' ends lie within it, which spares a lookup one cache miss.
pub(super) struct PerfectHash {
    blocks: Bytes,
    /// Zero past the last level.
    ends: [u32; MOST_LEVELS],
}

impl PerfectHash {
    pub(super) fn open(segment: &Bytes, levels: &ArchivedLevels) -> Option<Self> {
        let mut ends = [0; MOST_LEVELS];
        let stored = levels.ends.items(segment)?;
        for (end, &stored) in ends.get_mut(..stored.len())?.iter_mut().zip(stored) {
            *end = u32::from_le_bytes(stored);
        }
        let blocks = segment.slice_ref(levels.blocks.bytes(segment)?);
        Some(Self { blocks, ends })
    }

    #[inline(always)]
    pub(super) fn spots(&self, key: impl Key) -> Spots {
        let mut spots = Spots::default();
        let mut start = 0;
        for (level, spot) in spots.0.iter_mut().enumerate() {
            let bit = bit_of(key, level, start, self.ends[level]);
            let rank_bits = 8 * BLOCK_BYTES - BLOCK_BITS;
            *spot = bit + (bit as u32 / BLOCK_BITS as u32) as usize * rank_bits;
            start = self.ends[level];
        }
        spots
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, Spots(spots): Spots) {
        for spot in spots {
            prefetch(&self.blocks, spot / 8);
        }
    }

    /// The slot of a key that the hash was built with; for another, any slot or none.
    #[inline(always)]
    pub(super) fn slot(&self, key: impl Key) -> Option<usize> {
        slot_in(&self.ends, &self.blocks, key, 0)
    }

    /// The same as [`Self::slot`]. It reads all the early levels, since no branch predictor can
    /// tell which of them places a key.
    #[inline(always)]
    pub(super) fn slot_at(&self, key: impl Key, Spots(spots): Spots) -> Option<usize> {
        const NONE: usize = usize::MAX;
        let mut chosen = NONE;
        let mut tried = 0;
        if self.ends[EARLY_LEVELS - 1] != 0 {
            tried = EARLY_LEVELS;
            for spot in spots.into_iter().rev() {
                let is_set = self.blocks.get(spot / 8)? >> (spot % 8) & 1 == 1;
                chosen = std::hint::select_unpredictable(is_set, spot, chosen);
            }
        }
        if chosen == NONE {
            return slot_in(&self.ends, &self.blocks, key, tried);
        }
        let blocks = self.blocks.as_chunks::<BLOCK_BYTES>().0;
        let block = u128::from_le_bytes(*blocks.get(chosen / 128)?);
        let up_to_bit = block << (127 - chosen % 128);
        Some((block >> BLOCK_BITS) as usize + up_to_bit.count_ones() as usize - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<K: Key>(keys: Vec<K>) {
        for length in [1, 2, 10, 100, keys.len() / 2] {
            let theirs = Mphf::new(GAMMA, &keys[..length]);
            let levels = levels_of(&keys[..length]).unwrap();
            let ours = PerfectHash {
                ends: std::array::from_fn(|level| levels.ends.get(level).copied().unwrap_or(0)),
                blocks: levels.blocks.into(),
            };
            for &key in &keys {
                let slot = ours.slot(key);
                assert_eq!(slot.map(|slot| slot as u64), theirs.try_hash(&key));
                assert_eq!(ours.slot_at(key, ours.spots(key)), slot);
            }
        }
    }

    #[test]
    fn stored_levels_answer_as_boomphf_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        check((0..10_000_u32).map(|i| i * 7919).collect());
        check((0..10_000).map(|_| rng.u128(..)).collect());
    }
}
