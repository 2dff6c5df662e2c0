//! Finds needles of eight bytes or more by hashing, in any alphabet.
//!
//! A needle of 31 bytes holds 16 overlapping pieces of 16. So it is enough to look at every
//! sixteenth position of the text, and ask a small filter whether any needle has that piece.
//! Only around the few that pass are whole windows hashed, filtered again, and compared.

use std::ops::Range;

use super::patterns::PatternList;
use crate::error::Result;
use crate::runtime::Pages;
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
/// Windows that are confirmed together, likewise.
const CANDIDATES: usize = 128;
/// More needles than this with one hash are better served by an automaton.
const LONGEST_CHAIN: usize = 64;

/// A Bloom filter whose three bits for a hash lie in one word.
struct Filter {
    words: Pages<u64>,
    shift: u32,
}

impl Filter {
    fn new(entries: usize) -> Result<Self> {
        // A large filter lets more through, but stays nearer the processor.
        let words = (entries / if entries > 1 << 19 { 8 } else { 4 })
            .next_power_of_two()
            .max(1 << 10);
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

    #[inline(always)]
    fn may_hold(&self, hash: u64) -> bool {
        let (word, bits) = self.place(hash);
        self.words[word] & bits == bits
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
        while !unsearched.is_empty() {
            while candidates.len() < CANDIDATES
                && let Some(range) = unsearched.pop()
            {
                let rest = self.filter(text, range, all, &mut candidates);
                unsearched.extend((!rest.is_empty()).then_some(rest));
            }
            // Each step is prefetched for all candidates before any takes it.
            candidates
                .iter()
                .flat_map(|&(_, hash)| needles(hash))
                .for_each(|needle| prefetch(list.needle(needle), 0));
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
    ) -> Range<usize> {
        let (mut next, mut wanted, end) = (range.start, 0, range.end);
        let (mut stretches, mut passing) = ([0; SAMPLES + 1], [(0, 0); LONGEST_STRIDE + 1]);
        let length = if self.stride > 1 {
            self.stride
        } else if all {
            LONGEST_STRIDE
        } else {
            PIECE
        };
        while next < end && candidates.len() < CANDIDATES {
            let mut passed = usize::from(self.stride == 1);
            stretches[0] = next;
            if self.stride == 1 {
                next += length;
            } else {
                for _ in 0..(end - next).div_ceil(length).min(SAMPLES) {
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
                    passing[count] = (at, hash);
                    count += usize::from(self.windows.may_hold(hash));
                }
                for &(at, hash) in &passing[..count] {
                    if at >= wanted {
                        prefetch(&self.slots, self.home(hash));
                        candidates.push((at, hash));
                        wanted = if all { at } else { line_end(text, at) };
                    }
                }
            }
            next = next.max(wanted);
        }
        next..end
    }
}

/// Where the line that holds `at` ends.
#[inline(always)]
pub(super) fn line_end(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length)
}
