//! Opens a published file. Nothing is trusted before its checksum, and nothing is read before
//! it is needed.

use std::fmt::Display;
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use redb::{ReadableDatabase, ReadableTable};

use super::backend::Backend;
use super::{Access, CHUNKS, Extent, FORMAT, META, Segment, Store, unsealed};
use crate::error::{AtPath, Error, Result};
use crate::runtime::without_panic;

pub(crate) struct StoreFile {
    name: String,
    file: Arc<File>,
    metadata: Metadata,
    map: Bytes,
    extents: Vec<Extent>,
    /// Where each chunk starts in the stream of segments.
    starts: Vec<u64>,
}

impl StoreFile {
    /// The store and its catalog.
    pub(crate) fn open(path: &Path) -> Result<(Self, Vec<u8>)> {
        let name = path.display().to_string();
        if !std::fs::metadata(path).at(path)?.is_file() {
            return Err(Error::data(format_args!(
                "{name}: is not a plain file, which a database must be"
            )));
        }
        let file = Arc::new(File::open(path).at(path)?);
        let metadata = file.metadata().at(path)?;
        // SAFETY: kmerlite never writes to a published file; a change replaces it by renaming.
        let map = Bytes::from_owner(unsafe { memmap2::Mmap::map(&*file) }.at(path)?);
        if !map.starts_with(b"redb") {
            return Err(Error::data(format_args!(
                "{name}: is not a kmerlite database, or is damaged; `kmerlite index` builds one"
            )));
        }
        let mut store = Self {
            name,
            file,
            metadata,
            map,
            extents: Vec::new(),
            starts: Vec::new(),
        };
        let values = store.with_redb(false, |transaction| {
            let meta = transaction.open_table(META)?;
            let value = |key| {
                Ok::<_, redb::Error>(
                    meta.get(key)?
                        .and_then(|value| unsealed(value.value()).map(<[u8]>::to_vec)),
                )
            };
            Ok([value("format")?, value("extents")?, value("catalog")?])
        })?;
        let [format, extents, catalog] = values;
        let format = format
            .and_then(|bytes| bytes.try_into().ok())
            .map(u32::from_le_bytes);
        match format.ok_or_else(|| store.damaged("its format version fails its checksum"))? {
            FORMAT => {}
            newer => {
                let name = &store.name;
                return Err(Error::data(format_args!(
                    "{name}: has format {newer}, but this program reads up to format {FORMAT}; install a newer kmerlite"
                )));
            }
        }
        let extents = extents.and_then(|bytes| Extent::all_in(&bytes));
        store.extents =
            extents.ok_or_else(|| store.damaged("its list of extents fails its checksum"))?;
        let ends = store.extents.iter().scan(0, |end, extent| {
            Some(std::mem::replace(end, *end + u64::from(extent.length)))
        });
        store.starts = ends.collect();
        let catalog = catalog.ok_or_else(|| store.damaged("its catalog fails its checksum"))?;
        Ok((store, catalog))
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.metadata.len()
    }

    pub(crate) fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// Runs redb's own check, which reads the whole file.
    pub(crate) fn check_structure(&self) -> Result<()> {
        self.with_redb(true, |_| Ok(()))
    }

    fn damaged(&self, what: impl Display) -> Error {
        Error::damaged(&self.name, what)
    }

    fn with_redb<T>(
        &self,
        check: bool,
        read: impl FnOnce(&redb::ReadTransaction) -> Result<T, redb::Error>,
    ) -> Result<T> {
        let outcome = without_panic(|| {
            let mut builder = redb::Builder::new();
            builder
                .set_cache_size(1 << 20)
                .set_check_integrity_on_open(check);
            let database =
                builder.open_read_only_with_backend(Backend::new(Arc::clone(&self.file)))?;
            read(&database.begin_read()?)
        });
        match outcome {
            Some(Ok(value)) => Ok(value),
            Some(Err(redb::Error::Io(error))) if error.raw_os_error().is_some() => {
                Err(Error::io(&self.name, &error))
            }
            Some(Err(redb::Error::Io(error))) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(self.damaged("it is cut short"))
            }
            Some(Err(redb::Error::TableDoesNotExist(_))) => Err(Error::data(format_args!(
                "{}: is not a kmerlite database, or is damaged",
                self.name
            ))),
            Some(Err(error)) => Err(self.damaged(format_args!(
                "it is cut short or its pages are broken ({error})"
            ))),
            None => Err(self.damaged("it is cut short or its pages are broken")),
        }
    }

    /// The chunks that a segment lies in, each with the range of it.
    fn parts(&self, segment: &Segment) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
        let start = segment.offset;
        let end = segment.offset.saturating_add(segment.length.into());
        let first = self
            .starts
            .partition_point(|&chunk_start| chunk_start <= start)
            .saturating_sub(1);
        (first..self.starts.len())
            .take_while(move |&chunk| self.starts[chunk] < end)
            .map(move |chunk| {
                let within = |offset: u64| {
                    offset
                        .saturating_sub(self.starts[chunk])
                        .min(self.extents[chunk].length.into()) as usize
                };
                (chunk, within(start)..within(end))
            })
    }

    /// The bytes at the recorded positions, unchecked.
    pub(super) fn read_directly(&self, segment: &Segment, access: Access) -> io::Result<Bytes> {
        let mut bytes = Vec::new();
        for (chunk, range) in self.parts(segment) {
            let position = self.extents[chunk]
                .position
                .saturating_add(range.start as u64);
            if access == Access::Mapped && range.len() == segment.len() {
                let mapped = self
                    .map
                    .get(position as usize..)
                    .and_then(|rest| rest.get(..range.len()));
                return Ok(self
                    .map
                    .slice_ref(mapped.ok_or(io::ErrorKind::UnexpectedEof)?));
            }
            let filled = bytes.len();
            bytes.resize(filled + range.len(), 0);
            self.file.read_exact_at(&mut bytes[filled..], position)?;
        }
        Ok(bytes.into())
    }

    fn read_through_redb(&self, segment: &Segment) -> Result<Bytes> {
        self.with_redb(false, |transaction| {
            let chunks = transaction.open_table(CHUNKS)?;
            let mut bytes = Vec::new();
            for (chunk, range) in self.parts(segment) {
                if let Some(value) = chunks.get(chunk as u64)? {
                    bytes.extend_from_slice(value.value().get(range).unwrap_or_default());
                }
            }
            Ok(bytes.into())
        })
    }
}

impl Store for StoreFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn read(&self, segment: &Segment, access: Access, what: &dyn Display) -> Result<Bytes> {
        // A redb tool may have moved the chunks, which is no damage.
        let bytes = match self.read_directly(segment, access) {
            Ok(bytes) if segment.matches(&bytes) => return Ok(bytes),
            _ => self.read_through_redb(segment)?,
        };
        if !segment.matches(&bytes) {
            return Err(self.damaged(format_args!("{what} fails its checksum")));
        }
        Ok(bytes)
    }
}
