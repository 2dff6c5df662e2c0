//! Finds needles of eight bytes or more by hashing, in any alphabet.
//!
//! A needle of 31 bytes holds 16 overlapping pieces of 16. So it is enough to look at every
//! sixteenth position of the text, and ask a small filter whether any needle has that piece.
//! Only around the few that pass are whole windows hashed, filtered again, and compared.

use std::ops::Range;

use super::patterns::PatternList;
use crate::error::Result;
use crate::kmer::superkmer::each_bit;
use crate::runtime::Pages;
use crate::runtime::simd::prefetch;

pub(super) const SHORTEST: usize = 8;
/// The most bytes of a needle that its hash covers.
pub(super) const HASHED: usize = 32;
const PIECE: usize = 16;
/// More pieces than this would no longer be filtered within the cache.
const MOST_PIECES: usize = 1 << 21;
const LONGEST_STRIDE: usize = 64;
/// Samples or windows that are filtered together, so that none waits for memory.
const SIFTED: usize = 256;
/// Windows that are confirmed together, likewise.
const CANDIDATES: usize = 256;
/// More needles than this with one hash are better served by an automaton.
const LONGEST_CHAIN: usize = 64;

/// A Bloom filter whose three bits for a hash lie in one word.
struct Filter {
    words: Pages<u64>,
    shift: u32,
}

impl Filter {
    fn new(entries: usize) -> Result<Self> {
        let words = (entries / 4).next_power_of_two().max(1 << 10);
        Ok(Self {
            words: Pages::zeroed(words)?,
            shift: 64 - words.ilog2(),
        })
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

    /// Calls `visit` with those of `positions` whose `hash` may be held; `hashes` is a buffer.
    /// All words are prefetched before any is tested, and tested without a branch.
    #[inline(always)]
    fn sift(
        &self,
        positions: impl Iterator<Item = usize>,
        hash: impl Fn(usize) -> u64,
        hashes: &mut Vec<(usize, u64)>,
        mut visit: impl FnMut(usize, u64),
    ) {
        let words = &self.words[..];
        hashes.clear();
        for at in positions {
            let hash = hash(at);
            prefetch(words, self.place(hash).0);
            hashes.push((at, hash));
        }
        for hashes in hashes.chunks(64) {
            let mut passing = 0;
            for (index, &(_, hash)) in hashes.iter().enumerate() {
                let (word, bits) = self.place(hash);
                passing |= u64::from(words[word] & bits == bits) << index;
            }
            for index in each_bit(passing) {
                visit(hashes[index as usize].0, hashes[index as usize].1);
            }
        }
    }
}

pub(super) struct Hashed {
    shortest: usize,
    /// The bytes of a window's four words that every needle has.
    masks: [u64; 4],
    /// The distance between samples; 1 if every window is hashed.
    stride: usize,
    pieces: Filter,
    windows: Filter,
    /// Open-addressed: the low half of each hash, and one more than its needle.
    slots: Pages<[u32; 2]>,
}

/// The `N` words of `bytes`.
#[inline(always)]
fn words<const N: usize>(bytes: &[u8]) -> [u64; N] {
    std::array::from_fn(|index| u64::from_le_bytes(bytes.as_chunks().0[index]))
}

#[inline(always)]
fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0xA076_1D64_78BD_642F) * u128::from(b ^ 0xE703_7ED1_A0B4_28DB);
    product as u64 ^ (product >> 64) as u64
}

#[inline(always)]
fn piece_hash(text: &[u8], at: usize) -> u64 {
    let [a, b] = words(&text[at..at + PIECE]);
    mix(a, b)
}

/// The end of a text, with zeros after it.
fn padded(end: &[u8]) -> [u64; 4] {
    let mut window = [0; HASHED];
    window[..end.len()].copy_from_slice(end);
    words(&window)
}

