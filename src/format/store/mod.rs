//! The file: a catalog and checksummed segments in redb, read through a memory map.
//!
//! Segments are only ever added, so their bytes never move or change. That makes mapping safe,
//! and lets readers do without locks.
//!
//! `writer` packs segments into chunks, `create` makes a new file of them and `append` adds them to
//! an old one; those write through `backend`. `file` reads, through `commits` and `snapshot`.

mod append;
pub(crate) mod archive;
mod backend;
mod commits;
#[cfg(test)]
mod crash_tests;
mod create;
mod disk;
mod file;
mod scratch;
mod snapshot;
#[cfg(any(fuzzing, test))]
pub(crate) mod unchecked;
mod writer;

use bytes::Bytes;
use redb::TableDefinition;
use twox_hash::XxHash3_64;

use crate::error::{Error, Result};
use archive::Number;

pub(super) use append::Appender;
pub(crate) use file::StoreFile;
pub(crate) use scratch::Scratch;
pub(crate) use writer::StoreWriter;

/// The version of the format that this program writes, and the newest that it reads.
pub(crate) const FORMAT: u32 = 2;

/// The format version, the catalog and the extents, each followed by its checksum.
const META: TableDefinition<&str, &[u8]> = TableDefinition::new("kmerlite");
/// All segments as one stream, cut into numbered chunks.
const CHUNKS: TableDefinition<u64, &[u8]> = TableDefinition::new("chunks");

/// The sizes of the pages that chunks fill.
const LARGEST_PAGE: usize = 4 << 20;
const SMALLEST_PAGE: usize = 4 << 10;

/// Some bytes of a store's stream.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    serde::Serialize,
    serde::Deserialize,
    rkyv::Archive,
    rkyv::Serialize,
    rkyv::Deserialize,
)]
pub(crate) struct Segment {
    #[rkyv(with = Number)]
    offset: u64,
    #[rkyv(with = Number)]
    length: u32,
    #[rkyv(with = Number)]
    checksum: u64,
}

impl Segment {
    fn of(bytes: &[u8], offset: u64) -> Result<Self> {
        let length = u32::try_from(bytes.len())
            .map_err(|_| Error::data("a part of the database is larger than the limit of 4 GiB"))?;
        Ok(Self {
            offset,
            length,
            checksum: XxHash3_64::oneshot(bytes),
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.length as usize
    }

    pub(crate) fn checksum(&self) -> u64 {
        self.checksum
    }

    /// Some of its bytes, which have a checksum of their own; `None` if they lie outside it.
    pub(crate) fn part(&self, offset: u64, length: u32, checksum: u64) -> Option<Self> {
        let is_within = offset.checked_add(length.into())? <= self.length.into();
        let offset = self.offset.checked_add(offset)?;
        is_within.then_some(Self {
            offset,
            length,
            checksum,
        })
    }

    /// Reads an archived vector of segments, unless it is malformed.
    pub(super) fn all_in(bytes: &[u8]) -> Option<Vec<Self>> {
        rkyv::access::<archive::ArchivedSpan, rkyv::rancor::Failure>(bytes)
            .ok()?
            .items::<{ size_of::<ArchivedSegment>() }>(bytes)?
            .iter()
            .map(|item| rkyv::from_bytes::<Self, rkyv::rancor::Failure>(item).ok())
            .collect()
    }

    /// The same bytes, at `offset` of another stream, which then moves past them.
    pub(crate) fn placed(self, offset: &mut u64) -> Self {
        let start = std::mem::replace(offset, *offset + u64::from(self.length));
        Self {
            offset: start,
            ..self
        }
    }

    fn matches(&self, bytes: &[u8]) -> bool {
        XxHash3_64::oneshot(bytes) == self.checksum
    }
}

/// How a segment is brought into memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// In place, for what is kept and read at random.
    Mapped,
    /// Into a buffer, so that a pass over a large file does not grow the process.
    Copied,
}

/// Where segments lie.
pub(crate) trait Store: Send + Sync {
    /// What to call it in a message.
    fn name(&self) -> &str;

    /// A segment's bytes, unless they fail their checksum. `what` says what they are.
    fn read(
        &self,
        segment: &Segment,
        access: Access,
        what: &dyn std::fmt::Display,
    ) -> Result<Bytes>;
}

/// Whether the two are one open store, so that a segment of either is one of the other.
pub(crate) fn is_same_store(one: &dyn Store, other: &dyn Store) -> bool {
    std::ptr::addr_eq(one, other)
}

/// A chunk's length, and where its bytes lie in the file.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize,
)]
struct Extent {
    #[rkyv(with = Number)]
    length: u32,
    #[rkyv(with = Number)]
    position: u64,
}

