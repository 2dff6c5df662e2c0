//! A sample's records as one row of small *parts*, gathered into large segments.
//!
//! A part is named by its place in that row, so the segments can be copied to any file as they are.
//! It has a checksum of its own, so a query reads no more of a segment than it needs.

use std::fmt::Display;
use std::sync::Arc;

use bytes::Bytes;
use twox_hash::XxHash3_64;

use crate::error::{Error, Result};
use crate::format::store::{Access, Scratch, Segment, Store};

/// A segment ends with the part that takes it to this size.
const SEGMENT_BYTES: usize = 1 << 20;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Part {
    pub(super) offset: u64,
    pub(super) length: u32,
    pub(super) checksum: u64,
}

pub(crate) struct PartWriter<'a> {
    scratch: &'a Scratch,
    segments: Vec<Segment>,
    pending: Vec<u8>,
    length: u64,
}

impl<'a> PartWriter<'a> {
    pub(crate) fn new(scratch: &'a Scratch) -> Self {
        Self {
            scratch,
            segments: Vec::new(),
            pending: Vec::new(),
            length: 0,
        }
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<Part> {
        let part = Part {
            offset: self.length,
            length: bytes.len() as u32,
            checksum: XxHash3_64::oneshot(bytes),
        };
        self.length += bytes.len() as u64;
        self.pending.extend_from_slice(bytes);
        if self.pending.len() >= SEGMENT_BYTES {
            self.end_segment()?;
        }
        Ok(part)
    }

    fn end_segment(&mut self) -> Result<()> {
        if !self.pending.is_empty() {
            self.segments.push(self.scratch.append(&self.pending)?);
            self.pending.clear();
        }
        Ok(())
    }

    /// The segments, of which `manifest` is the last.
    pub(crate) fn finish(mut self, manifest: &[u8]) -> Result<Vec<Segment>> {
        self.end_segment()?;
        self.segments.push(self.scratch.append(manifest)?);
        Ok(self.segments)
    }
}

/// Reads the parts of one sample.
pub(crate) struct Parts {
    store: Arc<dyn Store>,
    segments: Vec<Segment>,
    /// Where each segment starts in the row of parts.
    starts: Vec<u64>,
    /// What to call them in a message.
    what: String,
}

impl Parts {
    pub(crate) fn new(store: Arc<dyn Store>, segments: Vec<Segment>, sample: &str) -> Self {
        let starts = segments.iter().scan(0, |end, segment| {
            Some(std::mem::replace(end, *end + segment.len() as u64))
        });
        Self {
            store,
            starts: starts.collect(),
            segments,
            what: format!("a part of the records of '{sample}'"),
        }
    }

    pub(crate) fn read(&self, part: &Part) -> Result<Bytes> {
        let after = self.starts.partition_point(|&start| start <= part.offset);
        let segment = after.checked_sub(1).and_then(|index| {
            let offset = part.offset - self.starts[index];
            self.segments[index].part(offset, part.length, part.checksum)
        });
        self.read_segment(segment)
    }

    pub(super) fn read_manifest(&self) -> Result<Bytes> {
        self.read_segment(self.segments.last().copied())
    }

    fn read_segment(&self, segment: Option<Segment>) -> Result<Bytes> {
        let what: &dyn Display = &self.what;
        self.store
            .read(&self.well_formed(segment)?, Access::Copied, what)
    }

    /// Fails as for a malformed part, unless something `holds` that every writer sees to.
    pub(crate) fn require(&self, holds: bool) -> Result<()> {
        self.well_formed(holds.then_some(()))
    }

    /// What a decoder gave, or the error for its failure.
    pub(crate) fn well_formed<T>(&self, decoded: Option<T>) -> Result<T> {
        decoded.ok_or_else(|| {
            Error::damaged(
                self.store.name(),
                format_args!("{} is malformed", self.what),
            )
        })
    }
}
