//! A temporary file without a name, so that nothing is left however the process ends.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Error, Remedy, Result};
use crate::runtime::Runtime;

/// Any number of threads may append and read at once.
pub(crate) struct Scratch {
    name: String,
    file: File,
    end: AtomicU64,
}

impl Scratch {
    pub(crate) fn create(runtime: &Runtime) -> Result<Self> {
        Self::unnamed_file(runtime).map(|(name, file)| Self {
            name,
            file,
            end: AtomicU64::new(0),
        })
    }

    /// What to call such a file in a message, and the file.
    pub(crate) fn unnamed_file(runtime: &Runtime) -> Result<(String, File)> {
        let folder = runtime.temp_dir();
        let name = format!("a temporary file in {}", folder.display());
        let file = tempfile::tempfile_in(folder).map_err(|error| Self::failure(&name, &error))?;
        Ok((name, file))
    }

    /// Such a file fails mostly because its disk is full.
    pub(crate) fn failure(name: &str, error: &std::io::Error) -> Error {
        Error::io(name, error).with_remedy(Remedy::TempDir)
    }

    /// Appends `bytes`, and gives where they start.
    pub(crate) fn append_raw(&self, bytes: &[u8]) -> Result<u64> {
        let offset = self.end.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file
            .write_all_at(bytes, offset)
            .map_err(|error| Self::failure(&self.name, &error))?;
        Ok(offset)
    }

    pub(crate) fn read_raw(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file
            .read_exact_at(bytes, offset)
            .map_err(|error| Self::failure(&self.name, &error))
    }

    /// What to call it in a message.
    pub(crate) fn description(&self) -> &str {
        &self.name
    }
}
