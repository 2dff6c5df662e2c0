//! Gives redb a file without locks or syncs, and notes where it reads.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};

use redb::BackendError;

use super::{LARGEST_PAGE, SMALLEST_PAGE};
use crate::runtime::lock;

/// Nothing else knows of a file while it is written, it is synced once before it is published,
/// and it never changes afterwards.
#[derive(Debug, Clone)]
pub(super) struct Backend {
    file: Arc<File>,
    state: Arc<Mutex<State>>,
}

#[derive(Debug, Default)]
struct State {
    last_read: u64,
    /// Of the largest pages before this position, only the start is read.
    skimmed_before: u64,
}

impl Backend {
    pub(super) fn new(file: Arc<File>) -> Self {
        Self {
            file,
            state: Arc::default(),
        }
    }

    /// The position of the last read.
    pub(super) fn last_read(&self) -> u64 {
        lock(&self.state).last_read
    }

    /// To walk its tree, redb reads every page whole, and a compaction walks it about ten times.
    /// This spares it all but the start of each largest page before `position`, so it must neither
    /// use nor move their values.
    pub(super) fn skim_before(&self, position: u64) {
        lock(&self.state).skimmed_before = position;
    }
}

impl redb::StorageBackend for Backend {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.file.metadata()?.len())
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let mut state = lock(&self.state);
        state.last_read = offset;
        let is_skimmed = out.len() == LARGEST_PAGE && offset < state.skimmed_before;
        let length = if is_skimmed { SMALLEST_PAGE } else { out.len() };
        Ok(self.file.read_exact_at(&mut out[..length], offset)?)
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
