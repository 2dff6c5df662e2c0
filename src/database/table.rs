//! A table: shards that together cover all keys. The samples' k-mers are one, and so is each set.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use crate::error::{Error, Result};
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer};
use crate::kmer::word::Word;
use crate::runtime::{Runtime, cached};
use crate::shard::{Encoded, Shard, Sizes, Stored};
use crate::store::{Access, Scratch, Segment, Store, StoreWriter};

/// A shard holds the keys from its first up to the next shard's first.
#[derive(Debug, Clone, Copy, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ShardEntry {
    first_key: u32,
    rows: u32,
    dictionary: Segment,
    counts: Segment,
}

impl ShardEntry {
    pub(crate) fn write(shard: &Encoded, scratch: &Scratch) -> Result<Self> {
        let (dictionary, counts) = (
            scratch.append(&shard.dictionary)?,
            scratch.append(&shard.counts)?,
        );
        Ok(Self {
            first_key: shard.first_key,
            rows: shard.rows,
            dictionary,
            counts,
        })
    }
}

/// What the catalog says of a table.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct TableEntry {
    directory: Segment,
    sizes: Sizes,
}

pub(crate) struct Table {
    scheme: Scheme,
    samples: u32,
    /// What to call it in a message.
    label: Arc<str>,
    store: Arc<dyn Store>,
    entries: Vec<ShardEntry>,
    first_keys: Vec<u32>,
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
    ) -> Self {
        let first_keys = entries.iter().map(|entry| entry.first_key).collect();
        let loaded = entries.iter().map(|_| OnceLock::new()).collect();
        Self {
            scheme,
            samples,
            label: "the k-mers".into(),
            store,
            entries,
            first_keys,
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
        let bytes = store.read(&entry.directory, Access::Mapped, &what)?;
        let entries = rkyv::from_bytes::<_, rkyv::rancor::Failure>(&bytes)
            .map_err(|_| Error::damaged(store.name(), format_args!("{what} is malformed")))?;
        Ok(Self {
            label: label.as_str().into(),
            ..Self::new(scheme, samples, store, entries, entry.sizes)
        })
    }

    /// Copies the shards as they are, checking each, and gives where they now lie.
    pub(crate) fn copy_shards(
        &self,
        mut append: impl FnMut(&[u8]) -> Result<Segment>,
        runtime: &Runtime,
    ) -> Result<Vec<ShardEntry>> {
        let mut entries = self.entries.clone();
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

    pub(super) fn save(&self, writer: &mut StoreWriter, runtime: &Runtime) -> Result<TableEntry> {
        let entries = self.copy_shards(|bytes| writer.append(bytes), runtime)?;
        let directory = rkyv::to_bytes::<rkyv::rancor::Error>(&entries).map_err(Error::data)?;
        Ok(TableEntry {
            directory: writer.append(&directory)?,
            sizes: self.sizes,
        })
    }

    pub(crate) fn scheme(&self) -> Scheme {
        self.scheme
    }

    pub(crate) fn sample_count(&self) -> usize {
        self.samples as usize
    }

    pub(crate) fn shard_count(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn sizes(&self) -> Sizes {
        self.sizes
    }

    pub(crate) fn rows(&self) -> u64 {
        self.entries.iter().map(|entry| u64::from(entry.rows)).sum()
    }

    pub(crate) fn rows_in(&self, shard: usize) -> u32 {
        self.entries[shard].rows
    }

    pub(super) fn first_key(&self, shard: usize) -> Option<u32> {
        self.first_keys.get(shard).copied()
    }

    /// The only shard that can hold `key`.
    #[inline(always)]
    pub(crate) fn shard_of(&self, key: u32) -> Option<usize> {
        self.first_keys
            .partition_point(|&first| first <= key)
            .checked_sub(1)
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
        let entry = &self.entries[index];
        let what = format_args!("the dictionary of shard {index} of {}", self.label);
        let shard = Shard::open(
            &self.store.read(&entry.dictionary, access, &what)?,
            self.scheme,
            self.samples,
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
        let (query, mut found) = (self.scheme.superkmer(kmer).0, None);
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

/// A string that a lookup found.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a, W> {
    pub(crate) shard: &'a LoadedShard,
    pub(crate) slot: usize,
    pub(crate) stored: Stored<W>,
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

    /// Asks for a string's counts to be brought into the cache.
    #[inline(always)]
    pub(crate) fn prefetch_counts<W: Word>(&self, stored: &Stored<W>) {
        if let Some(counts) = self.counts.get() {
            stored.prefetch_counts(counts);
        }
    }

    /// The counts segment, or nothing if this string has no use for it.
    #[inline(always)]
    pub(crate) fn counts_for<W>(&self, stored: &Stored<W>) -> Result<&[u8]> {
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
