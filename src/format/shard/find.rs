//! Finds k-mers in a shard: a key's slot, that slot's bucket, and the strings that hold them.

use super::layout::{PAGE_BITS, SCANNED};
use super::mphf::Spots;
use super::overflow::Candidates;
use super::reader::{Shard, ShardString};
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit, has_offset};
use crate::kmer::word::Word;
use crate::runtime::simd::{prefetch, vectorized};

impl Shard {
    /// The slot of the bucket for `key`, if it has one; else any slot or none.
    #[inline(always)]
    pub(crate) fn slot(&self, key: u32) -> Option<usize> {
        let slot = self.bucket_hash.slot(key)?;
        (slot < self.bucket_count()).then_some(slot)
    }

    /// Where [`Self::slot_at`] looks first.
    #[inline(always)]
    pub(crate) fn spots(&self, key: u32) -> Spots {
        self.bucket_hash.spots(key)
    }

    #[inline(always)]
    pub(crate) fn prefetch_spots(&self, spots: Spots) {
        self.bucket_hash.prefetch(spots);
    }

    /// The same as [`Self::slot`], and quicker if the `spots` of `key` are in the cache.
    #[inline(always)]
    pub(crate) fn slot_at(&self, key: u32, spots: Spots) -> Option<usize> {
        let slot = self.bucket_hash.slot_at(key, spots)?;
        (slot < self.bucket_count()).then_some(slot)
    }

    #[inline(always)]
    pub(crate) fn prefetch_bucket(&self, slot: usize) {
        self.buckets.prefetch(slot);
    }

    /// Where the bucket in `slot` starts.
    #[inline(always)]
    pub(crate) fn bucket(&self, slot: usize) -> usize {
        self.buckets.get(slot)
    }

    /// Asks for what [`Self::find`] reads first to be brought into the cache.
    #[inline(always)]
    pub(crate) fn prefetch_strings(&self, at: usize) {
        prefetch(&self.strings, at / 8);
        prefetch(&self.strings, at / 8 + 32);
        self.page_keys.prefetch(at >> PAGE_BITS);
        self.page_counts.prefetch(at >> PAGE_BITS);
    }

    /// Calls `found` with each string of the bucket at `at` that holds k-mers of `query`, and
    /// their offsets.
    #[inline(always)]
    pub(crate) fn find<W: Word>(
        &self,
        mut at: usize,
        query: &SuperKmer<W>,
        mut found: impl FnMut(&ShardString<W>, Offsets),
    ) {
        if self.key_at(at) != query.key {
            return;
        }
        let mut missing = query.offsets();
        let mut key_bits = self.widths.key;
        let mut row = 0;
        for _ in 0..SCANNED {
            let stored = self.parse(at, key_bits, query.key, row);
            let shared = stored.string.shared_with(query, self.scheme) & missing;
            if shared != 0 {
                found(&stored, shared);
                missing &= !shared;
            }
            if missing == 0 || !stored.has_more {
                return;
            }
            at = stored.end;
            key_bits = 0;
            row += stored.string.len();
        }
        self.find_in_overflow(query, missing, &mut found);
    }

    /// Goes on with [`Self::find`], for the k-mers that are `missing` from the scanned strings.
    #[inline(never)]
    fn find_in_overflow<W: Word>(
        &self,
        query: &SuperKmer<W>,
        mut missing: Offsets,
        found: &mut dyn FnMut(&ShardString<W>, Offsets),
    ) {
        vectorized(
            #[inline(always)]
            || {
                let mut candidates = Candidates::default();
                let placed = candidates.find(&self.overflow, query, missing, self.scheme);
                for offset in each_bit(placed) {
                    prefetch(&self.strings, candidates.start(offset) / 8);
                }
                for offset in each_bit(placed) {
                    if !has_offset(missing, offset) {
                        continue;
                    }
                    let row = candidates.row(&self.overflow, offset);
                    let stored = self.parse(candidates.start(offset), 0, query.key, row);
                    let shared = stored.string.shared_with(query, self.scheme) & missing;
                    if shared != 0 {
                        found(&stored, shared);
                        missing &= !shared;
                    }
                }
            },
        );
    }
}
