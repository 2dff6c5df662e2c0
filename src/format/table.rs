//! A table: shards that together cover all keys. The samples' k-mers are one, and so is each set.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use super::directory::{Directory, ShardEntry};
use super::json::IMPOSSIBLY_MANY;
use super::shard::{Shard, ShardString, Sizes};
use super::store::{Access, Segment, Store, StoreWriter};
use crate::error::{Error, Result};
use crate::kmer::scheme::{KEY_BITS, KEY_END, Scheme};
use crate::kmer::superkmer::{Offsets, SuperKmer};
use crate::kmer::word::Word;
use crate::runtime::simd::prefetch;
use crate::runtime::{Runtime, cached};

/// What the catalog says of a table.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct TableEntry {
    directory: Segment,
    sizes: Sizes,
}

impl TableEntry {
    pub(super) fn is_possible(&self) -> bool {
        let sizes = self.sizes;
        (sizes.strings | sizes.hashes | sizes.presence | sizes.counts) < IMPOSSIBLY_MANY
    }
}

pub(crate) struct Table {
    scheme: Scheme,
    samples: u32,
    /// What to call it in a message.
    label: Arc<str>,
    store: Arc<dyn Store>,
    directory: Directory,
    /// Where that lies in the store, if it has been saved.
    saved_directory: Option<Segment>,
    first_keys: Vec<u32>,
    /// Keys spread evenly. For each of these equal ranges of them, the shards that begin before it.
    guide: Vec<u32>,
    sizes: Sizes,
    loaded: Vec<OnceLock<Box<LoadedShard>>>,
}

impl Table {
    pub(crate) fn new(
        scheme: Scheme,
        samples: u32,
        store: Arc<dyn Store>,
        entries: Vec<ShardEntry>,
        sizes: Sizes,
    ) -> Result<Self> {
        Ok(Self::with_directory(
            scheme,
            samples,
            store,
            Directory::of(&entries)?,
            sizes,
        ))
    }

    fn with_directory(
        scheme: Scheme,
        samples: u32,
        store: Arc<dyn Store>,
        directory: Directory,
        sizes: Sizes,
    ) -> Self {
        let first_keys: Vec<u32> = directory.iter().map(|entry| entry.first_key).collect();
        let ranges = first_keys.len().max(1);
        let mut guide = Vec::with_capacity(ranges + 1);
        for (shard, &key) in (0..).zip(&first_keys) {
            guide.resize(guide.len().max(range_of(key, ranges) + 1), shard);
        }
        guide.resize(ranges + 1, first_keys.len() as u32);
        let loaded = first_keys.iter().map(|_| OnceLock::new()).collect();
        Self {
            scheme,
            samples,
            label: "the k-mers".into(),
            store,
            directory,
            saved_directory: None,
            first_keys,
            guide,
            sizes,
            loaded,
        }
    }

    pub(super) fn open(
        entry: &TableEntry,
        scheme: Scheme,
        samples: u32,
        label: String,
        store: Arc<dyn Store>,
    ) -> Result<Self> {
        let what = format_args!("the directory of {label}");
        let directory = Directory(store.read(&entry.directory, Access::Mapped, &what)?);
        Ok(Self {
            label: label.as_str().into(),
            saved_directory: Some(entry.directory),
            ..Self::with_directory(scheme, samples, store, directory, entry.sizes)
        })
    }

    /// Copies the shards as they are, checking each, and gives where they now lie.
    pub(crate) fn copy_shards(
        &self,
        mut append: impl FnMut(&[u8]) -> Result<Segment>,
        runtime: &Runtime,
    ) -> Result<Vec<ShardEntry>> {
        let mut entries: Vec<ShardEntry> = self.directory.iter().collect();
        for (index, entry) in entries.iter_mut().enumerate() {
            runtime.checkpoint()?;
            for segment in [&mut entry.dictionary, &mut entry.counts] {
                *segment = append(&self.store.read(
                    segment,
                    Access::Copied,
                    &format_args!("shard {index} of {}", self.label),
                )?)?;
            }
            runtime.advance(1);
        }
        Ok(entries)
    }

