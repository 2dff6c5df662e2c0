//! Gathers the distinct patterns of a database, with the k-mers of each.
//!
//! If they do not all fit in memory, they are gathered a range of keys at a time.

use std::ops::RangeInclusive;

use foldhash::HashMap;

use super::patterns::Patterns;
use super::sets::{Bitmap, Key, SetReader};
use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::table::LoadedShard;
use crate::runtime::simd::vectorized;
use crate::select::{Choice, Selection};

/// What a pattern takes beside its bits, here and while it is tested.
const BYTES_BESIDE_BITS: usize = 120;

/// The patterns whose keys start with a word in this range.
pub(super) type Part = RangeInclusive<u64>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub(super) key: Key,
    /// All of its k-mers, which make the kinship.
    pub(super) kmers: u64,
    /// Those that are to be tested.
    pub(super) chosen: u64,
}

#[derive(Default)]
pub(super) struct Census {
    pub(super) patterns: Patterns,
    pub(super) entries: Vec<Entry>,
}

impl Census {
    fn new(samples: usize) -> Self {
        Self {
            patterns: Patterns::new(samples),
            entries: Vec::new(),
        }
    }

    pub(super) fn retain(&mut self, keep: impl Fn(&Entry) -> bool) {
        self.patterns.retain(|index| keep(&self.entries[index]));
        self.entries.retain(keep);
    }

    /// Calls `visit` with the census of each part of the keys.
    pub(super) fn in_parts(
        selection: &Selection,
        sets: &SetReader,
        mut visit: impl FnMut(Self, &Part) -> Result<()>,
    ) -> Result<()> {
        let mut part = 0..=u64::MAX;
        loop {
            let census = Self::take(selection, sets, &mut part)?;
            visit(census, &part)?;
            let Some(start) = part.end().checked_add(1) else {
                return Ok(());
            };
            part = start..=start.saturating_add(part.end() - part.start());
        }
    }

    /// The patterns of `part`, which is halved as often as they would take over half of the memory.
    fn take(selection: &Selection, sets: &SetReader, part: &mut Part) -> Result<Self> {
        let runtime = selection.database().runtime();
        let mut census = Self::new(sets.samples());
        let room = (runtime.memory() / 2 / (census.patterns.width() + BYTES_BESIDE_BITS))
            .clamp(1, 1 << 31);
        let mut index_of = HashMap::<Key, u32>::default();
        let wanted = part.clone();
        let everything = selection.database().select(&Choice::all())?;
        let shards = selection.table().shard_count();
        runtime.stage("finding patterns", Some(shards as u64));
        let read = |shard: usize, found: &mut Self| {
            let shard = selection.scan().load(&Scan::shard(shard))?;
            *found = Self::of_shard(&everything, selection, sets, &shard, &wanted)?;
            Ok(())
        };
        runtime.in_order(0..shards, read, |found| {
            census.absorb(found, part, &mut index_of);
            while census.entries.len() > room && part.start() < part.end() {
                *part = *part.start()..=part.start().midpoint(*part.end());
                census.retain(|entry| part.contains(&entry.key[0]));
                index_of.clear();
                index_of.extend(census.entries.iter().map(|entry| entry.key).zip(0..));
            }
            Ok(())
        })?;
        Ok(census)
    }

    /// A pattern for each set, so that two may be the same.
    fn of_shard(
        everything: &Selection,
        selection: &Selection,
        sets: &SetReader,
        shard: &LoadedShard,
        part: &Part,
    ) -> Result<Self> {
        let kmers = everything.rows_by_set(shard)?;
        let chosen = match selection.filter() {
            Some(_) => &selection.rows_by_set(shard)?,
            None => &kmers,
        };
        let mut census = Self::new(sets.samples());
        let mut bitmap = Bitmap::default();
        vectorized(
            #[inline(always)]
            || {
                for (set, (&kmers, &chosen)) in (0..).zip(kmers.iter().zip(chosen)) {
                    if kmers > 0
                        && let Some(key) = sets.key(shard, set, &mut bitmap)
                        && part.contains(&key[0])
                    {
                        sets.push_pattern(&bitmap, &mut census.patterns);
                        census.entries.push(Entry { key, kmers, chosen });
                    }
                }
            },
        );
        Ok(census)
    }

    fn absorb(&mut self, other: &Self, part: &Part, index_of: &mut HashMap<Key, u32>) {
        for (theirs, entry) in other.entries.iter().enumerate() {
            if !part.contains(&entry.key[0]) {
                continue;
            }
            let ours = *index_of
                .entry(entry.key)
                .or_insert(self.entries.len() as u32);
            match self.entries.get_mut(ours as usize) {
                Some(known) => {
                    known.kmers += entry.kmers;
                    known.chosen += entry.chosen;
                }
                None => {
                    self.entries.push(*entry);
                    self.patterns.push(other.patterns.get(theirs));
                }
            }
        }
    }
}
