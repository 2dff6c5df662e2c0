//! Packs segments into chunks: redb values that fill their pages.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{Durability, ReadableDatabase, ReadableTable};

use super::archive::archive_vector;
use super::backend::Backend;
use super::{
    CHUNKS, Extent, LARGEST_PAGE, META, SMALLEST_PAGE, Segment, Store, is_same_store, sealed,
};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::without_panic;

/// redb gives a large value a page of its own, whose size is a power of two, and starts it this
/// far in, after its key. A chunk of just that much less than a power of two wastes nothing.
pub(super) const PAGE_HEADER: usize = 16;
/// A commit writes its pages again, which costs little only while the system still has them
/// cached. But each leaves small pages about, which keep a small file from being tight.
const CHUNKS_PER_COMMIT: u64 = 64;

pub(crate) struct StoreWriter {
    // Declared before the database, which waits for its transaction when dropped.
    transaction: Option<redb::WriteTransaction>,
    pub(super) database: redb::Database,
    pub(super) backend: Backend,
    pub(super) path: PathBuf,
    pub(super) extents: Vec<Extent>,
    /// The version that is being added to, unless the file is new.
    base: Option<Arc<dyn Store>>,
    pending: Vec<u8>,
    length: u64,
}

impl StoreWriter {
    /// Goes on after the chunks that `base` has, at these `extents`.
    pub(super) fn open(
        backend: Backend,
        path: &Path,
        base: Option<Arc<dyn Store>>,
        extents: Vec<Extent>,
    ) -> Result<Self> {
        // Without a cache, every `get` reads from the backend, which `located` relies on.
        let database = in_redb(path, || {
            Ok(redb::Builder::new()
                .set_cache_size(0)
                .create_with_backend(backend.clone())?)
        })?;
        Ok(Self {
            transaction: None,
            database,
            backend,
            path: path.into(),
            length: extents.iter().map(|extent| u64::from(extent.length)).sum(),
            extents,
            base,
            pending: Vec::new(),
        })
    }

    /// Whether the segments of `store` are in this file already, and need no copying.
    pub(crate) fn holds(&self, store: &dyn Store) -> bool {
        self.base
            .as_deref()
            .is_some_and(|base| is_same_store(base, store))
    }

    /// The offset that the next segment gets.
    pub(crate) fn next_offset(&self) -> u64 {
        self.length
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<Segment> {
        let segment = Segment::of(bytes, self.length)?;
        self.length += bytes.len() as u64;
        for part in bytes.chunks(LARGEST_PAGE / 2) {
            self.pending.extend_from_slice(part);
            if self.pending.len() >= 2 * LARGEST_PAGE {
                self.write_chunk()?;
            }
        }
        Ok(segment)
    }

    pub(super) fn write_last_chunks(&mut self) -> Result<()> {
        while !self.pending.is_empty() {
            self.write_chunk()?;
        }
        Ok(())
    }

    /// Writes a chunk of at most half of what is pending. A page lies at a multiple of its size,
    /// so the first large one leaves a gap of each smaller size before it; halving like this ends
    /// the file with a chunk for each gap.
    fn write_chunk(&mut self) -> Result<()> {
        let half = (self.pending.len() / 2).clamp(SMALLEST_PAGE, LARGEST_PAGE);
        let length = (1 << half.ilog2()) - PAGE_HEADER;
        self.pending.resize(self.pending.len().max(length), 0);
        in_redb(&self.path.clone(), || self.insert_chunk(length))?;
        self.extents.push(Extent {
            length: length as u32,
            position: 0,
        });
        self.pending.drain(..length);
        Ok(())
    }

    fn insert_chunk(&mut self, length: usize) -> Result<(), redb::Error> {
        let key = self.extents.len() as u64;
        let transaction = self.take_transaction()?;
        transaction
            .open_table(CHUNKS)?
            .insert(key, &self.pending[..length])?;
        self.transaction = Some(transaction);
        if (key + 1).is_multiple_of(CHUNKS_PER_COMMIT) {
            self.commit_chunks()?;
        }
        Ok(())
    }

    /// In a published file this commit is made only in redb's memory, and no reader sees it.
    pub(super) fn commit_chunks(&mut self) -> Result<(), redb::Error> {
        if let Some(mut transaction) = self.transaction.take() {
            if self.base.is_some() {
                transaction.set_durability(Durability::None)?;
            }
            transaction.commit()?;
        }
        Ok(())
    }

    fn take_transaction(&mut self) -> Result<redb::WriteTransaction, redb::Error> {
        match self.transaction.take() {
            Some(transaction) => Ok(transaction),
            None => Ok(self.database.begin_write()?),
        }
    }

    /// Commits these values, and all chunks so far.
    pub(super) fn commit(&mut self, values: &[(&str, &[u8])]) -> Result<(), redb::Error> {
        let mut transaction = self.take_transaction()?;
        // Without this, whoever opens the file before it is closed would have to read all of it.
        transaction.set_quick_repair(self.base.is_some());
        for &(key, value) in values {
            transaction.open_table(META)?.insert(key, &*sealed(value))?;
        }
        Ok(transaction.commit()?)
    }

    /// The extents, those from the chunk `first` on with the positions that they have now.
    pub(super) fn located(&self, first: usize) -> Result<Vec<Extent>, redb::Error> {
        self.backend.skim_before(u64::MAX);
        let mut extents = self.extents.clone();
        for (key, extent) in (0_u64..).zip(&mut extents).skip(first) {
            self.database.begin_read()?.open_table(CHUNKS)?.get(key)?;
            extent.position = self.backend.last_read() + PAGE_HEADER as u64;
            let mut key_there = [0; size_of::<u64>()];
            self.backend
                .disk()
                .load(extent.position - key_there.len() as u64, &mut key_there)?;
            if u64::from_le_bytes(key_there) != key {
                return Err(
                    io::Error::other("redb has put a chunk where it cannot be found").into(),
                );
            }
        }
        self.backend.skim_before(0);
        Ok(extents)
    }
}

pub(super) fn archived(extents: &Vec<Extent>) -> io::Result<Vec<u8>> {
    archive_vector(extents).map_err(io::Error::other)
}

/// Runs `work` on the database at `path`, whose pages may be broken.
pub(super) fn in_redb<T>(path: &Path, work: impl FnOnce() -> Result<T, redb::Error>) -> Result<T> {
    let path = path.display();
    match without_panic(work) {
        Some(Ok(value)) => Ok(value),
        Some(Err(redb::Error::Io(error))) => Err(Error::io(path, &error)),
        Some(Err(redb::Error::Corrupted(_))) | None => {
            Err(Error::damaged(path, "its pages are broken"))
        }
        Some(Err(other)) => Err(Error::new(ErrorKind::Io, format_args!("{path}: {other}"))),
    }
}