    /// The directory goes first, where chunks are largest, so that it can be mapped in one piece.
    pub(super) fn save(&self, writer: &mut StoreWriter, runtime: &Runtime) -> Result<TableEntry> {
        if let Some(directory) = self.saved_directory.filter(|_| writer.holds(self.store())) {
            return Ok(TableEntry {
                directory,
                sizes: self.sizes,
            });
        }
        let mut offset = writer.next_offset() + self.directory.0.len() as u64;
        let placed = self.directory.iter().map(|entry| ShardEntry {
            dictionary: entry.dictionary.placed(&mut offset),
            counts: entry.counts.placed(&mut offset),
            ..entry
        });
        let directory = writer.append(&Directory::of(&placed.collect())?.0)?;
        self.copy_shards(|bytes| writer.append(bytes), runtime)?;
        Ok(TableEntry {
            directory,
            sizes: self.sizes,
        })
    }

    /// Tells its k-mers and counts from another table's, without reading them.
    pub(crate) fn checksums(&self) -> impl Iterator<Item = u64> {
        self.directory
            .iter()
            .flat_map(|entry| [entry.dictionary.checksum(), entry.counts.checksum()])
    }

    pub(super) fn store(&self) -> &dyn Store {
        &*self.store
    }

    /// Of its directory and its shards.
    pub(super) fn bytes(&self) -> u64 {
        let shards = self
            .directory
            .iter()
            .map(|entry| (entry.dictionary.len() + entry.counts.len()) as u64);
        self.directory.0.len() as u64 + shards.sum::<u64>()
    }

    pub(crate) fn scheme(&self) -> Scheme {
        self.scheme
    }

    pub(crate) fn sample_count(&self) -> usize {
        self.samples as usize
    }

    pub(crate) fn shard_count(&self) -> usize {
        self.first_keys.len()
    }

    pub(crate) fn sizes(&self) -> Sizes {
        self.sizes
    }

    pub(crate) fn rows(&self) -> u64 {
        self.directory
            .iter()
            .map(|entry| u64::from(entry.rows))
            .sum()
    }

    pub(crate) fn rows_in(&self, shard: usize) -> u32 {
        self.directory.get(shard).rows
    }

    pub(crate) fn first_key(&self, shard: usize) -> Option<u32> {
        self.first_keys.get(shard).copied()
    }

    /// The only shard that can hold `key`.
    #[inline(always)]
    pub(crate) fn shard_of(&self, key: u32) -> Option<usize> {
        let range = range_of(key, self.guide.len() - 1);
        let before = self.guide[range] as usize;
        let through = self.guide[range + 1] as usize;
        let begun = |shard: usize| {
            self.first_keys
                .get(shard)
                .is_some_and(|&first| first <= key)
        };
        let within = if through - before <= 2 {
            usize::from(begun(before)) + usize::from(begun(before + 1))
        } else {
            self.first_keys[before..through].partition_point(|&first| first <= key)
        };
        (before + within).checked_sub(1)
    }

    /// Asks for what [`Self::shard`] reads to be brought into the cache.
    #[inline(always)]
    pub(crate) fn prefetch_shard(&self, index: usize) {
        prefetch(&self.loaded, index);
    }

    /// A shard that stays loaded, for lookups.
    #[inline(always)]
    pub(crate) fn shard(&self, index: usize) -> Result<&LoadedShard> {
        cached(&self.loaded[index], || {
            self.load(index, Access::Mapped).map(Box::new)
        })
        .map(Box::as_ref)
    }

