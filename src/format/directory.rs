//! Where a table's shards lie, and which keys each holds.

use bytes::Bytes;

use super::shard::Encoded;
use super::store::Segment;
use super::store::archive::{Number, archive_vector};
use crate::error::{Error, Result};

/// A shard holds the keys from its first up to the next shard's first.
#[derive(Debug, Clone, Copy, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ShardEntry {
    #[rkyv(with = Number)]
    pub(super) first_key: u32,
    #[rkyv(with = Number)]
    pub(super) rows: u32,
    pub(super) dictionary: Segment,
    pub(super) counts: Segment,
}

const ENTRY_BYTES: usize = size_of::<ArchivedShardEntry>();

impl ShardEntry {
    pub(crate) fn write(
        shard: &Encoded,
        mut append: impl FnMut(&[u8]) -> Result<Segment>,
    ) -> Result<Self> {
        Ok(Self {
            first_key: shard.first_key,
            rows: shard.rows,
            dictionary: append(&shard.dictionary)?,
            counts: append(&shard.counts)?,
        })
    }
}

/// The entries of a table's shards, read in place: opening a large table decodes none of them.
pub(super) struct Directory(pub(super) Bytes);

impl Directory {
    pub(super) fn of(entries: &Vec<ShardEntry>) -> Result<Self> {
        Ok(Self(archive_vector(entries).map_err(Error::data)?.into()))
    }

    /// An archived vector is its items, and then a root that is shorter than one.
    fn entries(&self) -> &[[u8; ENTRY_BYTES]] {
        self.0.as_chunks().0
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> ShardEntry {
        rkyv::from_bytes::<_, rkyv::rancor::Failure>(&self.entries()[index])
            .expect("any bytes are integers")
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = ShardEntry> {
        (0..self.entries().len()).map(|index| self.get(index))
    }
}
