//! Reads the distinct sets of samples in a shard. Each is a bitmap, or its stretches.

use bytes::Bytes;

use super::bits::{self, BitReader, PackedView};
use super::layout::MOST_NARROW;
use crate::kmer::superkmer::each_bit;
use crate::runtime::simd::prefetch;

pub(super) struct Palette {
    pub(super) samples: u32,
    pub(super) bits: Bytes,
    pub(super) starts: PackedView,
    /// Empty, or the sample at each place of the order that stretches follow, as a `u16`.
    pub(super) order: Bytes,
}

impl Palette {
    /// Whether its order, if it has one, has a place for each sample, and names no other.
    pub(super) fn has_sound_order(&self) -> bool {
        let places = self.order.as_chunks().0;
        let last = places.iter().map(|&place| u16::from_le_bytes(place)).max();
        last.is_none_or(|last| {
            places.len() == self.samples as usize && u32::from(last) < self.samples
        })
    }

    /// Calls `visit` with the samples of a set, ascending.
    #[inline(always)]
    pub(super) fn for_each_sample(&self, set: u32, mut visit: impl FnMut(u32)) {
        self.for_each_word(
            set,
            #[inline(always)]
            |base, word| {
                for bit in each_bit(word) {
                    visit(base + bit);
                }
            },
        );
    }

    /// Makes `words` a set's bitmap, lowest bit first.
    #[inline(always)]
    pub(super) fn fill_bitmap(&self, set: u32, words: &mut [u64]) {
        words.fill(0);
        self.for_each_word(
            set,
            #[inline(always)]
            |first, bits| {
                let both = u128::from(bits) << (first % 64);
                let halves = [both as u64, (both >> 64) as u64];
                for (word, half) in words.iter_mut().skip(first as usize / 64).zip(halves) {
                    *word |= half;
                }
            },
        );
    }

    /// Sets of one load all have one length, which saves looking up where they start.
    #[inline(always)]
    fn start(&self, set: u32) -> usize {
        if self.samples <= MOST_NARROW {
            set as usize * (self.samples as usize + 1)
        } else {
            self.starts.get(set as usize)
        }
    }

    /// Asks for what is read first of a set to be brought into the cache.
    #[inline(always)]
    pub(super) fn prefetch(&self, set: u32) {
        if self.samples <= MOST_NARROW {
            prefetch(&self.bits, self.start(set) / 8);
        } else {
            self.starts.prefetch(set as usize);
        }
    }

    /// The set as bitmaps, each with the sample of its lowest bit. `visit` is called from one
    /// place, so that it is inlined once.
    #[inline(always)]
    pub(super) fn for_each_word(&self, set: u32, mut visit: impl FnMut(u32, u64)) {
        let mut reader = BitReader {
            bytes: &self.bits,
            at: self.start(set),
        };
        let mut is_bitmap = reader.take(1) == 0;
        let decoded;
        if !is_bitmap && !self.order.is_empty() {
            decoded = self.bitmap_of_places(reader.at);
            reader = BitReader {
                bytes: &decoded,
                at: 0,
            };
            is_bitmap = true;
        }
        let (mut stretches, mut next, mut end) = if is_bitmap {
            (0, 0, self.samples)
        } else {
            (reader.take_gamma(), 0, 0)
        };
        while next < end || stretches > 0 {
            if next == end {
                stretches -= 1;
                next += (reader.take_gamma() - 1).min((self.samples - next).into()) as u32;
                end = next + reader.take_gamma().min((self.samples - next).into()) as u32;
                if next == end {
                    return;
                }
            }
            let width = (end - next).min(MOST_NARROW);
            visit(
                next,
                if is_bitmap {
                    reader.take(width)
                } else {
                    bits::low_bits(u64::MAX, width)
                },
            );
            next += width;
        }
    }

    /// The samples of the stretches of places that are written from the bit `at` on.
    #[inline(never)]
    fn bitmap_of_places(&self, at: usize) -> Vec<u8> {
        let mut reader = BitReader {
            bytes: &self.bits,
            at,
        };
        let background = if reader.take(1) == 1 { u8::MAX } else { 0 };
        let mut bitmap = vec![background; self.samples as usize / 8 + 8];
        let mut places = self.order.as_chunks().0;
        for _ in 1..reader.take_gamma() {
            let gap = reader.take_gamma() as usize - 1;
            let length = reader.take_gamma() as usize;
            let parts = places
                .get(gap..)
                .and_then(|places| places.split_at_checked(length));
            let Some((stretch, rest)) = parts else {
                break;
            };
            for &place in stretch {
                let sample = usize::from(u16::from_le_bytes(place));
                bitmap[sample / 8] ^= 1 << (sample % 8);
            }
            places = rest;
        }
        bitmap
    }
}
