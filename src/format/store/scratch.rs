//! A temporary file as a store of checked segments.

use bytes::Bytes;

use super::{Access, Segment, Store};
use crate::error::{Error, Result};
pub(crate) use crate::files::Scratch;

impl Scratch {
    pub(crate) fn append(&self, bytes: &[u8]) -> Result<Segment> {
        Segment::of(bytes, self.append_raw(bytes)?)
    }
}

impl Store for Scratch {
    fn name(&self) -> &str {
        self.description()
    }

    fn read(&self, segment: &Segment, _: Access, what: &dyn std::fmt::Display) -> Result<Bytes> {
        let mut bytes = vec![0; segment.len()];
        self.read_raw(segment.offset, &mut bytes)?;
        if !segment.matches(&bytes) {
            return Err(Error::data(format_args!(
                "{}: {what} did not read back as it was written",
                self.description()
            )));
        }
        Ok(bytes.into())
    }
}
