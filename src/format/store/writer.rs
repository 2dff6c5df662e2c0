//! Writes a new file: segments packed into redb values that fill their pages.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{CompactionMode, ReadableDatabase, ReadableTable};

use super::archive::archive_vector;
use super::backend::Backend;
use super::{CHUNKS, Extent, FORMAT, LARGEST_PAGE, META, SMALLEST_PAGE, Segment, sealed};
use crate::error::{AtPath, Error, ErrorKind, Result};

/// redb gives a large value a page of its own, whose size is a power of two, and starts it this
/// far in. A chunk of just that much less than a power of two wastes nothing.
const PAGE_HEADER: usize = 16;
/// A commit writes its pages again, which costs little only while the system still has them
/// cached. But each leaves small pages about, which keep a small file from being tight.
const CHUNKS_PER_COMMIT: u64 = 64;

pub(crate) struct StoreWriter {
    // Declared before the database, which waits for its transaction when dropped.
    transaction: Option<redb::WriteTransaction>,
    database: redb::Database,
    backend: Backend,
    path: PathBuf,
    pending: Vec<u8>,
    extents: Vec<Extent>,
    length: u64,
}

impl StoreWriter {
    /// Starts a store in the empty `file`, which will be published as `path`.
    pub(crate) fn create(file: &File, path: &Path) -> Result<Self> {
        let backend = Backend::new(Arc::new(file.try_clone().at(path)?));
        // Without a cache, every `get` reads from the backend, which `located` relies on.
        let database = redb::Builder::new()
            .set_cache_size(0)
            .create_with_backend(backend.clone())
            .map_err(|error| failed(path, error.into()))?;
        Ok(Self {
            transaction: None,
            database,
            backend,
            path: path.into(),
            pending: Vec::new(),
            extents: Vec::new(),
            length: 0,
        })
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

    /// Writes a chunk of at most half of what is pending. A page lies at a multiple of its size,
    /// so the first large one leaves a gap of each smaller size before it; halving like this ends
    /// the file with a chunk for each gap.
    fn write_chunk(&mut self) -> Result<()> {
        let page = 1
            << (self.pending.len() / 2)
                .clamp(SMALLEST_PAGE, LARGEST_PAGE)
                .ilog2();
        let length = page - PAGE_HEADER;
        self.pending.resize(self.pending.len().max(length), 0);
        self.insert_chunk(length)
            .map_err(|error| failed(&self.path, error))?;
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
        if (key + 1).is_multiple_of(CHUNKS_PER_COMMIT) {
            transaction.commit()?;
        } else {
            self.transaction = Some(transaction);
        }
        Ok(())
    }

    fn take_transaction(&mut self) -> Result<redb::WriteTransaction, redb::Error> {
        self.transaction
            .take()
            .map_or_else(|| Ok(self.database.begin_write()?), Ok)
    }

    /// Completes the file. The caller syncs and publishes it.
    pub(crate) fn finish(mut self, catalog: &[u8]) -> Result<()> {
        while !self.pending.is_empty() {
            self.write_chunk()?;
        }
        let path = self.path.clone();
        self.close(catalog).map_err(|error| failed(&path, error))
    }

    fn close(mut self, catalog: &[u8]) -> Result<(), redb::Error> {
        let extents = archived(&self.extents)?;
        self.put(&[
            ("format", &FORMAT.to_le_bytes()),
            ("catalog", catalog),
            ("extents", &extents),
        ])?;
        // Compaction moves the highest page to the lowest gap, so it leaves alone the pages that
        // lie where the largest would, were they packed from the start of the file.
        let is_largest = |extent: &Extent| extent.length as usize == LARGEST_PAGE - PAGE_HEADER;
        let packed = (self
            .extents
            .iter()
            .filter(|extent| is_largest(extent))
            .count()
            * LARGEST_PAGE) as u64;
        let mut before = self.located()?;
        // Recording where the chunks lie leaves a gap, and closing that may move them again.
        // Should they never settle, readers find them through redb.
        for _ in 0..8 {
            self.backend.skim_before(packed);
            self.database.compact(CompactionMode::Balanced)?;
            let after = self.located()?;
            let was_skimmed = |extent: &Extent| is_largest(extent) && extent.position < packed;
            if before
                .iter()
                .zip(&after)
                .any(|(old, new)| old != new && was_skimmed(old))
            {
                return Err(
                    io::Error::other("redb moved a page that it had not read whole").into(),
                );
            } else if after == self.extents {
                break;
            }
            self.put(&[("extents", &archived(&after)?)])?;
            self.extents.clone_from(&after);
            before = after;
        }
        Ok(self.database.close()?)
    }

    fn put(&mut self, values: &[(&str, &[u8])]) -> Result<(), redb::Error> {
        let transaction = self.take_transaction()?;
        for &(key, value) in values {
            transaction.open_table(META)?.insert(key, &*sealed(value))?;
        }
        Ok(transaction.commit()?)
    }

    /// The extents, each with the position that its chunk has now.
    fn located(&self) -> Result<Vec<Extent>, redb::Error> {
        self.backend.skim_before(u64::MAX);
        let mut extents = self.extents.clone();
        for (key, extent) in (0..).zip(&mut extents) {
            self.database.begin_read()?.open_table(CHUNKS)?.get(key)?;
            extent.position = self.backend.last_read() + PAGE_HEADER as u64;
        }
        self.backend.skim_before(0);
        Ok(extents)
    }
}

fn archived(extents: &Vec<Extent>) -> io::Result<Vec<u8>> {
    archive_vector(extents).map_err(io::Error::other)
}

fn failed(path: &Path, error: redb::Error) -> Error {
    match error {
        redb::Error::Io(error) => Error::io(path.display(), &error),
        other => Error::new(ErrorKind::Io, format_args!("{}: {other}", path.display())),
    }
}
