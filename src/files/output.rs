//! Where results go: standard output, a pipe, or a file that appears whole, compressed on all
//! threads as its extension says.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::Staged;
use super::compressor::{Codec, Compressor};
use super::pipe::{Pipe, is_named_pipe};
use super::staged::disk;
use crate::error::{AtPath, Error, Remedy, Result};
use crate::runtime::Runtime;

const BUFFER: usize = 1 << 16;

pub(crate) fn is_named_as_compressed(path: &Path) -> bool {
    Codec::of(path).is_some()
}

/// The file's name without folder and without a compression's extension.
pub(crate) fn without_compression(path: &Path) -> String {
    let name = if is_named_as_compressed(path) {
        path.file_stem()
    } else {
        path.file_name()
    };
    name.unwrap_or(path.as_os_str())
        .to_string_lossy()
        .into_owned()
}

/// The extension that names a file's format, in lower case: `csv` for `a.CSV.gz`.
pub(crate) fn format_extension(path: &Path) -> String {
    without_compression(path)
        .rsplit_once('.')
        .map(|(_, extension)| extension.to_lowercase())
        .unwrap_or_default()
}

pub(super) fn is_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"]
        .iter()
        .any(|name| path.starts_with(name))
}

fn refuse_database_name(path: &Path) -> Result<()> {
    if format_extension(path) == "kmdb" {
        return Err(Error::usage(format_args!(
            "{}: is the name of a database, which this output is not",
            path.display()
        ))
        .with_remedy(Remedy::Export));
    }
    Ok(())
}

enum Sink {
    Staged(Staged),
    Appended(File),
    Stream(Box<dyn Write + Send>),
}

impl Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Staged(staged) => staged.append(bytes),
            Self::Appended(file) => file.write_all(bytes),
            Self::Stream(stream) => stream.write_all(bytes),
        }
    }
}

/// A descriptor that the caller opened, perhaps on a file.
#[cfg(feature = "cli")]
struct Inherited(File);

#[cfg(feature = "cli")]
impl Write for Inherited {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    /// Closing any copy of it brings out the failures that a network file system has held back.
    fn flush(&mut self) -> io::Result<()> {
        disk::close(self.0.try_clone()?)
    }
}

pub(crate) struct Output {
    name: String,
    sink: Sink,
    compressor: Option<Compressor>,
    /// Plain bytes that are too few to write yet.
    buffer: Vec<u8>,
    runtime: Runtime,
}

impl Output {
    pub(crate) fn create(path: &Path, runtime: &Runtime) -> Result<Self> {
        // Devices, pipes and descriptors cannot be replaced, only written to.
        if is_descriptor(path) || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            return Self::append(path, runtime);
        }
        refuse_database_name(path)?;
        let sink = Sink::Staged(Staged::create(path)?);
        Ok(Self::new(
            path.display().to_string(),
            sink,
            Codec::of(path),
            runtime,
        ))
    }

    /// Writes after what `path` holds. Every compression that we write can be joined so.
    pub(crate) fn append(path: &Path, runtime: &Runtime) -> Result<Self> {
        refuse_database_name(path)?;
        // A descriptor's settings may be shared with other programs, so they are left alone.
        let sink = if is_named_pipe(path) && !is_descriptor(path) {
            Sink::Stream(Box::new(Pipe::writing(path, runtime)?))
        } else {
            Sink::Appended(
                File::options()
                    .create(true)
                    .append(true)
                    .open(path)
                    .at(path)?,
            )
        };
        Ok(Self::new(
            path.display().to_string(),
            sink,
            Codec::of(path),
            runtime,
        ))
    }

    /// Standard output. A descriptor of our own avoids std's search for line ends in all that is written.
    #[cfg(feature = "cli")]
    pub(crate) fn unbuffered_stdout() -> io::Result<impl Write + Send> {
        use std::os::fd::AsFd;

        let descriptor = io::stdout().as_fd().try_clone_to_owned()?;
        Ok(Inherited(descriptor.into()))
    }

    pub(crate) fn stream(
        name: &str,
        stream: impl Write + Send + 'static,
        runtime: &Runtime,
    ) -> Self {
        Self::new(name.into(), Sink::Stream(Box::new(stream)), None, runtime)
    }

    fn new(name: String, sink: Sink, codec: Option<Codec>, runtime: &Runtime) -> Self {
        Self {
            name,
            sink,
            compressor: codec.map(|codec| Compressor::new(codec, runtime)),
            buffer: Vec::new(),
            runtime: runtime.clone(),
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn warn(&self, message: impl std::fmt::Display) {
        self.runtime.warn(format_args!("{}: {message}", self.name));
    }

    pub(crate) fn warn_with_remedy(&self, message: impl std::fmt::Display, remedy: Remedy) {
        self.runtime
            .warn_with_remedy(format_args!("{}: {message}", self.name), remedy);
    }

    /// BAM is BGZF, whatever the file is called. Nothing has been written yet.
    pub(crate) fn compress_as_bam(&mut self) {
        self.compressor = Some(Compressor::new(Codec::Bgzf, &self.runtime));
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.compressor {
            Some(compressor) => compressor.write(bytes, &mut |piece| self.sink.write(piece)),
            None if self.buffer.is_empty() && bytes.len() >= BUFFER => self.sink.write(bytes),
            None => {
                self.buffer.extend_from_slice(bytes);
                if self.buffer.len() < BUFFER {
                    return Ok(());
                }
                self.drain()
            }
        };
        written.map_err(|error| Error::io(&self.name, &error))
    }

    fn drain(&mut self) -> io::Result<()> {
        self.sink.write(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        Self::finish_all([self])
    }

    /// Publishes the files only when all are written, so that a full disk leaves none.
    pub(crate) fn finish_all(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut files = Vec::new();
        for mut output in outputs {
            let written = match output.compressor.take() {
                Some(compressor) => compressor.finish(&mut |piece| output.sink.write(piece)),
                None => output.drain(),
            };
            let failed = |error| Error::io(&output.name, &error);
            written.map_err(failed)?;
            match output.sink {
                Sink::Staged(staged) => files.push(staged),
                Sink::Appended(file) => disk::sync_and_close(file).map_err(failed)?,
                Sink::Stream(mut stream) => stream.flush().map_err(failed)?,
            }
        }
        Staged::publish_all(files)
    }
}
