//! Patterns as they were given, each once, and the spellings to look for.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::LazyLock;

use crate::error::{Error, Result};
use crate::kmer::Strand;
use crate::kmer::alphabet::{is_base, is_iupac, looks_like_nucleotides, reverse_complement};
use crate::runtime::Pages;
use crate::seqio::{Batch, Queries, Sequences};

/// Needles are numbered in 32 bits, and there are two for each pattern.
const MOST_PATTERNS: usize = 1 << 30;

const FEW_PIECES: usize = 1 << 16;

const T: u8 = 1;
const U: u8 = 2;
const NO_NUCLEOTIDE: u8 = 4;
/// Which of those each letter is.
static CLASSES: LazyLock<[u8; 256]> = LazyLock::new(|| {
    std::array::from_fn(|letter| match (letter as u8).to_ascii_uppercase() {
        b'T' => T,
        b'U' => U,
        letter if is_iupac(letter) => 0,
        _ => NO_NUCLEOTIDE,
    })
});

/// Which spellings of a pattern are looked for. A protein has only its own.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strands {
    /// The pattern and its reverse complement.
    #[default]
    Both,
    /// The pattern as it is.
    Forward,
    /// The alphabetically smaller of the two.
    Canonical,
}

/// How patterns are taken and matched.
#[derive(Debug, Clone, Copy, Default)]
pub struct PatternOptions {
    pub(crate) strands: Strands,
    pub(crate) case_sensitive: bool,
    pub(crate) k: Option<usize>,
}

impl PatternOptions {
    /// Whole patterns, on both strands, in any case.
    pub fn new() -> Self {
        Self::default()
    }

    /// Which strands to search.
    #[must_use]
    pub fn strands(self, strands: Strands) -> Self {
        Self { strands, ..self }
    }

    /// Whether upper and lower case differ.
    #[must_use]
    pub fn case_sensitive(self, case_sensitive: bool) -> Self {
        Self {
            case_sensitive,
            ..self
        }
    }

    /// Cuts the patterns into k-mers first. In those of nucleotides, U is T.
    #[must_use]
    pub fn cut_into(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }
}

/// Distinct patterns. Needle `2 * i` is pattern `i`, and the next is its reverse complement.
#[derive(Default)]
pub(super) struct PatternList {
    pub(super) options: PatternOptions,
    /// Whether U is T, as it is in k-mers.
    pub(super) are_kmers: bool,
    /// Each pattern and then its reverse complement, so that a pattern's start gives all.
    text: Vec<u8>,
    starts: Vec<usize>,
    /// Once the list is closed, the text, and the patterns' length if they all have one.
    closed: Option<(Pages<u8>, Option<usize>)>,
    has_other_strand: Vec<bool>,
    /// How many patterns were left when repeats were last removed.
    distinct: usize,
}

impl PatternList {
    pub(super) fn new(options: PatternOptions) -> Self {
        Self {
            options,
            are_kmers: options.k.is_some(),
            starts: vec![0],
            ..Self::default()
        }
    }

    pub(super) fn read(
        mut queries: Queries,
        options: PatternOptions,
        checkpoint: impl Fn() -> Result<()>,
    ) -> Result<Self> {
        if options.k == Some(0) {
            return Err(Error::usage(
                "patterns cannot be cut into k-mers of no bases",
            ));
        }
        let (mut list, mut batch, mut sequences) =
            (Self::new(options), Batch::default(), Sequences::default());
        while queries.read(&mut batch)? {
            checkpoint()?;
            sequences.load_reads(&batch)?;
            if let Some(k) = options.k {
                sequences.check_lengths(&batch, k)?;
            }
            if !options.case_sensitive {
                sequences.make_uppercase();
            }
            (0..sequences.len()).try_for_each(|index| list.add(sequences.get(index)))?;
        }
        Ok(list)
    }

    /// Adds a sequence, or its k-mers.
    fn add(&mut self, sequence: &[u8]) -> Result<()> {
        match self.options.k {
            _ if sequence.is_empty() => Ok(()),
            None => self.insert(sequence),
            Some(k) if looks_like_nucleotides(sequence) => {
                let sequence: Vec<u8> = sequence.iter().map(|&letter| as_dna(letter)).collect();
                sequence
                    .split(|&letter| !is_base(letter))
                    .flat_map(|stretch| stretch.windows(k))
                    .try_for_each(|kmer| self.insert_piece(kmer))
            }
            Some(k) => {
                self.are_kmers = false;
                sequence
                    .windows(k)
                    .try_for_each(|word| self.insert_piece(word))
            }
        }
    }

