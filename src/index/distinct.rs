//! Merges the identical super-k-mers of a bin. Deep reads shrink sixfold before a single k-mer
//! is looked at, and related genomes by more, since 64 of those share an entry.

use super::bins::{BIN_SHIFT, BINS, Bins};
use super::radix;
use super::record::{Label, Record, hash};
use crate::error::{Error, Result};
use crate::kmer::word::Word;
use crate::runtime::Runtime;
use crate::runtime::simd::{prefetch, vectorized};

/// Records that are looked up together, so that their cache misses overlap.
const TOGETHER: usize = 64;
/// So many entries stay in the nearest caches.
const CACHED: usize = 1 << 11;
/// A larger table is slower than dealing its records out to several.
const MOST_ENTRIES: usize = 1 << 18;

#[derive(Clone, Copy, Default)]
pub(super) struct Entry<F> {
    pub(super) label: Label,
    pub(super) flanks: F,
    /// How often its sample has it. With a shared label, a bit for each sample that has it once.
    pub(super) weight: u64,
}

pub(super) struct Distinct<W: Word> {
    entries: Vec<Entry<W::Flanks>>,
    /// Where a sort moves them.
    spare: Vec<Entry<W::Flanks>>,
    /// An open-addressed table of one more than the index of each entry.
    slots: Vec<u32>,
    /// Whether samples share entries. That suits genomes, and needs every k-mer to be kept.
    is_shared: bool,
    most: usize,
    /// How many entries the last bin or part had, which tells how large a table the next needs.
    gathered: usize,
    /// Whether the last bin had more than the most entries. Bins are much alike.
    is_crowded: bool,
    /// Where a crowded bin is parted.
    parts: Option<Bins<W>>,
    memory_for_parts: usize,
    buffer: Vec<u8>,
    runtime: Runtime,
}

pub(crate) fn count_overflow() -> Error {
    Error::data("a k-mer's counts add up to more than the limit of 2^64 - 1")
}

impl<W: Word> Distinct<W> {
    /// One for each thread takes a quarter of the runtime's memory.
    pub(super) fn new(is_shared: bool, runtime: &Runtime) -> Self {
        let half = runtime.memory() / 8 / runtime.threads();
        // A vector that doubles is at worst a third full while it moves, and sorting needs a copy.
        let entry_bytes = 4 * size_of::<Entry<W::Flanks>>() + 16;
        Self {
            entries: Vec::new(),
            spare: Vec::new(),
            slots: Vec::new(),
            is_shared,
            most: (half / entry_bytes).clamp(16, MOST_ENTRIES),
            gathered: 0,
            is_crowded: false,
            parts: None,
            memory_for_parts: half.max(Bins::<W>::LEAST_USEFUL_BYTES),
            buffer: Vec::new(),
            runtime: runtime.clone(),
        }
    }

    /// Calls `visit` with a bin's distinct records and its `earlier` entries, sorted by key and
    /// owner, in as many rounds of whole keys as memory requires. No record is read more than
    /// three times, however the keys are spread.
    pub(super) fn for_each_round(
        &mut self,
        bins: &[Bins<W>],
        bin: usize,
        mut earlier: Vec<Entry<W::Flanks>>,
        mut visit: impl FnMut(&mut [Entry<W::Flanks>]) -> Result<()>,
    ) -> Result<()> {
        let records: usize = bins.iter().map(|bins| bins.records_in(bin)).sum();
        let may_fit = !self.is_crowded || records <= self.most;
        if may_fit && self.gather(bins, bin, self.most)? {
            self.is_crowded = false;
            return visit(self.sorted_with(&earlier));
        }
        // A part has fewer records than that, unless one key has most of them.
        let bits = (records / self.most + 1).next_power_of_two().ilog2();
        let bits = bits.clamp(1, BINS.ilog2());
        let mut parts = self.deal(bins, bin, bits)?;
        earlier.sort_unstable_by_key(|entry| entry.label.low_key());
        let mut earlier = &earlier[..];
        let mut entries = 0;
        for part in 0..1 << bits {
            self.gather(std::slice::from_ref(&parts), part as usize, usize::MAX)?;
            entries += self.gathered;
            let end = (part + 1) << (BIN_SHIFT - bits);
            let own = earlier.partition_point(|entry| entry.label.low_key() < end);
            visit(self.sorted_with(&earlier[..own]))?;
            earlier = &earlier[own..];
        }
        self.is_crowded = entries >= self.most;
        parts.clear();
        self.parts = Some(parts);
        Ok(())
    }

