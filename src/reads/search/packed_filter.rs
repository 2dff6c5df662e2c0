//! A Bloom filter of up to 32 bases, in 32-bit words so that vectors can ask it.
//!
//! Keys are hashed in one loop, their words fetched in a second and tested in a third. The second
//! is so short that dozens of its loads are under way at once.

use super::parts::{Part, TOGETHER, fill_in_parts};
use crate::error::Result;
use crate::runtime::simd::{bitmask, vectorized};
use crate::runtime::{Pages, Runtime};

/// The keys that are asked about together.
pub(super) const LANES: usize = 64;

/// The first 16 bases of each key, and the last 16, which may overlap those or be left zero.
pub(super) type Keys = [[u32; LANES]; 2];

pub(super) struct PackedFilter {
    /// A power of two of them, with three bits for each key in one word.
    words: Pages<u32>,
}

/// A key's word among `2 ^ (32 - shift)`, and its bits. Only a product's high bits are well mixed.
#[inline(always)]
fn place([first, last]: [u32; 2], shift: u32) -> (u32, u32) {
    let mix = |a: u32, b: u32| first.wrapping_mul(a).wrapping_add(last.wrapping_mul(b));
    let bits = mix(0x85EB_CA6B, 0xC2B2_AE35);
    (
        mix(0x9E37_79B1, 0x27D4_EB2F) >> shift,
        1 << (bits >> 27) | 1 << (bits >> 22 & 31) | 1 << (bits >> 17 & 31),
    )
}

impl PackedFilter {
    /// A filter of `per_item` keys for each of `items`, which `keys` appends for a few at a time.
    pub(super) fn new(
        items: &[u64],
        per_item: usize,
        keys: impl Fn(&[u64], &mut Vec<[u32; 2]>) + Sync,
        runtime: &Runtime,
    ) -> Result<Self> {
        let count = items.len() * per_item;
        // While it fits the nearest cache, a larger filter costs nothing.
        let words = (count / 2).max((8 * count).min(1 << 13)).clamp(2, 1 << 31);
        let mut words = Pages::zeroed(words.next_power_of_two())?;
        let shift = 32 - words.len().ilog2();
        fill_in_parts(&mut words, runtime, |part: Part<u32>| {
            let mut own = Vec::new();
            for items in items.chunks(TOGETHER / per_item) {
                own.clear();
                keys(items, &mut own);
                vectorized(
                    #[inline(always)]
                    || {
                        for key in &mut own {
                            *key = place(*key, shift).into();
                        }
                    },
                );
                part.keep_own(&mut own, |[word, _]| word as usize);
                for &[word, bits] in &own {
                    part.cells[word as usize - part.start] |= bits;
                }
            }
        })?;
        Ok(Self { words })
    }

    /// A bit for each of `keys` that may be held.
    #[inline(always)]
    pub(super) fn passing(&self, [firsts, lasts]: &Keys) -> u64 {
        let words = &self.words[..];
        let shift = 32 - words.len().ilog2();
        let mut found = [0; LANES];
        let mut bits = [0; LANES];
        for lane in 0..LANES {
            (found[lane], bits[lane]) = place([firsts[lane], lasts[lane]], shift);
        }
        for word in &mut found {
            *word = words[*word as usize & (words.len() - 1)];
        }
        let mut flags = [0; LANES];
        for lane in 0..LANES {
            flags[lane] = if !found[lane] & bits[lane] == 0 {
                0xFF
            } else {
                0
            };
        }
        bitmask(&flags)
    }
}