impl Hashed {
    /// `None` if too many needles start alike.
    pub(super) fn new(list: &PatternList, needles: &[u32]) -> Result<Option<Self>> {
        let Some(shortest) = needles
            .iter()
            .map(|&needle| list.needle(needle).len())
            .min()
        else {
            return Ok(None);
        };
        let stride = Some(
            (shortest + 1)
                .saturating_sub(PIECE)
                .min(LONGEST_STRIDE)
                .min(MOST_PIECES / needles.len()),
        )
        .filter(|&stride| stride > 2);
        let mut hashed = Self {
            shortest,
            masks: [0, 8, 16, 24].map(|start| {
                u64::MAX.unbounded_shr(64 - 8 * shortest.saturating_sub(start).min(8) as u32)
            }),
            stride: stride.unwrap_or(1),
            pieces: Filter::new(stride.unwrap_or(0) * needles.len())?,
            windows: Filter::new(needles.len())?,
            slots: Pages::zeroed((3 * needles.len() / 2 + 1).next_power_of_two())?,
        };
        for needles in needles.chunks(CANDIDATES) {
            let hashes: Vec<u64> = needles
                .iter()
                .map(|&needle| hashed.window_hash(list.needle(needle), 0))
                .collect();
            for &hash in &hashes {
                prefetch(&hashed.slots, hashed.home(hash));
                prefetch(&hashed.windows.words, hashed.windows.place(hash).0);
            }
            for (&needle, hash) in needles.iter().zip(hashes) {
                (0..stride.unwrap_or(0))
                    .for_each(|at| hashed.pieces.insert(piece_hash(list.needle(needle), at)));
                hashed.windows.insert(hash);
                let (mut slot, mut alike) = (hashed.home(hash), 0);
                while hashed.slots[slot][1] != 0 {
                    alike += usize::from(hashed.slots[slot][0] == hash as u32);
                    slot = (slot + 1) & (hashed.slots.len() - 1);
                }
                if alike > LONGEST_CHAIN {
                    return Ok(None);
                }
                hashed.slots[slot] = [hash as u32, needle + 1];
            }
        }
        Ok(Some(hashed))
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
        let window = text
            .get(at..at + HASHED)
            .map_or_else(|| padded(&text[at..]), words);
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| window[index] & self.masks[index]);
        mix(a, b) ^ mix(c, d).rotate_left(29)
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> 24) as usize & (self.slots.len() - 1)
    }

    /// Calls `found` with the position and needle of `all` hits, or else of at least one in each
    /// line that has any.
    #[inline(always)]
    pub(super) fn search(
        &self,
        list: &PatternList,
        text: &[u8],
        all: bool,
        mut found: impl FnMut(usize, u32),
    ) {
        let Some(end) = (text.len() + 1).checked_sub(self.shortest) else {
            return;
        };
        let (mut unsearched, mut candidates, slots) =
            (Vec::from_iter(Some(0..end)), Vec::new(), &self.slots[..]);
        let needles = |hash: u64| {
            let chain = (self.home(hash)..)
                .map(|slot| slots[slot & (slots.len() - 1)])
                .take_while(|&[_, needle]| needle != 0);
            chain
                .filter(move |&[tag, _]| tag == hash as u32)
                .map(|[_, needle]| needle - 1)
        };
        let mut buffers = Default::default();
        while !unsearched.is_empty() {
            while candidates.len() < CANDIDATES
                && let Some(range) = unsearched.pop()
            {
                let rest = self.filter(text, range, all, &mut candidates, &mut buffers);
                unsearched.extend((!rest.is_empty()).then_some(rest));
            }
            // Each step is prefetched for all candidates before any takes it.
            candidates
                .iter()
                .flat_map(|&(_, hash)| needles(hash))
                .for_each(|needle| {
                    [0, self.shortest - 1]
                        .into_iter()
                        .for_each(|at| prefetch(list.needle(needle), at))
                });
            for (at, hash) in candidates.drain(..) {
                let hits =
                    needles(hash).filter(|&needle| text[at..].starts_with(list.needle(needle)));
                if hits.inspect(|&needle| found(at, needle)).count() == 0 && !all {
                    unsearched.push(at + 1..line_end(text, at).min(end));
                }
            }
        }
    }

    /// Adds the windows of `range` that pass the filters, with their hashes, until there are
    /// enough, and gives what is left of it. Unless `all` are wanted, it trusts the first of a
    /// line and skips the rest.
    #[inline(always)]
    fn filter(
        &self,
        text: &[u8],
        range: Range<usize>,
        all: bool,
        candidates: &mut Vec<(usize, u64)>,
        (hashes, stretches): &mut (Vec<(usize, u64)>, Vec<usize>),
    ) -> Range<usize> {
        let (mut next, mut wanted, end) = (range.start, 0, range.end);
        while next < end && candidates.len() < CANDIDATES {
            let length = if self.stride > 1 {
                self.stride
            } else if all {
                SIFTED
            } else {
                PIECE
            };
            let stop = end.min(
                next + if self.stride > 1 {
                    SIFTED * length
                } else {
                    length
                },
            );
            stretches.clear();
            if self.stride > 1 {
                let sample = |start: usize| piece_hash(text, start + length - 1);
                self.pieces
                    .sift((next..stop).step_by(length), sample, hashes, |start, _| {
                        stretches.push(start)
                    });
            } else {
                stretches.push(next);
            }
            for &start in stretches.iter() {
                self.windows.sift(
                    start.max(wanted)..stop.min(start + length),
                    #[inline(always)]
                    |at| self.window_hash(text, at),
                    hashes,
                    #[inline(always)]
                    |at, hash| {
                        if at >= wanted {
                            prefetch(&self.slots, self.home(hash));
                            candidates.push((at, hash));
                            wanted = if all { at } else { line_end(text, at) };
                        }
                    },
                );
            }
            next = wanted.max(stop);
        }
        next..end
    }
}

/// Where the line that holds `at` ends.
#[inline(always)]
pub(super) fn line_end(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length)
}
