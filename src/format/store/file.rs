//! Opens a published file. Nothing is trusted before its checksum, and nothing is read before
//! it is needed.

use std::fmt::Display;
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use bytes::Bytes;
use redb::ReadableTable;

use super::commits::Commits;
use super::{Access, CHUNKS, Extent, META, Segment, Store, unsealed};
use crate::error::{AtPath, Error, Result};
use crate::files::{Header, header_of, identity};

/// redb's check takes long, so it is not tried without end on a file that keeps changing.
const MOST_CHECKS: usize = 3;

/// One version of a file. Later ones only add to its chunks, so it stays whole.
pub(crate) struct StoreFile {
    commits: Commits,
    format: u32,
    header: Header,
    metadata: Metadata,
    opened: Instant,
    /// When the header was last found unchanged, in milliseconds since `opened`.
    confirmed: AtomicU64,
    map: Bytes,
    pub(super) extents: Vec<Extent>,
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
        let commits = Commits {
            name,
            file: Arc::new(File::open(path).at(path)?),
        };
        let ([format, extents, catalog], header) = commits.read(|transaction| {
            let meta = transaction.open_table(META)?;
            let value = |key| -> Result<_, redb::Error> {
                let sealed = meta.get(key)?;
                Ok(sealed.and_then(|sealed| unsealed(sealed.value()).map(<[u8]>::to_vec)))
            };
            Ok([value("format")?, value("extents")?, value("catalog")?])
        })?;
        let format = commits.known_format(format)?;
        let extents = extents
            .and_then(|bytes| Extent::all_in(&bytes))
            .ok_or_else(|| commits.damaged("its list of extents fails its checksum"))?;
        let catalog = catalog.ok_or_else(|| commits.damaged("its catalog fails its checksum"))?;
        let mut starts = Vec::with_capacity(extents.len());
        let mut end = 0;
        for extent in &extents {
            starts.push(end);
            end += u64::from(extent.length);
        }
        // SAFETY: only the chunks of a commit are read through the map. kmerlite never writes over
        // those or cuts them off: a change adds chunks, or replaces the file by renaming.
        let map = Bytes::from_owner(unsafe { memmap2::Mmap::map(&*commits.file) }.at(path)?);
        let metadata = commits.file.metadata().at(path)?;
        let store = Self {
            commits,
            format,
            header,
            metadata,
            opened: Instant::now(),
            confirmed: AtomicU64::new(0),
            map,
            extents,
            starts,
        };
        Ok((store, catalog))
    }

    pub(crate) fn format(&self) -> u32 {
        self.format
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.metadata.len()
    }

    /// The bytes of all its segments, whether or not the catalog still names them.
    pub(crate) fn stream_bytes(&self) -> u64 {
        self.extents
            .iter()
            .map(|extent| u64::from(extent.length))
            .sum()
    }

    pub(crate) fn identity(&self) -> (u64, u64) {
        identity(&self.metadata)
    }

    /// Whether `path` still names this version.
    pub(crate) fn is_at(&self, path: &Path) -> bool {
        let version =
            |metadata: &Metadata| (identity(metadata), metadata.len(), metadata.modified().ok());
        path.metadata()
            .is_ok_and(|now| version(&now) == version(&self.metadata))
            && self.has_header_of(path)
    }

    /// Two commits may leave one size within one tick of the clock, so the header counts too.
    ///
    /// Reading it takes longer than counting a k-mer. Once that tick is over, a commit shows in the
    /// file's time, and a loop of queries reads the header only once a tick, for a network's caches.
    fn has_header_of(&self, path: &Path) -> bool {
        let is_clock_coarse = self.metadata.mtime_nsec() == 0;
        let tick = if is_clock_coarse { 2_000 } else { 50 };
        let now = self.opened.elapsed().as_millis() as u64;
        let confirmed = self.confirmed.load(Ordering::Relaxed);
        if confirmed > tick && now < confirmed + tick {
            return true;
        }
        let header = File::open(path).and_then(|file| header_of(&file));
        let is_same = header.is_ok_and(|header| header == self.header);
        let confirmed = if is_same { now } else { 0 };
        self.confirmed.store(confirmed, Ordering::Relaxed);
        is_same
    }

    /// Fails if the file has lost any of this version's chunks since it was opened.
    pub(crate) fn check_not_cut(&self) -> Result<()> {
        let metadata = self.commits.file.metadata();
        let bytes = metadata
            .map_err(|error| Error::io(self.name(), &error))?
            .len();
        let is_there =
            |extent: &Extent| extent.position.saturating_add(extent.length.into()) <= bytes;
        if bytes >= self.bytes() || self.extents.iter().all(is_there) {
            return Ok(());
        }
        Err(self.commits.damaged("it was cut short while in use"))
    }

    /// Runs redb's own check, which reads the whole file. Tells whether writers let it finish.
    pub(crate) fn check_structure(&self) -> Result<bool> {
        for _ in 0..MOST_CHECKS {
            if self.commits.try_read(true, |_| Ok(()))?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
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
            self.commits
                .file
                .read_exact_at(&mut bytes[filled..], position)?;
        }
        Ok(bytes.into())
    }

    fn read_through_redb(&self, segment: &Segment) -> Result<Bytes> {
        let (bytes, _) = self.commits.read(|transaction| {
            let chunks = transaction.open_table(CHUNKS)?;
            let mut bytes = Vec::new();
            for (chunk, range) in self.parts(segment) {
                if let Some(value) = chunks.get(chunk as u64)? {
                    bytes.extend_from_slice(value.value().get(range).unwrap_or_default());
                }
            }
            Ok(bytes)
        })?;
        Ok(bytes.into())
    }
}

impl Store for StoreFile {
    fn name(&self) -> &str {
        &self.commits.name
    }

    fn read(&self, segment: &Segment, access: Access, what: &dyn Display) -> Result<Bytes> {
        // A redb tool may have moved the chunks, which is no damage.
        let bytes = match self.read_directly(segment, access) {
            Ok(bytes) if segment.matches(&bytes) => return Ok(bytes),
            _ => self.read_through_redb(segment)?,
        };
        if !segment.matches(&bytes) {
            return Err(self
                .commits
                .damaged(format_args!("{what} fails its checksum")));
        }
        Ok(bytes)
    }
}
