//! Where a sample's stored records lie. What their segments say is for `records` to decode.

use std::fmt;
use std::hash::Hasher;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::records::check::check;
use super::records::parts::Parts;
use super::store::archive::archive_vector;
use super::store::{Access, ArchivedSegment, Scratch, Segment, Store, StoreWriter};
use crate::error::{Error, Result};
use crate::runtime::Runtime;

/// What a database keeps of the samples that are added to it. Each includes those before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Keeps {
    #[default]
    Counts,
    /// The records' names and bases.
    Bases,
    Qualities,
}

/// The records of the files that were counted together as one sample. Their segments hold no
/// offsets, so they are copied from store to store as they are.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SampleRecords {
    count: u64,
    has_qualities: bool,
    /// Of all the segments.
    bytes: u64,
    /// A hash of their checksums, which is the same wherever they lie.
    fingerprint: u64,
    /// An archived vector of the segments, which is read only when they are wanted.
    list: Segment,
    /// `None` only while the details are being read.
    #[serde(skip)]
    store: Option<Arc<dyn Store>>,
}

// A store is only ever read through this, so a panic cannot leave it half changed.
impl UnwindSafe for SampleRecords {}
impl RefUnwindSafe for SampleRecords {}

impl fmt::Debug for SampleRecords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SampleRecords")
            .field("count", &self.count)
            .finish_non_exhaustive()
    }
}

impl PartialEq for SampleRecords {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }
}

impl Eq for SampleRecords {}

impl SampleRecords {
    /// So many records, which were written to `scratch` as `segments`.
    pub(crate) fn new(
        scratch: &Arc<Scratch>,
        segments: &[Segment],
        count: u64,
        has_qualities: bool,
    ) -> Result<Self> {
        let mut hash = XxHash3_64::default();
        for segment in segments {
            hash.write(&segment.checksum().to_le_bytes());
        }
        Ok(Self {
            count,
            has_qualities,
            bytes: segments.iter().map(|segment| segment.len() as u64).sum(),
            fingerprint: hash.finish(),
            list: scratch.append(&archived(&segments.to_vec())?)?,
            store: Some(scratch.clone()),
        })
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.saturating_add(self.list.len() as u64)
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub(crate) fn store(&self) -> &Arc<dyn Store> {
        self.store
            .as_ref()
            .expect("reading the details gives records their store")
    }

    /// Reads them from `store` from now on, which has the same segments at the same offsets.
    pub(crate) fn set_store(&mut self, store: Arc<dyn Store>) {
        self.store = Some(store);
    }

    /// The segments, in the order in which they were written.
    pub(crate) fn segments(&self) -> Result<Vec<Segment>> {
        const WHAT: &str = "the list of a sample's records";
        let bytes = self.store().read(&self.list, Access::Copied, &WHAT)?;
        Segment::all_in(&bytes)
            .ok_or_else(|| Error::damaged(self.store().name(), format_args!("{WHAT} is malformed")))
    }

    /// Checks one of the segments, and gives its bytes. A message names the `sample`.
    pub(crate) fn read(&self, segment: &Segment, sample: &str) -> Result<bytes::Bytes> {
        let what = format_args!("a part of the records of '{sample}'");
        self.store().read(segment, Access::Copied, &what)
    }

    /// Checks every segment, and that they decode to these records of a `sample` at `k`.
    pub(crate) fn verify(&self, sample: &str, k: usize, runtime: &Runtime) -> Result<()> {
        let named = |fault: Error| fault.within(format_args!("the records of '{sample}'"));
        let segments = self.segments().map_err(named)?;
        let read = |(): &mut (), index| self.read(&segments[index], sample).map(drop);
        runtime.silenced().fold(segments.len(), || (), read)?;
        let parts = Parts::new(Arc::clone(self.store()), segments, sample);
        check(&parts, k, self.count, runtime)
    }

    /// An archived vector is its items, and then a root that is shorter than one.
    pub(super) fn segment_count(&self) -> usize {
        self.list.len() / size_of::<ArchivedSegment>()
    }

    /// Copies the segments, unless the writer has them, and notes where they then lie. That leaves
    /// it fit only to be written down.
    pub(super) fn save(
        &mut self,
        sample: &str,
        writer: &mut StoreWriter,
        runtime: &Runtime,
    ) -> Result<()> {
        if writer.holds(&**self.store()) {
            return Ok(());
        }
        let mut segments = self.segments()?;
        for segment in &mut segments {
            runtime.checkpoint()?;
            *segment = writer.append(&self.read(segment, sample)?)?;
            runtime.advance(1);
        }
        self.list = writer.append(&archived(&segments)?)?;
        Ok(())
    }
}

fn archived(segments: &Vec<Segment>) -> Result<Vec<u8>> {
    archive_vector(segments).map_err(Error::data)
}
