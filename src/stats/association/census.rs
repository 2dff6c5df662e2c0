//! Gathers the distinct patterns of a database, with the k-mers of each.
//!
//! If they do not all fit in memory, they are gathered a range of keys at a time. They come in
//! no order, so no result may depend on one.

use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use foldhash::HashMap;

use super::patterns::{Patterns, concatenate};
use super::sets::{Bitmap, Key, SetReader};
use crate::error::Result;
use crate::format::table::LoadedShard;
use crate::runtime::simd::vectorized;
use crate::runtime::{Runtime, lock, timing};
use crate::select::{Choice, Selection};

/// What a pattern takes beside its bits, here and while it is tested.
const BYTES_BESIDE_BITS: usize = 120;
/// Patterns are gathered in so many bins, each with a lock, that threads seldom want the same.
const BINS: usize = 256;

/// The patterns whose keys start with a word in this range.
pub(super) type Part = RangeInclusive<u64>;

/// Each list has an entry for each pattern.
#[derive(Default)]
pub(super) struct Census {
    pub(super) patterns: Patterns,
    pub(super) keys: Vec<Key>,
    /// All of its k-mers, which make the kinship.
    pub(super) kmers: Vec<u64>,
    /// Those that are to be tested.
    pub(super) chosen: Vec<u64>,
}

impl Census {
    /// Keeps the patterns whose index `keep` takes.
    pub(super) fn retain(&mut self, keep: impl Fn(&Self, usize) -> bool) {
        fn sift<T>(list: &mut Vec<T>, is_kept: &[bool]) {
            let mut is_kept = is_kept.iter();
            list.retain(|_| is_kept.next() == Some(&true));
        }
        let is_kept: Vec<bool> = (0..self.keys.len()).map(|at| keep(self, at)).collect();
        if is_kept.contains(&false) {
            self.patterns.retain(|index| is_kept[index]);
            sift(&mut self.keys, &is_kept);
            sift(&mut self.kmers, &is_kept);
            sift(&mut self.chosen, &is_kept);
        }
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

    /// The patterns of `part`, which is halved as often as they would not fit in memory.
    fn take(selection: &Selection, sets: &SetReader, part: &mut Part) -> Result<Self> {
        let runtime = selection.database().runtime();
        let bins = Bins::new(sets, part, runtime);
        let everything = selection.database().select(&Choice::all())?;
        selection.fold("finding patterns", Bitmap::default, |bitmap, shard| {
            let kmers = everything.rows_by_set(shard)?;
            let chosen = match selection.filter() {
                Some(_) => &selection.rows_by_set(shard)?,
                None => &kmers,
            };
            let added = vectorized(
                #[inline(always)]
                || bins.add(shard, &kmers, chosen, bitmap),
            );
            bins.make_room(added);
            Ok(())
        })?;
        *part = bins.part();
        let parts = runtime.map(bins.bins, |bin| std::mem::take(&mut lock(&bin).census))?;
        Self::joined(parts, runtime)
    }

    fn joined(mut parts: Vec<Self>, runtime: &Runtime) -> Result<Self> {
        fn each<T: Default>(parts: &mut [Census], list: fn(&mut Census) -> &mut T) -> Vec<T> {
            parts.iter_mut().map(list).map(std::mem::take).collect()
        }
        Ok(Self {
            patterns: Patterns::joined(each(&mut parts, |part| &mut part.patterns), runtime)?,
            keys: concatenate(each(&mut parts, |part| &mut part.keys), runtime)?,
            kmers: concatenate(each(&mut parts, |part| &mut part.kmers), runtime)?,
            chosen: concatenate(each(&mut parts, |part| &mut part.chosen), runtime)?,
        })
    }
}

#[derive(Default)]
struct Bin {
    census: Census,
    index_of: HashMap<Key, u32>,
}

/// A census that all threads add to. A key's second word chooses its bin.
struct Bins<'a> {
    sets: &'a SetReader,
    bins: Vec<Mutex<Bin>>,
    /// Of the part. Its end falls, and only under `halving`.
    start: u64,
    end: AtomicU64,
    halving: Mutex<()>,
    /// About how many patterns there are, and how many fit.
    count: AtomicUsize,
    room: usize,
}

impl<'a> Bins<'a> {
    fn new(sets: &'a SetReader, part: &Part, runtime: &Runtime) -> Self {
        let bin = || {
            let mut bin = Bin::default();
            bin.census.patterns = Patterns::new(sets.samples());
            Mutex::new(bin)
        };
        // The bits are held twice while the bins are joined.
        let bytes_each = 2 * sets.samples().div_ceil(8) + BYTES_BESIDE_BITS;
        Self {
            sets,
            bins: std::iter::repeat_with(bin).take(BINS).collect(),
            start: *part.start(),
            end: AtomicU64::new(*part.end()),
            halving: Mutex::new(()),
            count: AtomicUsize::new(0),
            room: (runtime.memory() / 3 * 2 / bytes_each).clamp(1, 1 << 31),
        }
    }

    #[inline(always)]
    fn part(&self) -> Part {
        self.start..=self.end.load(Relaxed)
    }

    /// Adds a shard's sets, which have so many `kmers` and `chosen` ones. Gives how many were new.
    #[inline(always)]
    fn add(
        &self,
        shard: &LoadedShard,
        kmers: &[u64],
        chosen: &[u64],
        bitmap: &mut Bitmap,
    ) -> usize {
        let mut added = 0;
        for (set, (&kmers, &chosen)) in (0..).zip(kmers.iter().zip(chosen)) {
            if kmers == 0 {
                continue;
            }
            let Some(key) = self.sets.key(shard, set, bitmap) else {
                continue;
            };
            let Bin { census, index_of } = &mut *lock(&self.bins[key[1] as usize % BINS]);
            // Asked under the lock, so that a bin that has been halved takes no more than its half.
            if !self.part().contains(&key[0]) {
                continue;
            }
            let index = *index_of.entry(key).or_insert(census.keys.len() as u32) as usize;
            if index == census.keys.len() {
                self.sets.push_pattern(bitmap, &mut census.patterns);
                census.keys.push(key);
                census.kmers.push(kmers);
                census.chosen.push(chosen);
                added += 1;
            } else {
                census.kmers[index] += kmers;
                census.chosen[index] += chosen;
            }
        }
        added
    }

    /// Counts so many more patterns, and halves the part until all fit.
    fn make_room(&self, added: usize) {
        if self.count.fetch_add(added, Relaxed) + added <= self.room {
            return;
        }
        let _halving = lock(&self.halving);
        let _part = timing::Part::Sink.enter();
        loop {
            let count = self.bins.iter().map(|bin| lock(bin).index_of.len()).sum();
            self.count.store(count, Relaxed);
            let end = self.end.load(Relaxed);
            if count <= self.room || self.start == end {
                return;
            }
            let middle = self.start.midpoint(end);
            self.end.store(middle, Relaxed);
            for bin in &self.bins {
                let Bin { census, index_of } = &mut *lock(bin);
                census.retain(|census, index| census.keys[index][0] <= middle);
                index_of.clear();
                index_of.extend(census.keys.iter().copied().zip(0..));
            }
        }
    }
}
