//! The few things that are done to a database's file, so that tests can make each fail.

use std::fmt::Debug;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

pub(crate) trait Disk: Debug + Send + Sync {
    fn length(&self) -> io::Result<u64>;
    fn resize(&self, length: u64) -> io::Result<()>;
    fn load(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()>;
    fn put(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    /// Waits until all that was done so far would outlast a power cut.
    fn sync(&self) -> io::Result<()>;
}

impl Disk for File {
    fn length(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn resize(&self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }

    fn load(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(bytes, offset)
    }

    fn put(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn sync(&self) -> io::Result<()> {
        crate::files::sync(self)
    }
}
