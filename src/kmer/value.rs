//! One k-mer, as a value.

use std::fmt;

use super::scheme::Scheme;
use super::word::Word;
use super::{Base, Bases, Direction, Strand};

/// A k-mer on one strand. K-mers of one length order alphabetically.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Kmer {
    bits: u128,
    k: u8,
}

impl Kmer {
    pub(crate) fn from_word(word: impl Word, k: u32) -> Self {
        Self {
            bits: word.to_u128(),
            k: k as u8,
        }
    }

    pub(crate) fn word<W: Word>(self) -> W {
        W::from_u128(self.bits)
    }

    /// Its length.
    pub fn k(self) -> usize {
        self.k.into()
    }

    /// Its encoding: two bits a base with A, C, G, T as 0 to 3, the last base lowest.
    pub fn bits(self) -> u128 {
        self.bits
    }

    /// The same k-mer, read from the other strand.
    #[must_use]
    pub fn reverse_complement(self) -> Self {
        Self {
            bits: self.bits.reverse_complement(self.k.into()),
            ..self
        }
    }

    /// The alphabetically smaller of this spelling and its reverse complement.
    #[must_use]
    pub fn canonical(self) -> Self {
        self.min(self.reverse_complement())
    }

    /// The strand on which the canonical spelling lies.
    pub fn strand(self) -> Strand {
        Strand::reversed_if(self != self.canonical())
    }

    /// The next k-mer of a sequence that goes on with `base`.
    #[must_use]
    pub fn roll(self, base: Base) -> Self {
        Self {
            bits: self.bits.roll(base as u8, self.k.into()),
            ..self
        }
    }

    /// The k-mers that overlap this one by k - 1 and add one of `bases`, on this strand and in
    /// alphabetical order.
    pub fn neighbors(self, direction: Direction, bases: Bases) -> impl Iterator<Item = Self> {
        Base::ALL
            .into_iter()
            .filter(move |&base| bases.contains(base))
            .map(move |base| match direction {
                Direction::Out => self.roll(base),
                Direction::In => self
                    .reverse_complement()
                    .roll(base.complement())
                    .reverse_complement(),
            })
    }

    /// The m-mer under which a database of format 1 files this k-mer. Both strands give the same one.
    pub fn minimizer(self) -> Minimizer {
        let scheme = Scheme::new(self.k.into());
        let anchor = scheme.anchor(self.bits);
        Minimizer {
            mmer: Self::from_word(u64::from(anchor.mmer), scheme.m()),
            position: anchor.position as usize,
            strand: Strand::reversed_if(anchor.flipped),
        }
    }
}

impl fmt::Display for Kmer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut letters = Vec::new();
        self.bits.spell(self.k.into(), &mut letters);
        f.pad(&String::from_utf8_lossy(&letters))
    }
}

impl fmt::Debug for Kmer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Kmer({self})")
    }
}

/// A k-mer's canonical m-mer of lowest rank, and where it lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Minimizer {
    mmer: Kmer,
    position: usize,
    strand: Strand,
}

impl Minimizer {
    /// The m-mer, in its canonical spelling.
    pub fn mmer(&self) -> Kmer {
        self.mmer
    }

    /// Where it starts in the k-mer, from 0.
    pub fn position(&self) -> usize {
        self.position
    }

    /// The strand of the k-mer that spells it.
    pub fn strand(&self) -> Strand {
        self.strand
    }
}
