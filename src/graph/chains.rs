//! All that a walk needs of a stretch, in three words up to k = 31 and else in five.
//!
//! Each end has a word. It names the end that it is linked to, and describes the piece that a
//! walk gains by entering there. The other words have the rest of both pieces' bases.
//!
//! ```text
//! total   k-mers   last base   is whole   the linked end + 1, or 0
//! …       6 bits   2 bits      1 bit      as many bits as the ends need
//! ```

use std::marker::PhantomData;

use crate::error::Result;
use crate::files::Scratch;
use crate::kmer::word::Word;
use crate::runtime::simd::prefetch;
use crate::runtime::{Pages, Runtime};

/// Stands for a total that did not fit. Saturating sums keep it.
pub(super) const UNKNOWN_TOTAL: u128 = u128::MAX;

/// The k-mers from an end of a stretch up to a cut, or to its other end.
#[derive(Clone, Copy)]
pub(super) struct Piece<W> {
    /// The last base of each. Any higher bits are ignored.
    pub(super) bases: W,
    pub(super) kmers: u32,
    pub(super) total: u128,
    /// Whether it is the whole stretch.
    pub(super) is_whole: bool,
}

/// How stretches lie in words.
#[derive(Clone, Copy)]
pub(super) struct Packing<W> {
    link_bits: u32,
    word: PhantomData<W>,
}

impl<W: Word> Packing<W> {
    /// For each stretch.
    pub(super) const WORDS: usize = 2 + size_of::<W::Flanks>() / 8;
    const TOTAL_AT: u32 = 9;

    #[inline(always)]
    fn largest_total(self) -> u64 {
        u64::MAX >> (self.link_bits + Self::TOTAL_AT)
    }

    #[inline(always)]
    fn word_of(end: u64) -> usize {
        (end / 2) as usize * Self::WORDS + (end % 2) as usize
    }

    /// Writes the stretch at `index` of `words`, with the piece at each end and no links.
    #[inline(always)]
    pub(super) fn write(self, words: &mut [u64], index: usize, pieces: [Piece<W>; 2]) {
        let (ends, rest) = words[index * Self::WORDS..][..Self::WORDS].split_at_mut(2);
        for (word, piece) in ends.iter_mut().zip(pieces) {
            let total = piece.total.min(self.largest_total().into()) as u64;
            let fields = total << Self::TOTAL_AT
                | u64::from(piece.kmers) << 3
                | (piece.bases.low_u64() & 3) << 1
                | u64::from(piece.is_whole);
            *word = fields << self.link_bits;
        }
        let earlier = |piece: Piece<W>| (piece.bases >> 2).raise(piece.kmers - 1);
        rest.copy_from_slice(W::pack_flanks(earlier(pieces[0]), earlier(pieces[1])).as_ref());
    }

    /// Links an `end`, counted within `words`, to the `other`, counted in the whole table.
    #[inline(always)]
    pub(super) fn link(self, words: &mut [u64], end: u64, other: u64) {
        words[Self::word_of(end)] |= other + 1;
    }
}

pub(super) struct Chains<W> {
    pub(super) packing: Packing<W>,
    pub(super) words: Pages<u64>,
}

impl<W: Word> Chains<W> {
    /// Room for so many stretches: in a temporary file, if that is over half of the memory.
    pub(super) fn new(stretches: u64, runtime: &Runtime) -> Result<Self> {
        let length = stretches as usize * Packing::<W>::WORDS;
        Ok(Self {
            packing: Packing {
                link_bits: (2 * stretches + 1).ilog2() + 1,
                word: PhantomData,
            },
            words: match length * size_of::<u64>() <= runtime.memory() / 2 {
                true => Pages::zeroed(length)?,
                false => Scratch::zeroed_words(length, runtime)?,
            },
        })
    }

    pub(super) fn end_count(&self) -> u64 {
        2 * (self.words.len() / Packing::<W>::WORDS) as u64
    }

    /// Asks for the stretch of this end to be brought into the cache.
    #[inline(always)]
    pub(super) fn prefetch(&self, end: u64) {
        let start = Packing::<W>::word_of(end & !1);
        prefetch(&self.words, start);
        prefetch(&self.words, start + Packing::<W>::WORDS - 1);
    }

    /// The end that a unitig enters after leaving by this one.
    #[inline(always)]
    pub(super) fn linked(&self, end: u64) -> Option<u64> {
        let word = self.words[Packing::<W>::word_of(end)];
        (word & !(u64::MAX << self.packing.link_bits)).checked_sub(1)
    }

    /// The piece at an end, read from there.
    #[inline(always)]
    pub(super) fn piece(&self, end: u64) -> Piece<W> {
        let words = &self.words[Packing::<W>::word_of(end & !1)..][..Packing::<W>::WORDS];
        let side = (end % 2) as usize;
        let fields = words[side] >> self.packing.link_bits;
        let kmers = (fields >> 3 & 63) as u32;
        let total = fields >> Packing::<W>::TOTAL_AT;
        let flanks = *bytemuck::from_bytes(bytemuck::cast_slice(&words[2..]));
        let earlier = <[W; 2]>::from(W::unpack_flanks(flanks))[side].lower(kmers - 1);
        Piece {
            bases: earlier.followed_by(W::from_u64(fields >> 1 & 3), 1),
            kmers,
            total: match total == self.packing.largest_total() {
                true => UNKNOWN_TOTAL,
                false => total.into(),
            },
            is_whole: fields & 1 == 1,
        }
    }
}
