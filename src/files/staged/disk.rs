//! Gets written bytes onto the disk, and hears of every failure on the way.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use nix::errno::Errno;

use crate::error::Result;

/// The bytes after which the disk is told to start writing.
const WRITE_BACK_STEP: u64 = 2 << 20;
/// How many files are synced at once. The file system then commits them together.
const SYNCS_AT_ONCE: usize = 32;

/// Lets the disk write a growing file while we work, so that the last sync has little to wait for.
#[derive(Default)]
pub(super) struct WriteBack {
    written: u64,
    started: u64,
}

impl WriteBack {
    pub(super) fn advance(&mut self, file: &File, bytes: usize) {
        self.written += bytes as u64;
        let end = self.written - self.written % WRITE_BACK_STEP;
        if end > self.started {
            start_writing(file, self.started, end - self.started);
            self.started = end;
        }
    }
}

/// Given this advice, Linux starts to write the range's dirty pages, and does not wait for them.
#[cfg(target_os = "linux")]
fn start_writing(file: &File, offset: u64, length: u64) {
    use nix::fcntl::{PosixFadviseAdvice, posix_fadvise};
    let advice = PosixFadviseAdvice::POSIX_FADV_DONTNEED;
    posix_fadvise(file, offset as _, length as _, advice).ok();
}

#[cfg(not(target_os = "linux"))]
fn start_writing(_: &File, _: u64, _: u64) {}

/// A network file system may tell of a full disk or quota only now, which dropping would ignore.
pub(in crate::files) fn close(file: File) -> io::Result<()> {
    match nix::unistd::close(file) {
        Ok(()) | Err(Errno::EINTR) => Ok(()),
        Err(errno) => Err(errno.into()),
    }
}

pub(in crate::files) fn sync_and_close(file: File) -> io::Result<()> {
    sync(&file)?;
    close(file)
}

/// Makes the renames in `folder` last. One that we may not read cannot be synced.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder).map_or(Ok(()), |folder| sync(&folder))
}

/// Pipes, devices and some file systems have no sync, which is no failure.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    let is_not_offered = |error: &io::Error| {
        let errno = error.raw_os_error().map(Errno::from_raw);
        matches!(
            error.kind(),
            ErrorKind::InvalidInput | ErrorKind::Unsupported
        ) || matches!(errno, Some(Errno::EBADF | Errno::ENOTSUP | Errno::ENOTTY))
    };
    match file.sync_all() {
        Err(error) if is_not_offered(&error) => Ok(()),
        outcome => outcome,
    }
}

/// Calls `wait`, which waits for the disk and must be harmless to repeat, on many files at once.
pub(super) fn wait_on_all<T: Send>(
    files: &mut [T],
    wait: impl Fn(&mut T) -> Result<()> + Sync,
) -> Result<()> {
    if files.len() > 1 {
        let share = files.len().div_ceil(SYNCS_AT_ONCE);
        std::thread::scope(|scope| {
            let start = |files: &'_ mut [T]| files.iter_mut().try_for_each(&wait);
            let threads: Vec<_> = files
                .chunks_mut(share)
                .filter_map(|files| {
                    let builder = std::thread::Builder::new();
                    builder.spawn_scoped(scope, move || start(files)).ok()
                })
                .collect();
            threads.into_iter().try_for_each(|thread| {
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })?;
    }
    // What is left is a lone file, or those for which no thread could be started.
    files.iter_mut().try_for_each(wait)
}
