//! Gives redb a file without locks or syncs, and notes where it reads.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};

use redb::BackendError;

use crate::runtime::lock;

/// Nothing else knows of a file while it is written, it is synced once before it is published,
/// and it never changes afterwards.
#[derive(Debug, Clone)]
pub(super) struct Backend {
    file: Arc<File>,
    last_read: Arc<Mutex<(u64, usize)>>,
}

impl Backend {
    pub(super) fn new(file: Arc<File>) -> Self {
        Self {
            file,
            last_read: Arc::default(),
        }
    }

    /// The position and length of the last read.
    pub(super) fn last_read(&self) -> (u64, usize) {
        *lock(&self.last_read)
    }
}

impl redb::StorageBackend for Backend {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.file.metadata()?.len())
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        *lock(&self.last_read) = (offset, out.len());
        Ok(self.file.read_exact_at(out, offset)?)
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        Ok(self.file.set_len(length)?)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        Ok(self.file.write_all_at(data, offset)?)
    }
}
