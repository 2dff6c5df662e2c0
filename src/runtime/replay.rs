//! Copies of pipes, which are read in their place and under their names.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::sync::lock;

#[derive(Default)]
pub(crate) struct PipeCopies(Mutex<HashMap<PathBuf, Arc<File>>>);

impl PipeCopies {
    pub(crate) fn keep(&self, pipe: &Path, copy: File) {
        lock(&self.0).insert(pipe.into(), Arc::new(copy));
    }

    /// All that came through `pipe`, if a copy was kept.
    pub(crate) fn replay(&self, pipe: &Path) -> Option<Replay> {
        let copy = Arc::clone(lock(&self.0).get(pipe)?);
        Some(Replay { copy, offset: 0 })
    }
}

/// A copy has no name to open it by, so each reader keeps its own place in the one open file.
pub(crate) struct Replay {
    copy: Arc<File>,
    offset: u64,
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.copy.read_at(buffer, self.offset)?;
        self.offset += read as u64;
        Ok(read)
    }
}
