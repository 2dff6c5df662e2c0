//! The integer that holds a k-mer: two bits a base, the first base highest.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::{BitAnd, BitOr, BitXor, Not, Shl, Shr};

use super::alphabet;

/// The largest k whose two flanks fit in one `u64`.
pub(crate) const NARROW_K: u32 = 31;

/// Evaluates `$body` with `$word` as the narrowest [`Word`] for `$k`.
macro_rules! with_word {
    ($k:expr, $word:ident => $body:expr) => {
        if $k <= $crate::kmer::word::NARROW_K {
            type $word = u64;
            $body
        } else {
            type $word = u128;
            $body
        }
    };
}
pub(crate) use with_word;

/// `u64` or `u128`. A k-mer sits in the low bits; a flank sits in the high bits, so that two
/// flanks of any lengths are compared by one exclusive or.
///
/// ```text
/// A, C, G, T       00, 01, 10, 11, so a complement is a `!`
/// GCT as a k-mer   00 … 00 10 01 11
/// GCT as a flank   10 01 11 00 … 00
/// ```
pub(crate) trait Word:
    Copy
    + Default
    + Debug
    + Ord
    + Hash
    + Send
    + Sync
    + 'static
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    const BITS: u32;
    const ZERO: Self;
    /// The most 16-base pieces in a flank.
    const FLANK_PIECES: u32;
    /// Two flanks without padding.
    type Flanks: bytemuck::Pod + AsRef<[u64]> + Default + Ord + Send + Sync;

    fn from_u64(value: u64) -> Self;
    fn from_u128(value: u128) -> Self;
    fn low_u64(self) -> u64;
    fn to_u128(self) -> u128;
    fn leading_zeros(self) -> u32;
    /// The same bases, last first.
    ///
    /// ```text
    /// the word         abcd efgh
    /// bytes swapped    efgh abcd
    /// nibbles swapped  ghef cdab   with the mask 00001111…
    /// pairs swapped    hgfe dcba   with the mask 00110011…
    /// ```
    fn reverse_bases(self) -> Self;
    /// Each flank fills at most half of the result, so their padding can go.
    ///
    /// ```text
    /// u64    LR         a letter is 16 bases, or 32 bits
    /// u128   LL LR RR
    /// ```
    fn pack_flanks(left: Self, right: Self) -> Self::Flanks;
    fn unpack_flanks(flanks: Self::Flanks) -> (Self, Self);

    /// Ones over the last `bases` bases, which must be fewer than a full word.
    #[inline(always)]
    fn low_mask(bases: u32) -> Self {
        !(!Self::ZERO << (2 * bases))
    }

    /// The first `bases` bases of a flank, still as a flank.
    #[inline(always)]
    fn prefix(self, bases: u32) -> Self {
        self & !(!Self::ZERO >> (2 * bases))
    }

    /// How many bases two flanks begin with alike.
    ///
    /// ```text
    /// GCTA           10 01 11 00
    /// GCGA           10 01 10 00
    /// exclusive or   00 00 01 00   five leading zeros: two whole bases
    /// ```
    #[inline(always)]
    fn common_prefix(self, other: Self) -> u32 {
        (self ^ other).leading_zeros() / 2
    }

    /// These bases, and then the `bases` bases of `next`.
    #[inline(always)]
    fn followed_by(self, next: Self, bases: u32) -> Self {
        self << (2 * bases) | next
    }

    /// The first `bases` bases of a flank, moved to the low bits. It shifts twice, since for no
    /// bases one shift would be by the whole width, which overflows.
    #[inline(always)]
    fn lower(self, bases: u32) -> Self {
        self >> 1 >> (Self::BITS - 1 - 2 * bases)
    }

    /// The last `bases` bases, as a flank: the inverse of [`Self::lower`].
    #[inline(always)]
    fn raise(self, bases: u32) -> Self {
        self << 1 << (Self::BITS - 1 - 2 * bases)
    }

    #[inline(always)]
    fn reverse_complement(self, k: u32) -> Self {
        (!self).reverse_bases().lower(k)
    }

    #[inline(always)]
    fn canonical(self, k: u32) -> Self {
        self.min(self.reverse_complement(k))
    }

    /// Drops the first base and appends the base with this `code`.
    #[inline(always)]
    fn roll(self, code: u8, k: u32) -> Self {
        (self << 2 | Self::from_u64(code.into())) & Self::low_mask(k)
    }

    /// Encodes `letters`, unless one is no base.
    #[inline]
    fn parse(letters: &[u8]) -> Option<Self> {
        letters.iter().try_fold(Self::ZERO, |word, &letter| {
            alphabet::is_base(letter)
                .then(|| word << 2 | Self::from_u64(alphabet::code(letter).into()))
        })
    }

    /// Appends the last `bases` bases as letters.
    #[inline(always)]
    fn spell(self, bases: u32, text: &mut Vec<u8>) {
        const QUARTETS: [[u8; 4]; 256] = {
            let mut table = [[0; 4]; 256];
            let mut i = 0;
            while i < 1024 {
                table[i / 4][i % 4] = alphabet::LETTERS[(i / 4) >> (6 - 2 * (i % 4)) & 3];
                i += 1;
            }
            table
        };
        // A whole word is written and the excess cut off: a copy of fixed size needs no loop.
        let flank = self.raise(bases);
        let end = text.len() + bases as usize;
        let mut letters = [[0; 4]; 16];
        let letters = &mut letters[..Self::BITS as usize / 8];
        for (i, quartet) in letters.iter_mut().enumerate() {
            *quartet =
                QUARTETS[(flank >> (Self::BITS - 8 - 8 * i as u32)).low_u64() as usize & 0xFF];
        }
        text.extend_from_slice(letters.as_flattened());
        text.truncate(end);
    }
}

