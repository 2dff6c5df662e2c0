//! K-mers of one length, and the windows of a sequence.

use std::iter::Enumerate;
use std::str::FromStr;

use super::scheme::Scheme;
use super::word::{Roller, Word};
use super::{Kmer, MAX_K, Minimizer};
use crate::error::{Error, Result, excerpt};

/// Makes k-mers of one length from text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Model {
    k: u32,
}

impl Model {
    /// The model for a `k` from 1 to 63.
    pub fn new(k: usize) -> Result<Self> {
        if !(1..=MAX_K).contains(&k) {
            return Err(Error::usage(format_args!(
                "k is {k}, but must be from 1 to {MAX_K}"
            )));
        }
        Ok(Self { k: k as u32 })
    }

    pub(crate) fn scheme(self) -> Scheme {
        Scheme::new(self.k)
    }

    /// The length of a k-mer.
    pub fn k(self) -> usize {
        self.k as usize
    }

    /// The length of a minimizer, which follows from k as format 1 lays down.
    pub fn m(self) -> usize {
        self.scheme().m() as usize
    }

    /// The k-mer that `letters` spell. Case is ignored and U is T.
    pub fn encode(self, letters: impl AsRef<[u8]>) -> Result<Kmer> {
        let letters = letters.as_ref();
        if letters.len() != self.k() {
            let shown = excerpt(letters);
            let length = letters.len();
            return Err(Error::data(format_args!(
                "'{shown}' has {length} bases, but k is {}",
                self.k
            )));
        }
        let word = u128::parse(letters).map(|word| Kmer::from_word(word, self.k));
        word.ok_or_else(|| {
            Error::data(format_args!(
                "'{}' has letters other than ACGT",
                excerpt(letters)
            ))
        })
    }

    /// The k-mer with these [`bits`](Kmer::bits); any above the k-th base are ignored.
    pub fn decode(self, bits: u128) -> Kmer {
        Kmer::from_word(bits & u128::low_mask(self.k), self.k)
    }

    /// Every window of k letters in `sequence`, valid or not.
    pub fn windows(self, sequence: &[u8]) -> Windows<'_> {
        Windows {
            roller: Roller::new(sequence, self.k).enumerate(),
            k: self.k,
        }
    }

    /// The k-mers of `sequence` as they are spelled there, without the invalid windows.
    pub fn collect_forward(self, sequence: &[u8]) -> Vec<Kmer> {
        self.windows(sequence)
            .filter_map(|window| window.forward())
            .collect()
    }

    /// The canonical k-mers of `sequence`, without the invalid windows.
    pub fn collect_canonical(self, sequence: &[u8]) -> Vec<Kmer> {
        self.windows(sequence)
            .filter_map(|window| window.canonical())
            .collect()
    }
}

impl FromStr for Kmer {
    type Err = Error;

    /// Case is ignored and U is T.
    fn from_str(text: &str) -> Result<Self> {
        Model::new(text.len())?.encode(text)
    }
}

/// The iterator of [`Model::windows`].
#[derive(Debug, Clone)]
pub struct Windows<'a> {
    roller: Enumerate<Roller<'a, u128>>,
    k: u32,
}

impl Iterator for Windows<'_> {
    type Item = Window;

    fn next(&mut self) -> Option<Window> {
        let (position, words) = self.roller.next()?;
        let strands =
            words.map(|words| <[u128; 2]>::from(words).map(|word| Kmer::from_word(word, self.k)));
        Some(Window { position, strands })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.roller.size_hint()
    }
}

impl ExactSizeIterator for Windows<'_> {}

/// k letters of a sequence. Its views are `None` if one of them is no base.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    position: usize,
    strands: Option<[Kmer; 2]>,
}

impl Window {
    /// Where it starts in the sequence, from 0.
    pub fn position(&self) -> usize {
        self.position
    }

    /// Whether it is a k-mer.
    pub fn is_valid(&self) -> bool {
        self.strands.is_some()
    }

    /// The k-mer as spelled in the sequence.
    pub fn forward(&self) -> Option<Kmer> {
        self.strands.map(|[forward, _]| forward)
    }

    /// The k-mer in its canonical spelling.
    pub fn canonical(&self) -> Option<Kmer> {
        self.strands.map(|[forward, reverse]| forward.min(reverse))
    }

    /// The minimizer, placed in the forward k-mer.
    pub fn minimizer(&self) -> Option<Minimizer> {
        self.forward().map(Kmer::minimizer)
    }
}
