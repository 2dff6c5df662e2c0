//! Finds needles of eight bytes or more by hashing, in any alphabet.
//!
//! A needle of 31 bytes holds 16 overlapping pieces of 16. So it is enough to look at every
//! sixteenth position of the text, and ask a small filter whether any needle has that piece.
//! Only around the few that pass are whole windows hashed, filtered again, and compared.

use std::ops::Range;

use super::patterns::PatternList;
use crate::error::Result;
use crate::kmer::hash::folded_multiply;
use crate::kmer::superkmer::each_bit;
use crate::runtime::Pages;
use crate::runtime::simd::prefetch;

pub(super) const SHORTEST: usize = 8;
/// The most bytes of a needle that its hash covers.
pub(super) const HASHED: usize = 32;
pub(super) const PIECE: usize = 16;
/// More pieces than this would no longer be filtered within the cache.
const MOST_PIECES: usize = 1 << 21;
const LONGEST_STRIDE: usize = 64;
/// Samples or windows that are filtered together, so that none waits for memory.
const SIFTED: usize = 256;
/// Windows that are confirmed together, likewise.
const CANDIDATES: usize = 256;
/// The windows of each line that are tried first.
const FIRST_STEP: usize = 4;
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

    /// A hash's word, and its three bits in that word.
    ///
    /// ```text
    /// hash:  | word | unused | bit:6 | bit:6 | bit:6 |
    /// ```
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

    /// Appends each of `positions` with its `hash`, and prefetches its word.
    #[inline(always)]
    fn ask(
        &self,
        positions: impl Iterator<Item = usize>,
        hash: impl Fn(usize) -> u64,
        hashes: &mut Vec<(usize, u64)>,
    ) {
        let words = &self.words[..];
        for at in positions {
            let hash = hash(at);
            prefetch(words, self.place(hash).0);
            hashes.push((at, hash));
        }
    }

    /// Calls `visit` with those that may be held, which are tested without a branch.
    #[inline(always)]
    fn answer(&self, hashes: &[(usize, u64)], mut visit: impl FnMut(usize, u64)) {
        let words = &self.words[..];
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

pub(super) struct HashSearch {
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

/// A mask of a word's first `bytes`, or of all eight: for 3, `00 00 00 00 00 FF FF FF`.
fn low_bytes(bytes: usize) -> u64 {
    u64::MAX.unbounded_shr(64 - 8 * bytes.min(8) as u32)
}

/// The `N` words of `bytes`.
#[inline(always)]
fn words<const N: usize>(bytes: &[u8]) -> [u64; N] {
    let mut words = [0; N];
    for (word, &bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
        *word = u64::from_le_bytes(bytes);
    }
    words
}

#[inline(always)]
fn hash_pair(a: u64, b: u64) -> u64 {
    folded_multiply(a ^ 0xA076_1D64_78BD_642F, b ^ 0xE703_7ED1_A0B4_28DB)
}

#[inline(always)]
fn piece_hash(text: &[u8], at: usize) -> u64 {
    let [a, b] = words(&text[at..at + PIECE]);
    hash_pair(a, b)
}

/// The end of a text, with zeros after it.
fn padded(end: &[u8]) -> [u64; 4] {
    let mut window = [0; HASHED];
    window[..end.len()].copy_from_slice(end);
    words(&window)
}

/// The distance between samples for so many `needles` of `shortest` bytes, if sampling pays.
pub(super) fn stride_for(shortest: usize, needles: usize) -> Option<usize> {
    let stride = (shortest + 1)
        .saturating_sub(PIECE)
        .min(LONGEST_STRIDE)
        .min(MOST_PIECES / needles);
    (stride > 2).then_some(stride)
}

/// What reports call a search with this stride.
pub(super) fn name_of_hashing(stride: usize) -> &'static str {
    if stride > 1 {
        "sampled hashing"
    } else {
        "hashing"
    }
}

impl HashSearch {
    /// `None` if too many needles start alike.
    pub(super) fn new(list: &PatternList, needles: &[u32]) -> Result<Option<Self>> {
        let Some(shortest) = needles
            .iter()
            .map(|&needle| list.needle(needle).len())
            .min()
        else {
            return Ok(None);
        };
        let stride = stride_for(shortest, needles.len());
        let mut search = Self {
            shortest,
            masks: [0, 8, 16, 24].map(|start| low_bytes(shortest.saturating_sub(start))),
            stride: stride.unwrap_or(1),
            pieces: Filter::new(stride.unwrap_or(0) * needles.len())?,
            windows: Filter::new(needles.len())?,
            slots: Pages::zeroed((3 * needles.len() / 2 + 1).next_power_of_two())?,
        };
        for needles in needles.chunks(CANDIDATES) {
            let hashes: Vec<u64> = needles
                .iter()
                .map(|&needle| search.window_hash(list.needle(needle), 0))
                .collect();
            for &hash in &hashes {
                prefetch(&search.slots, search.home(hash));
                prefetch(&search.windows.words, search.windows.place(hash).0);
            }
            for (&needle, hash) in needles.iter().zip(hashes) {
                (0..stride.unwrap_or(0))
                    .for_each(|at| search.pieces.insert(piece_hash(list.needle(needle), at)));
                search.windows.insert(hash);
                let mut slot = search.home(hash);
                let mut alike = 0;
                while search.slots[slot][1] != 0 {
                    alike += usize::from(search.slots[slot][0] == hash as u32);
                    slot = (slot + 1) & (search.slots.len() - 1);
                }
                if alike > LONGEST_CHAIN {
                    return Ok(None);
                }
                search.slots[slot] = [hash as u32, needle + 1];
            }
        }
        Ok(Some(search))
    }

    pub(super) fn name(&self) -> &'static str {
        name_of_hashing(self.stride)
    }

    #[inline(always)]
    fn window_hash(&self, text: &[u8], at: usize) -> u64 {
        let window = text
            .get(at..at + HASHED)
            .map_or_else(|| padded(&text[at..]), words);
        let word = |index: usize| window[index] & self.masks[index];
        hash_pair(word(0), word(1)) ^ hash_pair(word(2), word(3)).rotate_left(29)
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> 24) as usize & (self.slots.len() - 1)
    }

    /// The needles that may have this hash.
    #[inline(always)]
    fn needles(&self, hash: u64) -> impl Iterator<Item = u32> {
        let slots = &self.slots[..];
        let mut slot = self.home(hash);
        std::iter::from_fn(
            #[inline(always)]
            move || loop {
                let [tag, needle] = slots[slot & (slots.len() - 1)];
                slot += 1;
                if needle == 0 || tag == hash as u32 {
                    return needle.checked_sub(1);
                }
            },
        )
    }

    /// Calls `found` with the hits at the candidates' positions, and `missed` with those positions
    /// that have none. All needles are prefetched before any is compared.
    #[inline(always)]
    fn confirm(
        &self,
        (list, text): (&PatternList, &[u8]),
        candidates: &mut Vec<(usize, u64)>,
        mut found: impl FnMut(usize, u32),
        mut missed: impl FnMut(usize),
    ) {
        for &(_, hash) in candidates.iter() {
            if let Some(needle) = self.needles(hash).next() {
                prefetch(list.needle(needle), 0);
                prefetch(list.needle(needle), self.shortest - 1);
            }
        }
        for (at, hash) in candidates.drain(..) {
            let mut has_hit = false;
            for needle in self.needles(hash) {
                if text[at..].starts_with(list.needle(needle)) {
                    found(at, needle);
                    has_hit = true;
                }
            }
            if !has_hit {
                missed(at);
            }
        }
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
        if !all && self.stride == 1 {
            return self.search_lines(list, text, found);
        }
        let end = (text.len() + 1).saturating_sub(self.shortest);
        let mut unsearched = Vec::from_iter(Some(0..end));
        let mut candidates = Vec::new();
        let mut buffers = Default::default();
        while !unsearched.is_empty() {
            while candidates.len() < CANDIDATES
                && let Some(range) = unsearched.pop()
            {
                let rest = self.filter(text, range, all, &mut candidates, &mut buffers);
                unsearched.extend((!rest.is_empty()).then_some(rest));
            }
            self.confirm((list, text), &mut candidates, &mut found, |at| {
                unsearched.extend((!all).then(|| at + 1..line_end(text, at).min(end)));
            });
        }
    }

    /// Finds a hit in each line that has any. Among very many needles the first comes early, so
    /// the lines are taken side by side, in steps that start small and double.
    #[inline(always)]
    fn search_lines(&self, list: &PatternList, text: &[u8], mut found: impl FnMut(usize, u32)) {
        let mut start = 0;
        let mut step = FIRST_STEP;
        let mut lines = Vec::new();
        let mut hashes = Vec::new();
        let mut candidates = Vec::new();
        for end in memchr::memchr_iter(b'\n', text) {
            lines.extend((end - start >= self.shortest).then(|| start..end + 1 - self.shortest));
            start = end + 1;
        }
        while !lines.is_empty() {
            for lines in lines.chunks_mut(2 * SIFTED / step) {
                hashes.clear();
                for line in lines.iter_mut() {
                    let stop = line.end.min(line.start + step);
                    self.windows.ask(
                        line.start..stop,
                        #[inline(always)]
                        |at| self.window_hash(text, at),
                        &mut hashes,
                    );
                    line.start = stop;
                }
                // A line's first candidate is trusted, and ends the line unless it proves false.
                let mut line = 0;
                let mut wanted = 0;
                self.windows.answer(
                    &hashes,
                    #[inline(always)]
                    |at, hash| {
                        if at >= wanted {
                            line += lines[line..]
                                .iter()
                                .take_while(|line| line.end <= at)
                                .count();
                            wanted = lines[line].end;
                            lines[line].start = wanted;
                            prefetch(&self.slots, self.home(hash));
                            candidates.push((at, hash));
                        }
                    },
                );
                self.confirm((list, text), &mut candidates, &mut found, |at| {
                    lines[lines.partition_point(|line| line.end <= at)].start = at + 1;
                });
            }
            lines.retain(|line| !line.is_empty());
            step = SIFTED.min(2 * step);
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
        (hashes, starts): &mut (Vec<(usize, u64)>, Vec<usize>),
    ) -> Range<usize> {
        let mut next = range.start;
        let mut wanted = 0;
        let end = range.end;
        while next < end && candidates.len() < CANDIDATES {
            let length = if self.stride > 1 { self.stride } else { SIFTED };
            let stop = end.min(next + SIFTED * self.stride);
            starts.clear();
            if self.stride > 1 {
                let sample = |start: usize| piece_hash(text, start + length - 1);
                hashes.clear();
                self.pieces
                    .ask((next..stop).step_by(length), sample, hashes);
                self.pieces.answer(hashes, |start, _| starts.push(start));
            } else {
                starts.push(next);
            }
            for &start in starts.iter() {
                hashes.clear();
                self.windows.ask(
                    start.max(wanted)..stop.min(start + length),
                    #[inline(always)]
                    |at| self.window_hash(text, at),
                    hashes,
                );
                self.windows.answer(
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
