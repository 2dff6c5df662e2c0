//! The distinct sets of samples in a shard. Each is a bitmap or, if shorter, its stretches.

use bytes::Bytes;
use foldhash::HashMap;

use super::bits::{self, BitReader, BitWriter, Packed, PackedView};
use crate::kmer::superkmer::each_bit;
use crate::runtime::simd::prefetch;

/// Up to this many samples a bitmap is one load, and always used.
const ONE_LOAD: u32 = 56;

pub(super) struct PaletteWriter {
    samples: u32,
    ids: HashMap<Box<[u32]>, u32>,
    bits: BitWriter,
    starts: Vec<u64>,
    members: usize,
}

impl PaletteWriter {
    pub(super) fn new(samples: u32) -> Self {
        Self {
            samples,
            ids: HashMap::default(),
            bits: BitWriter::default(),
            starts: Vec::new(),
            members: 0,
        }
    }

    pub(super) fn len(&self) -> u32 {
        self.starts.len() as u32
    }

    /// The sum of the sets' sizes.
    pub(super) fn members(&self) -> usize {
        self.members
    }

    /// The number of this ascending set. Sets are numbered as they are first seen.
    #[inline(always)]
    pub(super) fn id(&mut self, set: &[u32]) -> u32 {
        if self.samples == 1 && self.len() == 1 {
            return 0;
        }
        self.ids.get(set).copied().unwrap_or_else(|| self.add(set))
    }

    fn add(&mut self, set: &[u32]) -> u32 {
        let id = self.len();
        self.ids.insert(set.into(), id);
        self.members += set.len();
        self.starts.push(self.bits.len() as u64);
        let as_stretches = stretch_codes(set)
            .map(|code| 2 * code.ilog2() + 1)
            .sum::<u32>();
        if self.samples > ONE_LOAD && as_stretches < self.samples {
            self.bits.write(1, 1);
            stretch_codes(set).for_each(|code| self.bits.write_gamma(code));
        } else {
            self.bits.write(0, 1);
            let mut members = set.iter().peekable();
            for base in (0..self.samples).step_by(64) {
                let word = std::iter::from_fn(|| members.next_if(|&&sample| sample < base + 64));
                self.bits.write(
                    word.fold(0, |word, sample| word | 1 << (sample - base)),
                    (self.samples - base).min(64),
                );
            }
        }
        id
    }

    pub(super) fn finish(self) -> (Vec<u8>, Packed) {
        (self.bits.finish(), bits::pack(self.starts.iter().copied()))
    }
}

/// The number of stretches, then for each one more than the gap before it, and its length.
fn stretch_codes(set: &[u32]) -> impl Iterator<Item = u64> {
    let stretches = || set.chunk_by(|a, b| a + 1 == *b);
    let mut next = 0;
    let codes = stretches().flat_map(move |stretch| {
        let gap = stretch[0] - next;
        let length = stretch.len() as u32;
        next = stretch[0] + length;
        [gap + 1, length]
    });
    std::iter::once(stretches().count() as u32)
        .chain(codes)
        .map(u64::from)
}

pub(super) struct Palette {
    pub(super) samples: u32,
    pub(super) bits: Bytes,
    pub(super) starts: PackedView,
}

impl Palette {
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
        if self.samples <= ONE_LOAD {
            set as usize * (self.samples as usize + 1)
        } else {
            self.starts.get(set as usize)
        }
    }

    /// Asks for what is read first of a set to be brought into the cache.
    #[inline(always)]
    pub(super) fn prefetch(&self, set: u32) {
        if self.samples <= ONE_LOAD {
            prefetch(&self.bits, self.start(set) / 8);
        } else {
            self.starts.prefetch(set as usize);
        }
    }

    /// The set as bitmaps, each with the sample of its lowest bit. `visit` is called from one
    /// place, so that it is inlined once.
    #[inline(always)]
    fn for_each_word(&self, set: u32, mut visit: impl FnMut(u32, u64)) {
        let mut reader = BitReader {
            bytes: &self.bits,
            at: self.start(set),
        };
        let is_bitmap = reader.take(1) == 0;
        let (mut stretches, mut next, mut end) = if is_bitmap {
            (0, 0, self.samples)
        } else {
            (reader.take_gamma(), 0, 0)
        };
        while next < end || stretches > 0 {
            if next == end {
                stretches -= 1;
                next += reader.take_gamma() as u32 - 1;
                end = next + reader.take_gamma() as u32;
            }
            let width = (end - next).min(ONE_LOAD);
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
}
