//! Gives redb a file to write, without locks, and notes where it reads.

use std::io;
use std::sync::{Arc, Mutex};

use redb::BackendError;

use super::disk::Disk;
use super::{LARGEST_PAGE, SMALLEST_PAGE};
use crate::runtime::lock;

#[derive(Debug, Clone)]
pub(super) struct Backend {
    disk: Arc<dyn Disk>,
    /// Nothing knows of a new file while it is written, so it is synced only once, when it is whole.
    is_published: bool,
    state: Arc<Mutex<State>>,
}

#[derive(Debug, Default)]
struct State {
    last_read: u64,
    /// Of the largest pages before this position, only the start is read.
    skimmed_before: u64,
    has_unsynced: bool,
    is_abandoned: bool,
}

impl Backend {
    pub(super) fn new(disk: Arc<dyn Disk>, is_published: bool) -> Self {
        Self {
            disk,
            is_published,
            state: Arc::default(),
        }
    }

    pub(super) fn disk(&self) -> &dyn Disk {
        &*self.disk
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

    /// Refuses all further writing. redb would otherwise commit as it closes.
    pub(super) fn abandon(&self) {
        lock(&self.state).is_abandoned = true;
    }

    fn begin_writing(&self) -> io::Result<()> {
        let mut state = lock(&self.state);
        if state.is_abandoned {
            return Err(io::Error::other("the change was abandoned"));
        }
        state.has_unsynced = true;
        Ok(())
    }
}

impl redb::StorageBackend for Backend {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.disk.length()?)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let mut state = lock(&self.state);
        state.last_read = offset;
        let is_skimmed = out.len() == LARGEST_PAGE && offset < state.skimmed_before;
        let length = if is_skimmed { SMALLEST_PAGE } else { out.len() };
        Ok(self.disk.load(offset, &mut out[..length])?)
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        self.begin_writing()?;
        Ok(self.disk.resize(length)?)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        let mut state = lock(&self.state);
        if self.is_published && state.has_unsynced {
            self.disk.sync()?;
            state.has_unsynced = false;
        }
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.begin_writing()?;
        Ok(self.disk.put(offset, data)?)
    }
}
