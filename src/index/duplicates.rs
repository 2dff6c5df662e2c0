//! Merges identical records while they are still being gathered. It need not find them all:
//! whatever it misses is merged when their bin is counted.

use bytemuck::Pod;

use super::record::{Record, hash};

/// Records that are compared with each other. Their table stays in the second-level cache.
const WINDOW: usize = 1 << 16;

/// A tandem repeat gives the same few super-k-mers again and again, down to one for each base.
/// Adds `record` to such a duplicate among the last of a block, if there is one.
#[cold]
pub(super) fn add_to_recent<F: Pod + Eq>(block: &mut [Record<F>], record: Record<F>) -> bool {
    block
        .iter_mut()
        .rev()
        .take(16)
        .any(|recent| recent.absorb(record))
}

/// Records on their way to disk. Of deep reads, most have a duplicate here and need not be written.
#[derive(Default)]
pub(super) struct SpillBuffer<F> {
    records: Vec<Record<F>>,
    /// For each hash, the index of the last record that had it; a stale one does no harm.
    latest: Vec<u16>,
}

impl<F: Pod + Eq + AsRef<[u64]>> SpillBuffer<F> {
    pub(super) fn records(&self) -> &[Record<F>] {
        &self.records
    }

    /// Whether it must be cleared before `more` records come.
    pub(super) fn is_full(&self, more: usize) -> bool {
        self.records.len() + more > WINDOW
    }

    pub(super) fn clear(&mut self) {
        self.records.clear();
    }

    pub(super) fn add_all(&mut self, records: &[Record<F>], seeks_duplicates: bool) {
        if !seeks_duplicates {
            return self.records.extend_from_slice(records);
        }
        self.latest.resize(2 * WINDOW, 0);
        let mut length = self.records.len();
        self.records.extend_from_slice(records);
        // Whether a record has a duplicate cannot be predicted, so nothing branches on it.
        for &record in records {
            let latest = &mut self.latest[hash(record.label(), &record.flanks(), 2 * WINDOW)];
            let duplicate = usize::from(*latest).min(length);
            let is_merged = self.records[duplicate].absorb(record) & (duplicate < length);
            *latest = std::hint::select_unpredictable(is_merged, duplicate, length) as u16;
            self.records[length] = record;
            length += usize::from(!is_merged);
        }
        self.records.truncate(length);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::index::record::record;
    use crate::kmer::superkmer::SuperKmer;

    #[test]
    fn duplicates_are_merged_and_no_weight_is_lost() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut spill = SpillBuffer::default();
        let weights = |records: &[Record<[u64; 1]>]| {
            let mut sums = BTreeMap::new();
            for record in records {
                *sums.entry((record.label().0, record.flanks())).or_insert(0) += record.weight();
            }
            sums
        };
        for _ in 0..3 {
            let draw = |_| {
                let superkmer = SuperKmer {
                    key: rng.u32(..50),
                    left: rng.u64(..4) << 62,
                    ..SuperKmer::default()
                };
                let place = u32::from(rng.u8(..) == 0);
                record::<u64>(&superkmer, rng.u32(..2), rng.u8(1..20), place)
            };
            let records: Vec<_> = (0..50_000).map(draw).collect();
            spill.clear();
            records
                .chunks(256)
                .for_each(|block| spill.add_all(block, true));
            assert_eq!(weights(spill.records()), weights(&records));
            assert!(spill.records().len() < records.len() / 10);
        }
    }
}
