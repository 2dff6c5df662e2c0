//! Where results go: standard output, a pipe, or a file that appears whole, compressed on all
//! threads as its extension says.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::pipe::{Pipe, is_named_pipe};
use super::staged::disk;
use super::{Staged, bgzf};
use crate::error::{AtPath, Error, Remedy, Result};
use crate::runtime::Runtime;

const BUFFER: usize = 1 << 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Codec {
    /// Also written for `.gz`: any gzip reader takes it, and samtools can index it.
    Bgzf,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" | "bgz" | "bgzf" => Some(Self::Bgzf),
            "bz2" => Some(Self::Bzip2),
            "xz" => Some(Self::Xz),
            "zst" | "zstd" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// The bytes compressed as one task. It is fixed, so that threads do not change the file.
    fn piece(self) -> usize {
        match self {
            Self::Bgzf => 4 * 0xFF00,
            Self::Bzip2 => 900_000,
            Self::Xz | Self::Zstd => 1 << 20,
        }
    }

    fn compress(self, data: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            Self::Bgzf => bgzf::compress(data),
            Self::Bzip2 => {
                let mut encoder =
                    bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::best());
                encoder.write_all(data)?;
                encoder.finish()
            }
            Self::Xz => liblzma::encode_all(data, 2),
            Self::Zstd => {
                let mut compressor = zstd::bulk::Compressor::new(3)?;
                compressor.include_checksum(true)?;
                compressor.compress(data)
            }
        }
    }
}

/// The file's name without folder and without a compression's extension.
pub(crate) fn without_compression(path: &Path) -> String {
    let name = if Codec::of(path).is_some() {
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

fn is_descriptor(path: &Path) -> bool {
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
    codec: Option<Codec>,
    buffer: Vec<u8>,
    has_written: bool,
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
            codec,
            buffer: Vec::new(),
            has_written: false,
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

    /// BAM is BGZF, whatever the file is called.
    pub(crate) fn compress_as_bam(&mut self) {
        self.codec = Some(Codec::Bgzf);
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.codec.is_none() && self.buffer.is_empty() && bytes.len() >= BUFFER {
            return self.write_through(bytes);
        }
        self.buffer.extend_from_slice(bytes);
        match self.codec {
            None if self.buffer.len() >= BUFFER => self.drain(self.buffer.len()),
            Some(codec)
                if self.buffer.len() >= 2 * self.runtime.threads().min(16) * codec.piece() =>
            {
                self.drain(self.buffer.len() / codec.piece() * codec.piece())
            }
            _ => Ok(()),
        }
    }

    /// Writes the first `length` bytes of the buffer.
    fn drain(&mut self, length: usize) -> Result<()> {
        let mut buffer = std::mem::take(&mut self.buffer);
        let data = &buffer[..length];
        if let Some(codec) = self.codec {
            let compress = |piece| {
                codec
                    .compress(piece)
                    .map_err(|error| Error::io(&self.name, &error))
            };
            let pieces: Vec<Vec<u8>> = match length {
                0 if self.has_written => Vec::new(),
                _ if length <= codec.piece() => vec![compress(data)?],
                _ => self
                    .runtime
                    .map(data.chunks(codec.piece()), compress)?
                    .into_iter()
                    .collect::<Result<_>>()?,
            };
            pieces
                .iter()
                .try_for_each(|piece| self.write_through(piece))?;
        } else {
            self.write_through(data)?;
        }
        buffer.drain(..length);
        self.buffer = buffer;
        Ok(())
    }

    fn write_through(&mut self, bytes: &[u8]) -> Result<()> {
        self.has_written = true;
        let written = match &mut self.sink {
            Sink::Staged(staged) => staged.append(bytes),
            Sink::Appended(file) => file.write_all(bytes),
            Sink::Stream(stream) => stream.write_all(bytes),
        };
        written.map_err(|error| Error::io(&self.name, &error))
    }

    pub(crate) fn finish(self) -> Result<()> {
        Self::finish_all([self])
    }

    /// Publishes the files only when all are written, so that a full disk leaves none.
    pub(crate) fn finish_all(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut files = Vec::new();
        for mut output in outputs {
            output.drain(output.buffer.len())?;
            if output.codec == Some(Codec::Bgzf) {
                output.write_through(&bgzf::END)?;
            }
            let failed = |error| Error::io(&output.name, &error);
            match output.sink {
                Sink::Staged(staged) => files.push(staged),
                Sink::Appended(file) => disk::sync_and_close(file).map_err(failed)?,
                Sink::Stream(mut stream) => stream.flush().map_err(failed)?,
            }
        }
        Staged::publish_all(files)
    }
}
