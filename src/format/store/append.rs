//! Adds segments and a new catalog to a published file, whole or not at all.
//!
//! New pages go only where the last commit has none. Until redb's header turns to them, readers and
//! crashes see that commit.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::backend::Backend;
use super::disk::Disk;
use super::file::StoreFile;
use super::writer::{StoreWriter, archived, in_redb};
use super::{LARGEST_PAGE, SMALLEST_PAGE};
use crate::error::{AtPath, Result};
use crate::files::Header;
use crate::runtime::without_panic;

/// redb's pages lie in regions of this size, after one page of header.
const REGION: u64 = 4 << 30;

/// Dropped without a commit, it puts the file back as it was.
pub(crate) struct Appender {
    /// `None` only while it is opened and closed.
    writer: Option<StoreWriter>,
    backend: Backend,
    old_header: Header,
    old_length: u64,
    old_chunks: usize,
    is_committed: bool,
}

impl Appender {
    /// Starts on `disk`, whose newest version is `base` and which no one else is writing.
    pub(crate) fn open(base: &Arc<StoreFile>, disk: Arc<dyn Disk>, path: &Path) -> Result<Self> {
        let mut appender = Self {
            writer: None,
            old_header: header_of(&*disk).at(path)?,
            old_length: disk.length().at(path)?,
            old_chunks: base.extents.len(),
            backend: Backend::new(disk, true),
            is_committed: false,
        };
        appender.make_room().at(path)?;
        let backend = appender.backend.clone();
        appender.writer = Some(StoreWriter::open(
            backend,
            path,
            Some(base.clone()),
            base.extents.clone(),
        )?);
        Ok(appender)
    }

    /// Lengthens the file, by a hole that redb cuts off again as it closes. Left to itself redb
    /// would double the length, and could put a page in an odd bit at the far end, which would keep
    /// the file that long. With a power of two, free pages are taken from the front.
    fn make_room(&self) -> io::Result<()> {
        let header = SMALLEST_PAGE as u64;
        let pages = self
            .old_length
            .saturating_sub(header)
            .max(2 * LARGEST_PAGE as u64);
        let room = pages
            .next_power_of_two()
            .min(pages.next_multiple_of(REGION));
        self.backend.disk().resize(header + room)?;
        // The header that redb writes next counts on that length.
        self.backend.disk().sync()
    }

    pub(crate) fn writer(&mut self) -> &mut StoreWriter {
        self.writer.as_mut().expect("it is open")
    }

    /// Makes `catalog` the file's, if `last_check` passes once all segments are written.
    pub(crate) fn commit(
        mut self,
        catalog: &[u8],
        last_check: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        let old_chunks = self.old_chunks;
        let writer = self.writer();
        let path = writer.path.clone();
        writer.write_last_chunks()?;
        let extents = in_redb(&path, || {
            writer.commit_chunks()?;
            Ok(archived(&writer.located(old_chunks)?)?)
        })?;
        last_check()?;
        let values = [("catalog", catalog), ("extents", &extents)];
        match in_redb(&path, || writer.commit(&values)) {
            Ok(()) => self.is_committed = true,
            Err(error) if self.has_turned().unwrap_or(true) => {
                return Err(
                    error.within("the change may be in the file, but is not safely on the disk")
                );
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Whether the header names another commit than it did. The lowest bit of its tenth byte says
    /// which of its two slots holds the newest.
    fn has_turned(&self) -> io::Result<bool> {
        let slot = |header: &Header| header[9] & 1;
        Ok(slot(&header_of(self.backend.disk())?) != slot(&self.old_header))
    }

    /// Gives back the space of an unfinished change, which matters most when the disk is full.
    fn roll_back(&self) -> io::Result<()> {
        let disk = self.backend.disk();
        if self.has_turned()? {
            // A reader may have mapped the new chunks.
            return Ok(());
        }
        // A file may be longer than its header says, but never shorter.
        if header_of(disk)? != self.old_header {
            disk.put(0, &self.old_header)?;
            disk.sync()?;
        }
        disk.resize(self.old_length)
    }
}

/// No failure here is reported: each leaves the file as a killed writer would, which is whole.
impl Drop for Appender {
    fn drop(&mut self) {
        if !self.is_committed {
            self.backend.abandon();
        }
        without_panic(|| drop(self.writer.take()));
        if !self.is_committed {
            self.roll_back().ok();
        }
    }
}

fn header_of(disk: &dyn Disk) -> io::Result<Header> {
    let mut header = [0; size_of::<Header>()];
    disk.load(0, &mut header)?;
    Ok(header)
}
