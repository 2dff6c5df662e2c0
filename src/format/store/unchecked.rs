//! A store in memory in which every checksum is right, so that a fuzzer gets past them.

use std::fmt::Display;
use std::sync::Mutex;

use bytes::Bytes;

use super::{Access, Segment, Store, StoreFile};
use crate::error::{Error, Result};
use crate::runtime::lock;

#[derive(Default)]
pub(crate) struct Unchecked {
    pub(crate) stream: Vec<u8>,
}

impl Unchecked {
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<Segment> {
        let segment = Segment::of(bytes, self.stream.len() as u64)?;
        self.stream.extend_from_slice(bytes);
        Ok(segment)
    }
}

impl Store for Unchecked {
    fn name(&self) -> &str {
        "the input"
    }

    fn read(&self, segment: &Segment, _: Access, what: &dyn Display) -> Result<Bytes> {
        let rest = self.stream.get(segment.offset as usize..);
        let bytes = rest.and_then(|rest| rest.get(..segment.len()));
        let missing = || Error::damaged(self.name(), format_args!("{what} lies past its end"));
        bytes.map(Bytes::copy_from_slice).ok_or_else(missing)
    }
}

/// A file that keeps a copy of each segment that is read from it, at its place in the stream.
pub(crate) struct Copying {
    pub(crate) file: StoreFile,
    pub(crate) stream: Mutex<Vec<u8>>,
}

impl Store for Copying {
    fn name(&self) -> &str {
        self.file.name()
    }

    fn read(&self, segment: &Segment, access: Access, what: &dyn Display) -> Result<Bytes> {
        let bytes = self.file.read(segment, access, what)?;
        let mut stream = lock(&self.stream);
        let start = segment.offset as usize;
        let length = stream.len().max(start + bytes.len());
        stream.resize(length, 0);
        stream[start..][..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes)
    }
}
