//! Pipes and devices, which may keep us waiting for ever: every wait ends when the work is cancelled.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, poll};

use crate::error::{AtPath, Result};
use crate::runtime::Runtime;

/// How often a wait looks up to see whether it is cancelled.
const GLANCE_MILLISECONDS: u8 = 50;
const GLANCE: Duration = Duration::from_millis(GLANCE_MILLISECONDS as u64);

pub(super) fn is_named_pipe(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.file_type().is_fifo())
}

pub(super) struct Pipe {
    file: File,
    runtime: Runtime,
}

impl Pipe {
    pub(super) fn reading(path: &Path, runtime: &Runtime) -> Result<Self> {
        Self::open(path, File::options().read(true).clone(), runtime)
    }

    pub(super) fn writing(path: &Path, runtime: &Runtime) -> Result<Self> {
        let pipe = Self::open(path, File::options().write(true).clone(), runtime)?;
        // Room for one byte does not keep a longer write from blocking.
        fcntl(&pipe.file, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))
            .map_err(io::Error::from)
            .at(path)?;
        Ok(pipe)
    }

    /// Opening a named pipe waits for its other end, and cannot be polled. So a thread does it.
    fn open(path: &Path, options: OpenOptions, runtime: &Runtime) -> Result<Self> {
        let (sender, opened) = mpsc::channel();
        let own_path = path.to_owned();
        let open = move || sender.send(options.open(own_path)).ok();
        std::thread::Builder::new().spawn(open).at(path)?;
        loop {
            match opened.recv_timeout(GLANCE) {
                Ok(file) => {
                    return Ok(Self {
                        file: file.at(path)?,
                        runtime: runtime.clone(),
                    });
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(error) => return Err(io::Error::other(error)).at(path),
            }
            if let Err(cancelled) = runtime.checkpoint() {
                // Being its other end lets the thread go, which would else take the next caller's data.
                let _both_ends = File::options()
                    .read(true)
                    .write(true)
                    .custom_flags(OFlag::O_NONBLOCK.bits())
                    .open(path);
                opened.recv_timeout(10 * GLANCE).ok();
                return Err(cancelled);
            }
        }
    }

    fn wait_for(&self, event: PollFlags) -> io::Result<()> {
        loop {
            self.runtime.checkpoint().map_err(io::Error::other)?;
            match poll(
                &mut [PollFd::new(self.file.as_fd(), event)],
                GLANCE_MILLISECONDS,
            ) {
                Ok(0) | Err(Errno::EINTR) => {}
                Ok(_) => return Ok(()),
                Err(error) => return Err(error.into()),
            }
        }
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.wait_for(PollFlags::POLLIN)?;
        self.file.read(buffer)
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.file.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    self.wait_for(PollFlags::POLLOUT)?
                }
                outcome => return outcome,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::{Error, ErrorKind};

    #[test]
    fn every_wait_ends_when_cancelled_and_leaves_the_pipe_usable() {
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("pipe");
        nix::unistd::mkfifo(path, nix::sys::stat::Mode::S_IRWXU).unwrap();
        let cancelled = Runtime::new();
        cancelled.cancel();
        for open in [Pipe::reading, Pipe::writing] {
            assert_eq!(
                open(path, &cancelled).err().unwrap().kind(),
                ErrorKind::Interrupted
            );
        }

        let runtime = &Runtime::new();
        let (mut reader, mut writer) = std::thread::scope(|scope| {
            let reader = scope.spawn(|| Pipe::reading(path, runtime).unwrap());
            let writer = Pipe::writing(path, runtime).unwrap();
            (reader.join().unwrap(), writer)
        });
        let sent: Vec<u8> = (0..=255).cycle().take(1 << 20).collect();
        let mut received = vec![0; sent.len()];
        std::thread::scope(|scope| {
            scope.spawn(|| writer.write_all(&sent).unwrap());
            reader.read_exact(&mut received).unwrap();
        });
        assert!(received == sent);

        runtime.cancel();
        for outcome in [reader.read_exact(&mut received), writer.write_all(&sent)] {
            assert_eq!(
                Error::io("pipe", &outcome.unwrap_err()).kind(),
                ErrorKind::Interrupted
            );
        }
    }
}
