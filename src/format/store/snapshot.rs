//! Shows redb one commit of a file that a writer may be changing, and never writes to that.
//!
//! A commit's pages are reused only after a later commit, which changes the header first. So a
//! page is what it should be if the header is still the same after the page was read.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use redb::{BackendError, ReadableDatabase};

use crate::files::{Header, header_of};
use crate::runtime::lock;

#[derive(Debug, Clone)]
pub(super) struct Snapshot {
    file: Arc<File>,
    header: Header,
    file_length: u64,
    /// Remembered, since a writer that gives up puts the old header back.
    is_outdated: Arc<AtomicBool>,
    repairs: Arc<Mutex<Repairs>>,
}

/// While a writer is at work, and after one was killed, redb opens a file only to repair it.
/// What it writes for that stays here.
#[derive(Debug)]
struct Repairs {
    length: u64,
    /// Each with its offset, the oldest first.
    writes: Vec<(u64, Vec<u8>)>,
}

impl Snapshot {
    pub(super) fn take(file: &Arc<File>) -> io::Result<Self> {
        // A file grows before its header says so, and shrinks after. So the length is read second.
        let header = header_of(file)?;
        let length = file.metadata()?.len();
        Ok(Self {
            file: Arc::clone(file),
            header,
            file_length: length,
            is_outdated: Arc::default(),
            repairs: Arc::new(Mutex::new(Repairs {
                length,
                writes: Vec::new(),
            })),
        })
    }

    pub(super) fn header(&self) -> &Header {
        &self.header
    }

    /// Whether no writer has begun or committed since it was taken.
    pub(super) fn is_current(&self) -> io::Result<bool> {
        if header_of(&self.file)? != self.header {
            self.is_outdated.store(true, Ordering::Relaxed);
        }
        Ok(!self.is_outdated.load(Ordering::Relaxed))
    }

    /// Runs `read` on the commit, with `check` only after redb's own check of every page.
    pub(super) fn read<T>(
        &self,
        check: bool,
        read: impl FnOnce(&redb::ReadTransaction) -> Result<T, redb::Error>,
    ) -> Result<T, redb::Error> {
        let mut builder = redb::Builder::new();
        builder
            .set_cache_size(1 << 20)
            .set_check_integrity_on_open(check);
        match builder.open_read_only_with_backend(self.clone()) {
            Err(redb::DatabaseError::RepairAborted) => {}
            opened => return read(&opened?.begin_read()?),
        }
        if !check {
            // All our commits allow the quick repair, so a file that needs the full one is damaged.
            builder.set_repair_callback(redb::RepairSession::abort);
        }
        let repaired = builder.create_with_backend(self.clone())?;
        read(&repaired.begin_read()?)
    }
}

impl redb::StorageBackend for Snapshot {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(lock(&self.repairs).length)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let repairs = lock(&self.repairs);
        let end = offset.saturating_add(out.len() as u64);
        if end > repairs.length {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let in_file = self.file_length.clamp(offset, end) - offset;
        let (from_file, past_its_end) = out.split_at_mut(in_file as usize);
        self.file.read_exact_at(from_file, offset)?;
        past_its_end.fill(0);
        if !self.is_current()? {
            return Err(io::Error::other("a writer has committed meanwhile").into());
        }
        // The header may have changed, and changed back, while it was read.
        overlay(out, offset, &self.header, 0);
        for (start, bytes) in &repairs.writes {
            overlay(out, offset, bytes, *start);
        }
        Ok(())
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        lock(&self.repairs).length = length;
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        lock(&self.repairs).writes.push((offset, data.to_vec()));
        Ok(())
    }
}

/// Copies `source` to `target` where the two overlap, given the offset of each in the file.
fn overlay(target: &mut [u8], target_offset: u64, source: &[u8], source_offset: u64) {
    let start = target_offset.max(source_offset);
    let end = (target_offset + target.len() as u64).min(source_offset + source.len() as u64);
    if start < end {
        let from = |offset: u64| (start - offset) as usize..(end - offset) as usize;
        target[from(target_offset)].copy_from_slice(&source[from(source_offset)]);
    }
}
