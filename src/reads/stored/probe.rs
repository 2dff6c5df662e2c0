//! What a search asks of stored records before it reads them: which may hold one of some windows?

use foldhash::HashSet;

use crate::error::Result;
use crate::format::records::index::{LONGEST_SPAN, for_each_key};
use crate::format::records::packing::{packed_length, unpack};
use crate::kmer::alphabet::{code, is_base};
use crate::kmer::split::Splitter;
use crate::kmer::word::Roller;

/// Some windows of bases, on either strand and in any case.
pub(crate) struct Probe {
    span: usize,
    /// The keys of their minimizers, rising.
    keys: Vec<u32>,
    sieve: Sieve,
    /// The windows in their canonical spelling, rising.
    windows: Vec<u64>,
}

impl Probe {
    /// The length of a window, for records that are stored at `k`.
    pub(crate) fn span_at(k: usize) -> usize {
        k.min(LONGEST_SPAN)
    }

    /// All the windows of `span` bases in `text`.
    pub(crate) fn new(text: &[u8], span: usize) -> Result<Self> {
        let mut keys = Vec::new();
        for_each_key(text, span, &mut Box::<Splitter>::default(), |key| {
            keys.push(key);
        })?;
        keys.sort_unstable();
        keys.dedup();
        let mut windows: Vec<u64> = canonical_windows(text, span).collect();
        windows.sort_unstable();
        Ok(Self {
            span,
            keys,
            windows,
            sieve: Sieve::new(text, span),
        })
    }

    pub(super) fn span(&self) -> usize {
        self.span
    }

    pub(super) fn keys(&self) -> &[u32] {
        &self.keys
    }

    pub(super) fn sieve(&self) -> &Sieve {
        &self.sieve
    }

    /// Whether one of the windows covers a `hit` of the sieve in `packed`. Some words of a
    /// chromosome match by chance, and it is too long to read for nothing.
    pub(super) fn is_at(&self, packed: &[u8], hit: usize) -> bool {
        let start = hit.saturating_sub(self.sieve.stride) / 4;
        let end = packed_length(hit + self.span).min(packed.len());
        let mut buffer = [0; 2 * (LONGEST_WORD + LONGEST_SPAN)];
        let letters = &mut buffer[..4 * (end - start)];
        unpack(&packed[start..end], letters);
        canonical_windows(letters, self.span)
            .any(|window| self.windows.binary_search(&window).is_ok())
    }
}

fn canonical_windows(text: &[u8], span: usize) -> impl Iterator<Item = u64> {
    let windows = Roller::<u64>::new(text, span as u32).flatten();
    windows.map(|(forward, reverse)| forward.min(reverse))
}

/// The bases in a word of 32 bits.
const LONGEST_WORD: usize = 16;
/// A stride is no longer than leaves words of this many bases, which chance seldom matches.
const RARE_WORD: usize = 14;
const FILTER_BITS_PER_WORD: usize = 64;
const FILTER_WIDTHS: (u32, u32) = (19, 29);

/// Finds windows in packed bases without unpacking them. Wherever a window lies, it covers a
/// *word* that starts at a multiple of the *stride*, so only those are looked up.
pub(super) struct Sieve {
    stride: usize,
    mask: u32,
    words: HashSet<u32>,
    /// A bit for each hash of a word, which turns most away sooner than the set can.
    filter: Vec<u64>,
    shift: u32,
}

impl Sieve {
    fn new(text: &[u8], span: usize) -> Self {
        let stride = ((span + 1).saturating_sub(RARE_WORD) / 4 * 4).clamp(4, LONGEST_WORD);
        let length = (span + 1).saturating_sub(stride).min(LONGEST_WORD);
        // A window of under four bases may cover no byte's start. Its word is empty, and everywhere.
        let stride = if length == 0 { 1 } else { stride };
        let mask = ((1_u64 << (2 * length)) - 1) as u32;
        let mut words = HashSet::default();
        let stretches = text.split(|&letter| !is_base(letter));
        for stretch in stretches.filter(|stretch| stretch.len() >= span) {
            let codes = stretch.iter().map(|&letter| code(letter));
            add_words(codes.clone(), length, &mut words);
            add_words(codes.rev().map(|code| 3 - code), length, &mut words);
        }
        let width = (FILTER_BITS_PER_WORD * words.len() + 1).ilog2() + 1;
        let width = width.clamp(FILTER_WIDTHS.0, FILTER_WIDTHS.1);
        let shift = u32::BITS - width;
        let mut filter = vec![0; 1 << (width - 6)];
        for &word in &words {
            let bit = hash(word, shift);
            filter[bit / 64] |= 1 << (bit % 64);
        }
        Self {
            stride,
            mask,
            words,
            filter,
            shift,
        }
    }

    /// A window starts at a hit, or fewer than this many bases before it.
    pub(super) fn stride(&self) -> usize {
        self.stride
    }

    /// The positions in `packed` of the words that a window has, rising.
    #[inline]
    pub(super) fn hits(&self, packed: &[u8]) -> impl Iterator<Item = usize> {
        let starts = (0..4 * packed.len()).step_by(self.stride);
        starts.filter(|&start| self.has(word_at(packed, start / 4) & self.mask))
    }

    #[inline(always)]
    fn has(&self, word: u32) -> bool {
        let bit = hash(word, self.shift);
        self.filter[bit / 64] >> (bit % 64) & 1 == 1 && self.words.contains(&word)
    }
}

#[inline(always)]
fn hash(word: u32, shift: u32) -> usize {
    (word.wrapping_mul(0x9E37_79B1) >> shift) as usize
}

#[inline(always)]
fn word_at(packed: &[u8], at: usize) -> u32 {
    match packed[at..].first_chunk() {
        Some(&bytes) => u32::from_le_bytes(bytes),
        None => (packed[at..].iter().rev()).fold(0, |word, &byte| word << 8 | u32::from(byte)),
    }
}

/// Adds each `length` consecutive `codes`, packed.
fn add_words(codes: impl Iterator<Item = u8>, length: usize, words: &mut HashSet<u32>) {
    let mut word = 0_u64;
    for (index, code) in codes.enumerate() {
        word = (word | u64::from(code) << (2 * length)) >> 2;
        if index + 1 >= length {
            words.insert(word as u32);
        }
    }
}