    /// A shard of the caller's own, for a pass over the table.
    #[inline(never)]
    pub(crate) fn load(&self, index: usize, access: Access) -> Result<LoadedShard> {
        let entry = self.directory.get(index);
        let what = format_args!("the dictionary of shard {index} of {}", self.label);
        let shard = Shard::open(
            &self.store.read(&entry.dictionary, access, &what)?,
            self.scheme,
            self.samples,
            entry.rows,
        );
        Ok(LoadedShard {
            shard: shard.ok_or_else(|| {
                Error::damaged(self.store.name(), format_args!("{what} is malformed"))
            })?,
            index,
            counts: OnceLock::new(),
            counts_segment: entry.counts,
            label: Arc::clone(&self.label),
            access,
            store: Arc::clone(&self.store),
        })
    }

    /// Calls `found` with each string that holds k-mers of `query`, and their offsets.
    #[inline(always)]
    pub(crate) fn find<'a, W: Word>(
        &'a self,
        query: &SuperKmer<W>,
        mut found: impl FnMut(Place<'a, W>, Offsets),
    ) -> Result<()> {
        let Some(index) = self.shard_of(query.key) else {
            return Ok(());
        };
        let shard = self.shard(index)?;
        if let Some(slot) = shard.slot(query.key) {
            shard.find(shard.bucket(slot), query, |&stored, offsets| {
                found(
                    Place {
                        shard,
                        slot,
                        stored,
                    },
                    offsets,
                )
            });
        }
        Ok(())
    }

    /// Calls `visit` with each sample that has `kmer`, and its count.
    pub(crate) fn for_each_count<W: Word>(
        &self,
        kmer: W,
        mut visit: impl FnMut(u32, u64),
    ) -> Result<()> {
        let query = self.scheme.superkmer(kmer).0;
        let mut found = None;
        self.find(&query, |place, _| found = Some(place))?;
        let Some(Place { shard, stored, .. }) = found else {
            return Ok(());
        };
        shard.for_each_column(
            shard.counts_for(&stored)?,
            &stored,
            query.offsets(),
            |run, sample, column| {
                visit(sample, column.get(query.first - run.first));
            },
        );
        Ok(())
    }
}

/// Which of so many equal `ranges` holds `key`.
#[inline(always)]
fn range_of(key: u32, ranges: usize) -> usize {
    ((u64::from(key % KEY_END) * ranges as u64) >> KEY_BITS) as usize
}

/// A string that a lookup found.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a, W> {
    pub(crate) shard: &'a LoadedShard,
    pub(crate) slot: usize,
    pub(crate) stored: ShardString<W>,
}

/// A shard whose counts are read and checked only when first needed.
pub(crate) struct LoadedShard {
    shard: Shard,
    pub(crate) index: usize,
    counts: OnceLock<Bytes>,
    counts_segment: Segment,
    label: Arc<str>,
    access: Access,
    store: Arc<dyn Store>,
}

impl LoadedShard {
    /// For a job that finds its k-mers not to be as any writer leaves them.
    #[cold]
    pub(crate) fn malformed(&self) -> Error {
        let what = format_args!("shard {} of {} is malformed", self.index, self.label);
        Error::damaged(self.store.name(), what)
    }

    #[inline(always)]
    pub(crate) fn counts(&self) -> Result<&[u8]> {
        let read = || {
            self.store.read(
                &self.counts_segment,
                self.access,
                &format_args!(
                    "the counts segment of shard {} of {}",
                    self.index, self.label
                ),
            )
        };
        cached(&self.counts, read).map(|bytes| &**bytes)
    }

    /// Asks for a string's samples and counts to be brought into the cache.
    #[inline(always)]
    pub(crate) fn prefetch_columns<W: Word>(&self, stored: &ShardString<W>) {
        self.prefetch_samples(stored);
        if let Some(counts) = self.counts.get() {
            stored.prefetch_counts(counts);
        }
    }

    /// The counts segment, or nothing if this string has no use for it.
    #[inline(always)]
    pub(crate) fn counts_for<W>(&self, stored: &ShardString<W>) -> Result<&[u8]> {
        if stored.has_counts {
            self.counts()
        } else {
            Ok(&[])
        }
    }
}

impl Deref for LoadedShard {
    type Target = Shard;

    #[inline(always)]
    fn deref(&self) -> &Shard {
        &self.shard
    }
}
