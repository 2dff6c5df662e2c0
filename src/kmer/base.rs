//! Bases, sets of bases, strands and directions.

use std::str::FromStr;

use super::alphabet;
use crate::error::{Error, excerpt};

/// A nucleotide. Its value is its 2-bit code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Base {
    /// Adenine.
    A,
    /// Cytosine.
    C,
    /// Guanine.
    G,
    /// Thymine, or uracil.
    T,
}

impl Base {
    /// The four bases, in alphabetical order.
    pub const ALL: [Self; 4] = [Self::A, Self::C, Self::G, Self::T];

    /// The base that `letter` spells. Case is ignored and U is T.
    pub fn from_letter(letter: u8) -> Option<Self> {
        alphabet::is_base(letter).then(|| Self::ALL[usize::from(alphabet::code(letter))])
    }

    /// The upper-case letter.
    pub fn letter(self) -> u8 {
        alphabet::LETTERS[self as usize]
    }

    /// The base that pairs with this one.
    #[must_use]
    pub fn complement(self) -> Self {
        Self::ALL[3 - self as usize]
    }
}

/// A set of bases: the mask under which neighbours are listed. Parses from text such as `"AT"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bases(u8);

impl Bases {
    /// A, C, G and T.
    pub const ALL: Self = Self(0b1111);

    /// Whether `base` is in the set.
    pub fn contains(self, base: Base) -> bool {
        self.0 >> base as u8 & 1 == 1
    }
}

impl FromIterator<Base> for Bases {
    fn from_iter<I: IntoIterator<Item = Base>>(bases: I) -> Self {
        Self(
            bases
                .into_iter()
                .fold(0, |mask, base| mask | 1 << base as u8),
        )
    }
}

impl FromStr for Bases {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let bases: Option<Self> = text.bytes().map(Base::from_letter).collect();
        bases.ok_or_else(|| {
            Error::usage(format_args!(
                "'{}' has letters other than ACGT",
                excerpt(text.as_bytes())
            ))
        })
    }
}

/// One of the two strands, relative to a given spelling.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// As spelled.
    Forward,
    /// The reverse complement.
    Reverse,
}

impl Strand {
    pub(crate) fn reversed_if(reversed: bool) -> Self {
        if reversed {
            Self::Reverse
        } else {
            Self::Forward
        }
    }

    /// `+` or `-`.
    pub fn sign(self) -> char {
        match self {
            Self::Forward => '+',
            Self::Reverse => '-',
        }
    }
}

/// The side of a k-mer on which a neighbour lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Before it: a base is added in front.
    In,
    /// After it: a base is added at the end.
    Out,
}
