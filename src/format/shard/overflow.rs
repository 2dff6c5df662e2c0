//! The index of the k-mers past their bucket's scanned strings, which repeats have.

use bytes::Bytes;

use super::bits::{ArchivedPacked, PackedView};
use super::layout::ArchivedLayout;
use super::mphf::{PerfectHash, Spots};
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit, only};
use crate::kmer::word::Word;

/// The offsets that the longest k-mer has.
const MOST_OFFSETS: usize = 49;

pub(super) struct Overflow {
    hash: PerfectHash,
    slots: PackedView,
    strings: PackedView,
    keys: PackedView,
    rows: PackedView,
}

impl Overflow {
    pub(super) fn open(
        segment: &Bytes,
        layout: &ArchivedLayout,
        view: impl Fn(&ArchivedPacked) -> Option<PackedView>,
    ) -> Option<Self> {
        Some(Self {
            hash: PerfectHash::open(segment, &layout.overflow_hash)?,
            slots: view(&layout.overflow)?,
            strings: view(&layout.overflow_strings)?,
            keys: view(&layout.overflow_keys)?,
            rows: view(&layout.overflow_rows)?,
        })
    }
}

/// A k-mer on its way through the index.
#[derive(Clone, Copy, Default)]
struct Candidate {
    spots: Spots,
    /// Its slot, and then the index of that slot's string.
    index: usize,
    start: usize,
}

/// For each offset of a super-k-mer, the only string that can hold that k-mer.
pub(super) struct Candidates([Candidate; MOST_OFFSETS]);

impl Default for Candidates {
    #[inline(always)]
    fn default() -> Self {
        Self([Candidate::default(); MOST_OFFSETS])
    }
}

impl Candidates {
    /// Looks up the k-mers at `offsets`, and tells which have a string. In a repeat nearly each has
    /// one of its own, so they take each step together, and their cache misses overlap.
    #[inline(always)]
    pub(super) fn find<W: Word>(
        &mut self,
        overflow: &Overflow,
        query: &SuperKmer<W>,
        mut offsets: Offsets,
        scheme: Scheme,
    ) -> Offsets {
        for offset in each_bit(offsets) {
            let kmer = query.kmer(offset, scheme).to_u128();
            let spots = overflow.hash.spots(kmer);
            overflow.hash.prefetch(spots);
            self.0[offset as usize].spots = spots;
        }
        for offset in each_bit(offsets) {
            let candidate = &mut self.0[offset as usize];
            let kmer = query.kmer(offset, scheme).to_u128();
            match overflow.hash.slot_at(kmer, candidate.spots) {
                Some(slot) => candidate.index = slot,
                None => offsets ^= only(offset),
            }
            overflow.slots.prefetch(candidate.index);
        }
        for offset in each_bit(offsets) {
            let candidate = &mut self.0[offset as usize];
            candidate.index = overflow.slots.get(candidate.index);
            overflow.strings.prefetch(candidate.index);
            overflow.keys.prefetch(candidate.index);
            overflow.rows.prefetch(candidate.index);
        }
        for offset in each_bit(offsets) {
            let candidate = &mut self.0[offset as usize];
            candidate.start = overflow.strings.get(candidate.index);
            // An absent k-mer may be sent to a string of another bucket.
            if overflow.keys.get(candidate.index) != query.key as usize {
                offsets ^= only(offset);
            }
        }
        offsets
    }

    /// The bit at which an offset's string starts.
    #[inline(always)]
    pub(super) fn start(&self, offset: u32) -> usize {
        self.0[offset as usize].start
    }

    /// That string's first row within its bucket.
    #[inline(always)]
    pub(super) fn row(&self, overflow: &Overflow, offset: u32) -> u32 {
        overflow.rows.get(self.0[offset as usize].index) as u32
    }
}
