//! Reads a file's newest commit through redb, and puts its failures in our words.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::sync::Arc;

use super::FORMAT;
use super::snapshot::Snapshot;
use crate::error::{Error, Remedy, Result};
use crate::files::Header;
use crate::runtime::without_panic;

pub(super) struct Commits {
    pub(super) name: String,
    pub(super) file: Arc<File>,
}

impl Commits {
    /// Reads from the newest commit, whose header it also gives. It starts again whenever a writer
    /// comes between, which spends longer on each change than a reader on this.
    pub(super) fn read<T>(
        &self,
        read: impl Fn(&redb::ReadTransaction) -> Result<T, redb::Error>,
    ) -> Result<(T, Header)> {
        loop {
            if let Some(found) = self.try_read(false, &read)? {
                return Ok(found);
            }
            std::thread::yield_now();
        }
    }

    /// `None` if a writer came between.
    pub(super) fn try_read<T>(
        &self,
        check: bool,
        read: impl FnOnce(&redb::ReadTransaction) -> Result<T, redb::Error>,
    ) -> Result<Option<(T, Header)>> {
        let failed = |error| Error::io(&self.name, &error);
        let snapshot = Snapshot::take(&self.file).map_err(failed)?;
        if !snapshot.header().starts_with(b"redb") {
            return Err(Error::data(format_args!(
                "{}: is not a kmerlite database, or is damaged",
                self.name
            ))
            .with_remedy(Remedy::Index));
        }
        match without_panic(|| snapshot.read(check, read)) {
            Some(Ok(value)) => Ok(Some((value, *snapshot.header()))),
            _ if !snapshot.is_current().map_err(failed)? => Ok(None),
            Some(Err(error)) => Err(self.explain(error)),
            None => Err(self.damaged("it is cut short or its pages are broken")),
        }
    }

    fn explain(&self, error: redb::Error) -> Error {
        match error {
            redb::Error::Io(error) if error.raw_os_error().is_some() => {
                Error::io(&self.name, &error)
            }
            redb::Error::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                self.damaged("it is cut short")
            }
            redb::Error::TableDoesNotExist(_) => Error::data(format_args!(
                "{}: is not a kmerlite database, or is damaged",
                self.name
            )),
            error => self.damaged(format_args!(
                "it is cut short or its pages are broken ({error})"
            )),
        }
    }

    pub(super) fn damaged(&self, what: impl Display) -> Error {
        Error::damaged(&self.name, what)
    }

    /// The version of the format, if it is one that this program reads.
    pub(super) fn known_format(&self, stored: Option<Vec<u8>>) -> Result<u32> {
        let format = stored
            .and_then(|bytes| bytes.try_into().ok())
            .map(u32::from_le_bytes);
        match format {
            Some(format @ 1..=FORMAT) => Ok(format),
            None => Err(self.damaged("its format version fails its checksum")),
            Some(0) => Err(self.damaged("its format version is 0")),
            Some(newer) => Err(Error::data(format_args!(
                "{}: has format {newer}, but this program reads up to format {FORMAT}; install a newer kmerlite",
                self.name
            ))),
        }
    }
}
