//! Weighs a change in place against writing the file anew.

use super::contents::Contents;
use super::store::{Store, StoreFile, is_same_store};
use crate::error::Result;

/// A smaller file may be mostly unused, which costs little.
const LARGE: u64 = 64_000_000;

/// The bytes of some contents, by where they lie.
struct Usage<'a> {
    file: &'a StoreFile,
    in_file: u64,
    elsewhere: u64,
}

impl Usage<'_> {
    fn add(&mut self, store: &dyn Store, bytes: u64) {
        if is_same_store(store, self.file) {
            self.in_file += bytes;
        } else {
            self.elsewhere += bytes;
        }
    }
}

impl Contents {
    /// Whether adding what is new in these contents to `file` would leave too much of that unused.
    pub(crate) fn would_waste(&self, file: &StoreFile) -> Result<bool> {
        let mut usage = Usage {
            file,
            in_file: 0,
            elsewhere: 0,
        };
        match &self.packed_details {
            Some(packed) => usage.add(
                &*packed.store,
                packed.record_bytes + packed.segment.len() as u64,
            ),
            None => {
                for records in self.details()?.records() {
                    usage.add(&**records.store(), records.bytes());
                }
            }
        }
        // New samples make a new table. Without records, the old one is nearly all of the file.
        if usage.in_file == 0 && !is_same_store(self.table.store(), file) {
            return Ok(true);
        }
        for table in self.tables() {
            usage.add(table.store(), table.bytes());
        }
        for graph in self.countgraphs.values() {
            usage.add(graph.store(), graph.stored_bytes());
        }
        let used = usage.in_file + usage.elsewhere;
        let unused = file.stream_bytes().saturating_sub(usage.in_file);
        Ok(used + unused > LARGE && unused >= used)
    }
}
