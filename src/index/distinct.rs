//! Merges the identical super-k-mers of a bin. Deep reads shrink sixfold before a single k-mer
//! is looked at.

use std::ops::Range;

use super::bins::{BIN_SHIFT, Bins};
use super::radix;
use super::record::{Label, Record, hash};
use crate::error::{Error, Result};
use crate::kmer::word::Word;
use crate::runtime::simd::{prefetch, vectorized};

/// Records that are looked up together, so that their cache misses overlap.
const TOGETHER: usize = 64;
/// So many entries stay in the second-level cache.
const CACHED: usize = 1 << 14;

#[derive(Clone, Copy, Default)]
pub(super) struct Entry<F> {
    pub(super) label: Label,
    pub(super) flanks: F,
    pub(super) weight: u64,
}

pub(super) struct Distinct<W: Word> {
    entries: Vec<Entry<W::Flanks>>,
    /// Where a sort moves them.
    spare: Vec<Entry<W::Flanks>>,
    /// An open-addressed table of one more than the index of each entry.
    slots: Vec<u32>,
    /// The low keys being taken. It narrows whenever the entries reach `most`.
    keys: Range<u32>,
    most: usize,
}

pub(crate) fn count_overflow() -> Error {
    Error::data("a k-mer's counts add up to more than the limit of 2^64 - 1")
}

impl<W: Word> Distinct<W> {
    pub(super) fn new(memory: usize) -> Self {
        // A vector that doubles is at worst a third full while it moves, and sorting needs a copy.
        let most = (memory / (4 * size_of::<Entry<W::Flanks>>() + 16)).clamp(16, 1 << 30);
        Self {
            entries: Vec::new(),
            spare: Vec::new(),
            slots: Vec::new(),
            keys: 0..0,
            most,
        }
    }

    /// Calls `visit` with a bin's distinct records, sorted by key and sample, in as many rounds of whole
    /// keys as memory requires.
    pub(super) fn for_each_round(
        &mut self,
        bins: &[Bins<W>],
        bin: usize,
        mut visit: impl FnMut(&mut [Entry<W::Flanks>]) -> Result<()>,
    ) -> Result<()> {
        const END: u32 = 1 << BIN_SHIFT;
        let mut buffer = Vec::new();
        self.keys = 0..END;
        while !self.keys.is_empty() {
            // Bins are much alike, so the last one tells how large a table this one needs.
            let expected = self.entries.len();
            self.entries.clear();
            self.index(expected);
            for bins in bins {
                bins.read(bin, &mut buffer, |records| self.add(records))?;
            }
            self.sort();
            visit(&mut self.entries)?;
            self.keys = self.keys.end..END.min(self.keys.end + 2 * self.keys.len() as u32);
        }
        Ok(())
    }

    fn sort(&mut self) {
        let samples = self
            .entries
            .iter()
            .fold(0, |all, entry| all | entry.label.sample());
        let sample_bits = u32::BITS - samples.leading_zeros();
        radix::sort(
            &mut self.entries,
            &mut self.spare,
            BIN_SHIFT + sample_bits,
            |entry| {
                u64::from(entry.label.low_key()) << sample_bits | u64::from(entry.label.sample())
            },
        );
    }

    /// Rebuilds the table with room for `expected` entries. It is kept sparse, since a collision
    /// costs a mispredicted branch.
    fn index(&mut self, expected: usize) {
        self.slots.clear();
        self.slots
            .resize((4 * expected).next_power_of_two().max(1 << 10), 0);
        for (entry, number) in self.entries.iter().zip(1..) {
            let mut slot = hash(entry.label, &entry.flanks, self.slots.len());
            while self.slots[slot] != 0 {
                slot = (slot + 1) & (self.slots.len() - 1);
            }
            self.slots[slot] = number;
        }
    }

    fn add(&mut self, records: &[Record<W::Flanks>]) -> Result<()> {
        if self.entries.len() >= self.most && self.keys.len() > 1 {
            self.keys.end = self.keys.start.midpoint(self.keys.end);
            self.entries
                .retain(|entry| entry.label.low_key() < self.keys.end);
            self.index(self.entries.len());
        }
        if 2 * (self.entries.len() + records.len()) > self.slots.len() {
            self.index(self.entries.len() + records.len());
        }
        let entries = &mut self.entries;
        let slots = &mut self.slots[..];
        let keys = self.keys.clone();
        let has_overflowed = vectorized(
            #[inline(always)]
            || {
                let mut has_overflowed = false;
                for records in records.chunks(TOGETHER) {
                    let mut homes = [0; TOGETHER];
                    for (home, record) in homes.iter_mut().zip(records) {
                        *home = hash(record.label(), &record.flanks(), slots.len());
                        prefetch(slots, *home);
                    }
                    if entries.len() > CACHED {
                        for &home in &homes[..records.len()] {
                            prefetch(entries, slots[home].saturating_sub(1) as usize);
                        }
                    }
                    for (record, home) in records.iter().zip(homes) {
                        if keys.contains(&record.label().low_key()) {
                            has_overflowed |= insert(*record, home, slots, entries);
                        }
                    }
                }
                has_overflowed
            },
        );
        if has_overflowed {
            Err(count_overflow())
        } else {
            Ok(())
        }
    }
}

/// Adds a record to its entry, which is sought from `slot`, and tells whether the sum overflowed.
#[inline(always)]
fn insert<F: bytemuck::Pod + Eq>(
    record: Record<F>,
    mut slot: usize,
    slots: &mut [u32],
    entries: &mut Vec<Entry<F>>,
) -> bool {
    let label = record.label();
    let flanks = record.flanks();
    let weight = record.weight();
    while let Some(entry) = entries.get_mut((slots[slot] as usize).wrapping_sub(1)) {
        if (entry.label == label) & (entry.flanks == flanks) {
            entry.weight = entry.weight.wrapping_add(weight);
            return entry.weight < weight;
        }
        slot = (slot + 1) & (slots.len() - 1);
    }
    entries.push(Entry {
        label,
        flanks,
        weight,
    });
    slots[slot] = entries.len() as u32;
    false
}
