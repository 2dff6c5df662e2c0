//! A bit for each row of a table, which any thread may set.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(super) struct Bitset(Vec<AtomicU64>);

impl Bitset {
    pub(super) fn new(rows: u64) -> Self {
        Self((0..rows / 64 + 2).map(|_| AtomicU64::new(0)).collect())
    }

    /// The bits of the 64 rows from `row`, which lie in two words.
    ///
    /// ```text
    /// next word, row's word   hgfedcba HGFEDCBA
    /// shifted by row % 64              cbaHGFED
    /// ```
    #[inline(always)]
    pub(super) fn bits(&self, row: u64) -> u64 {
        let word = |index: u64| u128::from(self.0[index as usize].load(Relaxed));
        ((word(row / 64 + 1) << 64 | word(row / 64)) >> (row % 64)) as u64
    }

    #[inline(always)]
    pub(super) fn contains(&self, row: u64) -> bool {
        self.0[(row / 64) as usize].load(Relaxed) >> (row % 64) & 1 == 1
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, row: u64) {
        crate::runtime::simd::prefetch(&self.0, (row / 64) as usize);
    }

    #[inline(always)]
    pub(super) fn set(&self, row: u64) {
        self.0[(row / 64) as usize].fetch_or(1 << (row % 64), Relaxed);
    }

    /// Sets `bits` for the rows from `row`.
    #[inline(always)]
    pub(super) fn insert(&self, row: u64, bits: u64) {
        let both = u128::from(bits) << (row % 64);
        for (index, bits) in [(row / 64, both as u64), (row / 64 + 1, (both >> 64) as u64)] {
            if bits != 0 {
                self.0[index as usize].fetch_or(bits, Relaxed);
            }
        }
    }

    /// How many rows of `row`'s word are set, up to and with `row`. Shifting drops the later ones.
    ///
    /// ```text
    /// word         10010110
    /// to row 2     11000000   two
    /// ```
    #[inline(always)]
    pub(super) fn count_in_word_to(&self, row: u64) -> u64 {
        let word = self.0[(row / 64) as usize].load(Relaxed);
        (word << (63 - row % 64)).count_ones().into()
    }

    pub(super) fn words(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|word| word.load(Relaxed))
    }
}