impl Extent {
    /// Reads an archived vector of extents, unless it is malformed.
    fn all_in(bytes: &[u8]) -> Option<Vec<Self>> {
        rkyv::access::<archive::ArchivedSpan, rkyv::rancor::Failure>(bytes)
            .ok()?
            .items::<{ size_of::<ArchivedExtent>() }>(bytes)?
            .iter()
            .map(|item| rkyv::from_bytes::<Self, rkyv::rancor::Failure>(item).ok())
            .collect()
    }
}

/// `bytes`, then their checksum.
fn sealed(bytes: &[u8]) -> Vec<u8> {
    [bytes, &XxHash3_64::oneshot(bytes).to_le_bytes()].concat()
}

fn unsealed(sealed: &[u8]) -> Option<&[u8]> {
    let (bytes, checksum) = sealed.split_last_chunk()?;
    (XxHash3_64::oneshot(bytes) == u64::from_le_bytes(*checksum)).then_some(bytes)
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileExt;

    use super::*;
    use crate::error::ErrorKind;

    fn written(lengths: &[usize]) -> (tempfile::NamedTempFile, Vec<(Segment, Vec<u8>)>) {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = StoreWriter::create(file.as_file(), file.path()).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut append = |length| {
            let mut bytes = vec![0; length];
            rng.fill(&mut bytes);
            (writer.append(&bytes).unwrap(), bytes)
        };
        let segments = lengths.iter().map(|&length| append(length)).collect();
        writer.finish(b"catalog").unwrap();
        (file, segments)
    }

    #[test]
    fn segments_are_read_from_the_map_of_a_tight_file() {
        let lengths = [0, 1, 70_000, 9_000_000, 100, 3_000_000, 5];
        let (file, segments) = written(&lengths);
        let (store, catalog) = StoreFile::open(file.path()).unwrap();
        assert_eq!(catalog, b"catalog");
        for (segment, bytes) in &segments {
            for access in [Access::Mapped, Access::Copied] {
                assert_eq!(store.read_directly(segment, access).unwrap(), bytes);
            }
        }
        let twice = [(); 2].map(|()| store.read(&segments[2].0, Access::Mapped, &"").unwrap());
        assert_eq!(
            twice[0].as_ptr(),
            twice[1].as_ptr(),
            "the segment was copied"
        );
        assert!(store.bytes() < lengths.iter().sum::<usize>() as u64 + 200_000);
    }

    #[test]
    fn compaction_loses_no_byte_of_the_pages_that_it_skims() {
        for megabytes in [13, 17, 40, 75] {
            let (file, segments) = written(&vec![1_000_000; megabytes]);
            let (store, _) = StoreFile::open(file.path()).unwrap();
            store.check_structure().unwrap();
            for (segment, bytes) in &segments {
                assert!(store.read_directly(segment, Access::Mapped).unwrap() == bytes);
            }
            assert!(
                store.bytes() < megabytes as u64 * 1_050_000,
                "{megabytes}: {}",
                store.bytes()
            );
        }
    }

    #[test]
    fn a_flipped_bit_is_damage() {
        let (file, segments) = written(&[50_000]);
        let (segment, bytes) = &segments[0];
        let whole = std::fs::read(file.path()).unwrap();
        for at in memchr::memmem::find_iter(&whole, &bytes[100..132]) {
            file.as_file()
                .write_all_at(&[whole[at] ^ 1], at as u64)
                .unwrap();
        }
        let (store, _) = StoreFile::open(file.path()).unwrap();
        assert_eq!(
            store
                .read(segment, Access::Mapped, &"it")
                .unwrap_err()
                .kind(),
            ErrorKind::Damaged
        );
    }

    #[test]
    fn a_newer_format_is_refused_with_the_remedy() {
        let (file, _) = written(&[10]);
        let database = redb::Database::open(file.path()).unwrap();
        let transaction = database.begin_write().unwrap();
        transaction
            .open_table(META)
            .unwrap()
            .insert("format", &*sealed(&(FORMAT + 1).to_le_bytes()))
            .unwrap();
        transaction.commit().unwrap();
        drop(database);
        let message = StoreFile::open(file.path()).err().unwrap().to_string();
        assert!(
            message.contains("format 3") && message.contains("newer kmerlite"),
            "{message}"
        );
    }
}
