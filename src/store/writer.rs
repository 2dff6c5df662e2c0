//! Writes a new file: segments packed into redb values that fill their pages.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{CompactionMode, ReadableDatabase, ReadableTable};

use super::backend::Backend;
use super::{CHUNKS, Extent, FORMAT, META, Segment, sealed};
use crate::error::{AtPath, Error, ErrorKind, Result};

/// redb gives a large value a page of its own, whose size is a power of two, and starts it this
/// far in. A chunk of just that much less than a power of two wastes nothing.
const PAGE_HEADER: usize = 16;
const LARGEST_PAGE: usize = 4 << 20;
const SMALLEST_PAGE: usize = 4 << 10;

pub(crate) struct StoreWriter {
    // Declared before the database, which waits for its transaction when dropped.
    transaction: redb::WriteTransaction,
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
        let open = || {
            // Without a cache, every `get` reads from the backend, which `locate` relies on.
            let database = redb::Builder::new()
                .set_cache_size(0)
                .create_with_backend(backend.clone())?;
            Ok((database.begin_write()?, database))
        };
        let (transaction, database) = open().map_err(|error| failed(path, error))?;
        Ok(Self {
            transaction,
            database,
            backend,
            path: path.into(),
            pending: Vec::new(),
            extents: Vec::new(),
            length: 0,
        })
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
        let insert = || {
            self.transaction
                .open_table(CHUNKS)?
                .insert(self.extents.len() as u64, &self.pending[..length])?;
            Ok(())
        };
        insert().map_err(|error| failed(&self.path, error))?;
        self.extents.push(Extent {
            length: length as u32,
            position: 0,
        });
        self.pending.drain(..length);
        Ok(())
    }

    /// Completes the file. The caller syncs and publishes it.
    pub(crate) fn finish(mut self, catalog: &[u8]) -> Result<()> {
        while !self.pending.is_empty() {
            self.write_chunk()?;
        }
        let Self {
            transaction,
            mut database,
            backend,
            path,
            mut extents,
            ..
        } = self;
        let complete = move || {
            let mut meta = transaction.open_table(META)?;
            meta.insert("format", &*sealed(&FORMAT.to_le_bytes()))?;
            meta.insert("catalog", &*sealed(catalog))?;
            drop(meta);
            let mut transaction = transaction;
            // Recording where the chunks lie leaves a gap, and closing that may move them again.
            // Should they never settle, readers find them through redb.
            for _ in 0..8 {
                let archived = rkyv::to_bytes::<rkyv::rancor::Error>(&extents)
                    .map_err(std::io::Error::other)?;
                transaction
                    .open_table(META)?
                    .insert("extents", &*sealed(&archived))?;
                transaction.commit()?;
                database.compact(CompactionMode::Balanced)?;
                let have_moved = locate(&database, &backend, &mut extents)?;
                transaction = database.begin_write()?;
                if !have_moved {
                    break;
                }
            }
            transaction.abort()?;
            Ok(database.close()?)
        };
        complete().map_err(|error| failed(&path, error))
    }
}

/// Notes where each chunk lies, and tells whether any has moved.
fn locate(
    database: &redb::Database,
    backend: &Backend,
    extents: &mut [Extent],
) -> Result<bool, redb::Error> {
    let mut have_moved = false;
    for (key, extent) in (0..).zip(extents) {
        database.begin_read()?.open_table(CHUNKS)?.get(key)?;
        let position = backend.last_read().0 + PAGE_HEADER as u64;
        have_moved |= std::mem::replace(&mut extent.position, position) != position;
    }
    Ok(have_moved)
}

fn failed(path: &Path, error: redb::Error) -> Error {
    match error {
        redb::Error::Io(error) => Error::io(path.display(), &error),
        other => Error::new(ErrorKind::Io, format_args!("{}: {other}", path.display())),
    }
}