/// The methods that read the same for both widths.
macro_rules! common_methods {
    () => {
        const BITS: u32 = Self::BITS;
        const ZERO: Self = 0;

        #[inline(always)]
        fn from_u64(value: u64) -> Self {
            value as Self
        }

        #[inline(always)]
        fn from_u128(value: u128) -> Self {
            value as Self
        }

        #[inline(always)]
        fn low_u64(self) -> u64 {
            self as u64
        }

        #[inline(always)]
        fn to_u128(self) -> u128 {
            self as u128
        }

        #[inline(always)]
        fn leading_zeros(self) -> u32 {
            self.leading_zeros()
        }

        #[inline(always)]
        fn reverse_bases(self) -> Self {
            let nibbles = Self::MAX / 0x11;
            let pairs = Self::MAX / 5;
            let word = self.swap_bytes();
            let word = (word & nibbles) << 4 | word >> 4 & nibbles;
            (word & pairs) << 2 | word >> 2 & pairs
        }
    };
}

impl Word for u64 {
    const FLANK_PIECES: u32 = 1;
    type Flanks = [u64; 1];
    common_methods!();

    #[inline(always)]
    fn pack_flanks(left: Self, right: Self) -> [u64; 1] {
        [left | right >> 32]
    }

    #[inline(always)]
    fn unpack_flanks([both]: [u64; 1]) -> (Self, Self) {
        (both.prefix(16), both << 32)
    }
}

impl Word for u128 {
    const FLANK_PIECES: u32 = 3;
    type Flanks = [u64; 3];
    common_methods!();

    #[inline(always)]
    fn pack_flanks(left: Self, right: Self) -> [u64; 3] {
        [
            (left >> 64) as u64,
            (left | right >> 96) as u64,
            (right >> 32) as u64,
        ]
    }

    #[inline(always)]
    fn unpack_flanks(flanks: [u64; 3]) -> (Self, Self) {
        let [high, middle, low] = flanks.map(u128::from);
        ((high << 64 | middle).prefix(48), middle << 96 | low << 32)
    }
}

/// Each window of a text, as its forward and reverse-complement words; `None` if it is no k-mer.
#[derive(Debug, Clone)]
pub(crate) struct Roller<'a, W> {
    letters: std::slice::Iter<'a, u8>,
    k: u32,
    forward: W,
    reverse: W,
    /// How many more bases must pass before the window is a k-mer.
    missing: u32,
}

impl<'a, W: Word> Roller<'a, W> {
    /// Unlike the other methods, this takes a k that fills the word.
    pub(crate) fn new(text: &'a [u8], k: u32) -> Self {
        let mut roller = Self {
            letters: text.iter(),
            k,
            forward: W::ZERO,
            reverse: W::ZERO,
            missing: k,
        };
        roller.by_ref().take(k as usize - 1).for_each(drop);
        roller
    }
}

impl<W: Word> Iterator for Roller<'_, W> {
    type Item = Option<(W, W)>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let &letter = self.letters.next()?;
        let code = u64::from(alphabet::code(letter));
        self.forward = (self.forward << 2 | W::from_u64(code)) & !W::ZERO >> (W::BITS - 2 * self.k);
        self.reverse = self.reverse >> 2 | W::from_u64(3 - code) << (2 * self.k - 2);
        self.missing = if alphabet::is_base(letter) {
            self.missing.saturating_sub(1)
        } else {
            self.k
        };
        Some((self.missing == 0).then_some((self.forward, self.reverse)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.letters.size_hint()
    }
}
