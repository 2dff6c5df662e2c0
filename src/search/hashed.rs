//! Finds needles of eight bytes or more by hashing, in any alphabet.
//!
//! A needle of 31 bytes holds 16 overlapping pieces of 16. So it is enough to look at every
//! sixteenth position of the text, and ask a small filter whether any needle has that piece.
//! Only around the few that pass are whole windows hashed, filtered again, and compared.

use super::patterns::PatternList;
use crate::runtime::simd::prefetch;

pub(super) const SHORTEST: usize = 8;
/// The most bytes of a needle that its hash covers.
pub(super) const HASHED: usize = 32;
const PIECE: usize = 16;
/// More pieces than this would no longer be filtered within the cache.
const MOST_PIECES: usize = 1 << 21;
const LONGEST_STRIDE: usize = 32;
/// Samples that are filtered before any is followed up, so that no branch waits for memory.
const SAMPLES: usize = 32;
/// More needles than this with one hash are better served by an automaton.
const LONGEST_CHAIN: usize = 64;

/// A Bloom filter whose three bits for a hash lie in one word.
struct Filter {
    words: Vec<u64>,
    shift: u32,
}

impl Filter {
    fn new(entries: usize) -> Self {
        let words = (entries / 4).next_power_of_two().max(1 << 10);
        Self {
            words: vec![0; words],
            shift: 64 - words.ilog2(),
        }
    }

    #[inline(always)]
    fn place(&self, hash: u64) -> (usize, u64) {
        (
            (hash >> self.shift) as usize,
            1 << (hash & 63) | 1 << (hash >> 6 & 63) | 1 << (hash >> 12 & 63),
        )
    }

    fn insert(&mut self, hash: u64) {
        let (word, bits) = self.place(hash);
        self.words[word] |= bits;
    }

    #[inline(always)]
    fn may_hold(&self, hash: u64) -> bool {
        let (word, bits) = self.place(hash);
        self.words[word] & bits == bits
    }
}

pub(super) struct Hashed {
    shortest: usize,
    /// Where a window's four words lie.
    words: [usize; 4],
    /// The distance between samples; 1 if every window is hashed.
    stride: usize,
    pieces: Filter,
    windows: Filter,
    /// Open-addressed: the low half of each hash, and one more than its needle.
    slots: Vec<(u32, u32)>,
}

#[inline(always)]
fn word(text: &[u8], at: usize) -> u64 {
    text[at..]
        .first_chunk()
        .map_or(0, |&bytes| u64::from_le_bytes(bytes))
}

#[inline(always)]
fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0xA076_1D64_78BD_642F) * u128::from(b ^ 0xE703_7ED1_A0B4_28DB);
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

#[inline(always)]
fn piece_hash(text: &[u8], at: usize) -> u64 {
    let piece = &text[at..at + PIECE];
    let hash = mix(word(piece, 0), word(piece, 8));
    hash ^ hash >> 32
}

impl Hashed {
    /// `None` if too many needles start alike.
    pub(super) fn new(list: &PatternList, needles: &[u32]) -> Option<Self> {
        let shortest = needles
            .iter()
            .map(|&needle| list.needle(needle).len())
            .min()?;
        let last = shortest.min(HASHED) - 8;
        let stride = Some(
            (shortest + 1)
                .saturating_sub(PIECE)
                .min(LONGEST_STRIDE)
                .min(MOST_PIECES / needles.len()),
        )
        .filter(|&stride| stride > 2);
        let mut hashed = Self {
            shortest,
            words: [0, last / 3, 2 * last / 3, last],
            stride: stride.unwrap_or(1),
            pieces: Filter::new(stride.unwrap_or(0) * needles.len()),
            windows: Filter::new(needles.len()),
            slots: vec![(0, 0); (3 * needles.len() / 2 + 1).next_power_of_two()],
        };
        for needles in needles.chunks(SAMPLES) {
            let hashes: Vec<u64> = needles
                .iter()
                .map(|&needle| hashed.window_hash(list.needle(needle), 0))
                .collect();
            hashes
                .iter()
                .for_each(|&hash| prefetch(&hashed.slots, hashed.home(hash)));
            for (&needle, hash) in needles.iter().zip(hashes) {
                (0..stride.unwrap_or(0))
                    .for_each(|at| hashed.pieces.insert(piece_hash(list.needle(needle), at)));
                hashed.windows.insert(hash);
                let (mut slot, mut alike) = (hashed.home(hash), 0);
                while hashed.slots[slot].1 != 0 {
                    alike += usize::from(hashed.slots[slot].0 == hash as u32);
                    slot = (slot + 1) & (hashed.slots.len() - 1);
                }
                if alike > LONGEST_CHAIN {
                    return None;
                }
                hashed.slots[slot] = (hash as u32, needle + 1);
            }
        }
        Some(hashed)
    }

    pub(super) fn name(&self) -> &'static str {
        if self.stride > 1 {
            "sampled hashing"
        } else {
            "hashing"
        }
    }

    #[inline(always)]
    fn window_hash(&self, text: &[u8], at: usize) -> u64 {
        let window = &text[at..at + self.words[3] + 8];
        let [a, b, c, d] = self.words.map(|at| word(window, at));
        let hash = mix(a, b).wrapping_add(mix(c, d).rotate_left(29));
        hash ^ hash >> 32
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.slots.len() - 1)
    }

    /// Calls `found` with the position and needle of each hit, by position. It gives the
    /// position from which hits are still wanted.
    #[inline(always)]
    pub(super) fn search(
        &self,
        list: &PatternList,
        text: &[u8],
        mut found: impl FnMut(usize, u32) -> usize,
    ) {
        let Some(end) = (text.len() + 1).checked_sub(self.shortest) else {
            return;
        };
        let (mut next, mut wanted) = (0, 0);
        let mut stretches = [0; SAMPLES + 1];
        let mut candidates = [(0, 0); LONGEST_STRIDE + 1];
        let length = if self.stride == 1 {
            LONGEST_STRIDE
        } else {
            self.stride
        };
        while next < end {
            let mut passed = usize::from(self.stride == 1);
            stretches[0] = next;
            if self.stride == 1 {
                next += length;
            } else {
                let samples = (end - next).div_ceil(length).min(SAMPLES);
                for _ in 0..samples {
                    stretches[passed] = next;
                    passed +=
                        usize::from(self.pieces.may_hold(piece_hash(text, next + length - 1)));
                    next += length;
                }
            }
            for &start in &stretches[..passed] {
                let mut count = 0;
                for at in start.max(wanted)..end.min(start + length) {
                    let hash = self.window_hash(text, at);
                    candidates[count] = (at, hash);
                    count += usize::from(self.windows.may_hold(hash));
                }
                candidates[..count]
                    .iter()
                    .for_each(|&(_, hash)| prefetch(&self.slots, self.home(hash)));
                for &(at, hash) in &candidates[..count] {
                    let mut slot = self.home(hash);
                    while at >= wanted
                        && let (tag, needle @ 1..) = self.slots[slot]
                    {
                        if tag == hash as u32 && text[at..].starts_with(list.needle(needle - 1)) {
                            wanted = found(at, needle - 1);
                        }
                        slot = (slot + 1) & (self.slots.len() - 1);
                    }
                }
            }
            next = next.max(wanted);
        }
    }
}