    /// The k-mers of reads repeat many times over, so repeats go before they pile up.
    fn insert_piece(&mut self, piece: &[u8]) -> Result<()> {
        if self.len() >= (4 * self.distinct).max(FEW_PIECES) {
            self.remove_repeats()?;
            self.distinct = self.len();
        }
        self.insert(piece)
    }

    pub(super) fn insert(&mut self, pattern: &[u8]) -> Result<()> {
        if self.len() == MOST_PATTERNS {
            return Err(Error::data(
                "there are more patterns than the limit of 2^30; index them, and search with -d",
            ));
        }
        let classes = &*CLASSES;
        let met = pattern
            .iter()
            .fold(0, |met, &letter| met | classes[usize::from(letter)]);
        self.text.extend_from_slice(pattern);
        self.text.extend(reverse_complement(pattern));
        if met & (T | U) == U {
            let start = self.text.len() - pattern.len();
            self.text[start..]
                .iter_mut()
                .for_each(|letter| *letter += u8::from(*letter & 0xDF == b'T'));
        }
        self.starts.push(self.text.len());
        self.has_other_strand.push(met & NO_NUCLEOTIDE == 0);
        Ok(())
    }

    /// Keeps the first of equal patterns. Sorting hashes finds them without a cache miss for each.
    fn remove_repeats(&mut self) -> Result<()> {
        let hasher = foldhash::fast::RandomState::default();
        let mut hashes: Vec<u64> = (0..self.len() as u32)
            .map(|number| hasher.hash_one(self.pattern(number)) << 30 | u64::from(number))
            .collect();
        hashes.sort_unstable();
        let (mut is_repeat, mut distinct) = (vec![false; self.len()], Vec::new());
        for alike in hashes
            .chunk_by(|a, b| a >> 30 == b >> 30)
            .filter(|alike| alike.len() > 1)
        {
            distinct.clear();
            for number in alike.iter().map(|&entry| entry as usize % MOST_PATTERNS) {
                let pattern = self.pattern(number as u32);
                is_repeat[number] = distinct.contains(&pattern);
                distinct.extend((!is_repeat[number]).then_some(pattern));
            }
        }
        if is_repeat.contains(&true) {
            let mut kept = Self {
                are_kmers: self.are_kmers,
                ..Self::new(self.options)
            };
            (0..)
                .zip(is_repeat)
                .filter(|&(_, is_repeat)| !is_repeat)
                .try_for_each(|(number, _)| kept.insert(self.pattern(number)))?;
            *self = kept;
        }
        Ok(())
    }

    /// Removes repeats, and readies the text for being read at random.
    pub(super) fn close(&mut self) -> Result<()> {
        self.remove_repeats()?;
        let length = self
            .starts
            .get(1)
            .filter(|&&both| self.starts.windows(2).all(|pair| pair[1] - pair[0] == both));
        self.closed = Some((
            Pages::copy_of(&std::mem::take(&mut self.text))?,
            length.map(|both| both / 2),
        ));
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(super) fn needle(&self, needle: u32) -> &[u8] {
        match &self.closed {
            Some((text, Some(length))) => &text[needle as usize * length..][..*length],
            Some((text, None)) => &text[needle_range(&self.starts, needle)],
            None => &self.text[needle_range(&self.starts, needle)],
        }
    }

    #[inline(always)]
    pub(super) fn pattern(&self, pattern: u32) -> &[u8] {
        self.needle(2 * pattern)
    }

    /// The needles to look for.
    pub(super) fn needles(&self) -> impl Iterator<Item = u32> {
        (0..self.len() as u32)
            .flat_map(|pattern| {
                let (forward, reverse) = (2 * pattern, 2 * pattern + 1);
                match self.options.strands {
                    _ if !self.has_other_strand[pattern as usize] => [Some(forward), None],
                    Strands::Both if self.needle(forward) != self.needle(reverse) => {
                        [Some(forward), Some(reverse)]
                    }
                    Strands::Canonical if self.needle(reverse) < self.needle(forward) => {
                        [Some(reverse), None]
                    }
                    _ => [Some(forward), None],
                }
            })
            .flatten()
    }
}

pub(super) fn pattern_of(needle: u32) -> (u32, Strand) {
    (needle / 2, Strand::reversed_if(needle % 2 == 1))
}

#[inline(always)]
fn needle_range(starts: &[usize], needle: u32) -> Range<usize> {
    let (start, end) = (starts[needle as usize / 2], starts[needle as usize / 2 + 1]);
    if needle.is_multiple_of(2) {
        start..start.midpoint(end)
    } else {
        start.midpoint(end)..end
    }
}

/// T for U, in the same case.
#[inline(always)]
pub(super) fn as_dna(letter: u8) -> u8 {
    letter - u8::from(letter & 0xDF == b'U')
}
