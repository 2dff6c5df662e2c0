//! A temporary file without a name, so that nothing is left however the process ends.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Error, Remedy, Result};
use crate::runtime::{Pages, Runtime};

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

    /// So many zeros in a file of their own, whose pages the system may take out of memory.
    pub(crate) fn zeroed_words(length: usize, runtime: &Runtime) -> Result<Pages<u64>> {
        const STEP: usize = 1 << 20;
        let scratch = Self::create(runtime)?;
        let bytes = length * size_of::<u64>();
        // Writing them first makes a full disk an error. In a mapped file it would be a signal.
        let zeros = vec![0; STEP];
        let write = |(): &mut (), step: usize| {
            let length = STEP.min(bytes - step * STEP);
            scratch.append_raw(&zeros[..length]).map(drop)
        };
        runtime
            .silenced()
            .fold(bytes.div_ceil(STEP), || (), write)?;
        Pages::of_unnamed(&scratch.file).map_err(|error| Self::failure(&scratch.name, &error))
    }

    /// What to call it in a message.
    pub(crate) fn description(&self) -> &str {
        &self.name
    }
}
