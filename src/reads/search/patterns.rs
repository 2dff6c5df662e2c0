//! Patterns as they were given, each once, and the spellings to look for.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::LazyLock;

use super::hit::Hit;
use crate::error::{Error, Remedy, Result};
use crate::kmer::Strand;
use crate::kmer::alphabet::{is_iupac, reverse_complement};
use crate::runtime::Pages;

/// Needles are numbered in 32 bits, and there are two for each pattern.
const MOST_PATTERNS: usize = 1 << 30;

const T: u8 = 1;
const U: u8 = 2;
pub(super) const IUPAC_CODE: u8 = 4;
pub(super) const NO_NUCLEOTIDE: u8 = 8;
/// Which of those each letter is.
static CLASSES: LazyLock<[u8; 256]> = LazyLock::new(|| {
    std::array::from_fn(|letter| match (letter as u8).to_ascii_uppercase() {
        b'T' => T,
        b'U' => U,
        b'A' | b'C' | b'G' => 0,
        letter if is_iupac(letter) => IUPAC_CODE,
        _ => NO_NUCLEOTIDE,
    })
});

/// All the classes of letters that `text` has.
#[inline]
pub(super) fn classes_in(text: &[u8]) -> u8 {
    let classes = &*CLASSES;
    text.iter()
        .fold(0, |met, &letter| met | classes[usize::from(letter)])
}

pub(super) fn check_count(patterns: usize) -> Result<()> {
    if patterns > MOST_PATTERNS {
        return Err(
            Error::data("there are more patterns than the limit of 2^30")
                .with_remedy(Remedy::IndexPatterns),
        );
    }
    Ok(())
}

fn respell_as_rna(letter: &mut u8) {
    match letter {
        b'T' => *letter = b'U',
        b't' => *letter = b'u',
        _ => {}
    }
}

/// How a pattern is compared with a sequence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    /// It has only A, C, G and T; the sequence's U is T.
    Dna,
    /// It has U, or IUPAC codes that were asked for: each letter stands for some bases.
    Degenerate,
    /// Letter for letter.
    Literal,
}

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
    pub(crate) iupac: bool,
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

    /// Whether an IUPAC code in a pattern matches each of its bases, and not itself.
    #[must_use]
    pub fn iupac(self, iupac: bool) -> Self {
        Self { iupac, ..self }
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
    /// Each pattern and then its reverse complement, so that a pattern's start gives all.
    text: Vec<u8>,
    starts: Vec<usize>,
    /// Once the list is closed, the text, and the patterns' length if they all have one.
    closed: Option<(Pages<u8>, Option<usize>)>,
    /// The classes of letters in each pattern.
    classes: Vec<u8>,
}

impl PatternList {
    pub(super) fn new(options: PatternOptions) -> Self {
        Self {
            options,
            starts: vec![0],
            ..Self::default()
        }
    }

    pub(super) fn insert(&mut self, pattern: &[u8]) -> Result<()> {
        check_count(self.len() + 1)?;
        let met = classes_in(pattern);
        self.text.extend_from_slice(pattern);
        self.text.extend(reverse_complement(pattern));
        if met & (T | U) == U {
            let start = self.text.len() - pattern.len();
            self.text[start..].iter_mut().for_each(respell_as_rna);
        }
        self.starts.push(self.text.len());
        self.classes.push(met);
        Ok(())
    }

    /// Keeps the first of equal patterns. Sorting hashes finds them without a cache miss for each.
    pub(super) fn remove_repeats(&mut self) -> Result<()> {
        let hasher = foldhash::fast::RandomState::default();
        // An entry is `hash:34 number:30`, so sorting brings equal hashes together, in the list's order.
        let mut hashes: Vec<u64> = (0..self.len() as u32)
            .map(|number| hasher.hash_one(self.pattern(number)) << 30 | u64::from(number))
            .collect();
        hashes.sort_unstable();
        let mut is_repeat = vec![false; self.len()];
        let mut distinct = Vec::new();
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
            let mut kept = Self::new(self.options);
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

    #[inline(always)]
    pub(super) fn hit(&self, position: usize, needle: u32) -> Hit {
        Hit {
            position,
            length: self.needle(needle).len() as u32,
            pattern: needle / 2,
            strand: Strand::reversed_if(needle % 2 == 1),
        }
    }

    pub(super) fn reading(&self, needle: u32) -> Reading {
        let classes = self.classes[needle as usize / 2];
        if classes & NO_NUCLEOTIDE != 0 || (classes & IUPAC_CODE != 0 && !self.options.iupac) {
            Reading::Literal
        } else if classes & (IUPAC_CODE | U) != 0 {
            Reading::Degenerate
        } else {
            Reading::Dna
        }
    }

    /// The needles to look for.
    pub(super) fn needles(&self) -> impl Iterator<Item = u32> {
        (0..self.len() as u32)
            .flat_map(|pattern| {
                let forward = 2 * pattern;
                let reverse = 2 * pattern + 1;
                match self.options.strands {
                    _ if self.classes[pattern as usize] & NO_NUCLEOTIDE != 0 => {
                        [Some(forward), None]
                    }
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

#[inline(always)]
fn needle_range(starts: &[usize], needle: u32) -> Range<usize> {
    let start = starts[needle as usize / 2];
    let end = starts[needle as usize / 2 + 1];
    if needle.is_multiple_of(2) {
        start..start.midpoint(end)
    } else {
        start.midpoint(end)..end
    }
}