    /// A bin's records, in 2^`bits` parts by key.
    fn deal(&mut self, bins: &[Bins<W>], bin: usize, bits: u32) -> Result<Bins<W>> {
        let mut parts = match self.parts.take() {
            Some(parts) => parts,
            None => Bins::new(self.memory_for_parts, &self.runtime)?,
        };
        for bins in bins {
            bins.read(bin, &mut self.buffer, |records| parts.deal(records, bits))?;
        }
        Ok(parts)
    }

    /// Makes the entries of a bin, and tells whether they are fewer than `most`. If not, they
    /// are of no use.
    fn gather(&mut self, bins: &[Bins<W>], bin: usize, most: usize) -> Result<bool> {
        self.entries.clear();
        self.index(self.gathered.min(self.most));
        let mut buffer = std::mem::take(&mut self.buffer);
        for bins in bins {
            bins.read(bin, &mut buffer, |records| {
                if self.entries.len() < most {
                    self.add(records)?;
                }
                Ok(())
            })?;
        }
        self.buffer = buffer;
        self.gathered = self.entries.len();
        Ok(self.gathered < most)
    }

    fn sorted_with(&mut self, earlier: &[Entry<W::Flanks>]) -> &mut [Entry<W::Flanks>] {
        self.entries.extend_from_slice(earlier);
        let owners = self
            .entries
            .iter()
            .fold(0, |all, entry| all | entry.label.owner());
        let owner_bits = u32::BITS - owners.leading_zeros();
        radix::sort(
            &mut self.entries,
            &mut self.spare,
            BIN_SHIFT + owner_bits,
            |entry| u64::from(entry.label.low_key()) << owner_bits | u64::from(entry.label.owner()),
        );
        &mut self.entries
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
        if 2 * (self.entries.len() + records.len()) > self.slots.len() {
            self.index(self.entries.len() + records.len());
        }
        let has_overflowed = vectorized(
            #[inline(always)]
            || {
                // As a local, the vector's own fields stay in registers.
                let mut table = Table {
                    slots: &mut self.slots,
                    entries: std::mem::take(&mut self.entries),
                };
                let has_overflowed = match self.is_shared {
                    true => table.add_all::<true>(records),
                    false => table.add_all::<false>(records),
                };
                self.entries = table.entries;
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

/// A table with room for an entry for each record that is added.
struct Table<'a, F> {
    slots: &'a mut [u32],
    entries: Vec<Entry<F>>,
}

impl<F: bytemuck::Pod + Eq + AsRef<[u64]>> Table<'_, F> {
    /// Tells whether a sum overflowed.
    #[inline(always)]
    fn add_all<const IS_SHARED: bool>(&mut self, records: &[Record<F>]) -> bool {
        let mut has_overflowed = false;
        for records in records.chunks(TOGETHER) {
            let mut homes = [0; TOGETHER];
            for (home, record) in homes.iter_mut().zip(records) {
                let label = record.label();
                let label = if IS_SHARED { label.shared() } else { label };
                *home = hash(label, &record.flanks(), self.slots.len());
                prefetch(self.slots, *home);
            }
            if self.entries.len() > CACHED {
                for &home in &homes[..records.len()] {
                    prefetch(&self.entries, self.slots[home].saturating_sub(1) as usize);
                }
            }
            for (&record, &home) in records.iter().zip(&homes) {
                let mut home = home;
                if IS_SHARED {
                    if self.share(record, home) {
                        continue;
                    }
                    home = hash(record.label(), &record.flanks(), self.slots.len());
                }
                let sum = self.weight_of(record.label(), record.flanks(), home);
                *sum = sum.wrapping_add(record.weight());
                has_overflowed |= *sum < record.weight();
            }
        }
        has_overflowed
    }

    /// Sets a record's bit in its block's entry. False if it needs an entry of its own, being a repeat.
    #[inline(always)]
    fn share(&mut self, record: Record<F>, home: usize) -> bool {
        if record.weight() != 1 {
            return false;
        }
        let bit = 1 << (record.label().sample() % 64);
        let members = self.weight_of(record.label().shared(), record.flanks(), home);
        let is_first = *members & bit == 0;
        *members |= bit;
        is_first
    }

    /// The weight of an entry, which is sought from `slot`, and made if there is none.
    #[inline(always)]
    fn weight_of(&mut self, label: Label, flanks: F, mut slot: usize) -> &mut u64 {
        let index = loop {
            let index = (self.slots[slot] as usize).wrapping_sub(1);
            match self.entries.get(index) {
                Some(entry) if (entry.label == label) & (entry.flanks == flanks) => break index,
                Some(_) => slot = (slot + 1) & (self.slots.len() - 1),
                None => {
                    self.entries.push(Entry {
                        label,
                        flanks,
                        weight: 0,
                    });
                    self.slots[slot] = self.entries.len() as u32;
                    break self.entries.len() - 1;
                }
            }
        };
        &mut self.entries[index].weight
    }
}
