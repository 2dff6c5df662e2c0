//! Opens a file or a pipe as plain bytes, whatever its compression and text encoding.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::bgzf;
use super::codec::Codec;
use super::encoding::{self, Respeller, ReturnsAsLineEnds, Spelling};
use super::paths::{input_name, is_stdin, open_stream};
use super::read_ahead::ReadAhead;
use super::stream::{Stream, explain, fill};
use crate::error::{AtPath, Error, Result};
use crate::runtime::Runtime;

/// A gzipped BAM has two layers; more than this is no real file.
const MOST_LAYERS: usize = 3;

/// What a decompressor may take: xz at its strongest needs 65 MiB.
const MEMORY_PER_FILE: usize = 128 << 20;
const MOST_OPEN_FILES: usize = 16;

/// How many files may be decompressed side by side.
pub(crate) fn files_to_inflate(runtime: &Runtime) -> usize {
    runtime
        .threads()
        .min(runtime.memory() / MEMORY_PER_FILE)
        .clamp(1, MOST_OPEN_FILES)
}

/// A stream whose start can be looked at before it is read.
pub(crate) struct Input {
    name: String,
    head: Vec<u8>,
    consumed: usize,
    rest: Stream,
    checksum: Option<crc32fast::Hasher>,
    /// Set by a BGZF decoder that meets no end marker. Unless a reader takes it over, that is an error.
    lacks_end_marker: Option<Arc<AtomicBool>>,
    spelling: Spelling,
    /// The regular file that `rest` reads, if it gives those very bytes.
    file: Option<Arc<File>>,
}

/// How far an input has got in its file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Position {
    /// The bytes that it has given out.
    pub(crate) given: u64,
    /// Those and the ones that it has only peeked at.
    pub(crate) read: u64,
}

impl Input {
    /// Opens `path`, or standard input for `-`. The bytes read count as progress.
    pub(crate) fn open(path: &Path, runtime: &Runtime) -> Result<Self> {
        let is_small =
            fs::metadata(path).is_ok_and(|metadata| metadata.is_file() && metadata.len() < 1 << 20);
        Self::open_raw(path, runtime)?.decoded(!is_small, runtime)
    }

    /// Like [`Self::open`], but never waits for more of plain text than has arrived.
    #[cfg(feature = "cli")]
    pub(crate) fn open_live(path: &Path, runtime: &Runtime) -> Result<Self> {
        let mut input = Self::open_raw(path, runtime)?;
        input.head.resize(super::stream::BUFFER, 0);
        let read = input
            .rest
            .read(&mut input.head)
            .map_err(|error| Error::io(&input.name, &error))?;
        input.head.truncate(read);
        let start = &input.head;
        let is_plain = Codec::of(start).is_none()
            && !start.contains(&0)
            && (start.contains(&b'\n') || !start.contains(&b'\r'));
        if is_plain {
            Ok(input)
        } else {
            input.decoded(false, runtime)
        }
    }

    fn open_raw(path: &Path, runtime: &Runtime) -> Result<Self> {
        let name = input_name(path);
        let mut file = None;
        let stream: Stream = match runtime.pipe_copies().replay(path) {
            Some(replay) => Box::new(replay),
            None if !is_stdin(path) && path.is_file() => {
                Box::new(Arc::clone(file.insert(File::open(path).at(path)?.into())))
            }
            None => open_stream(path, runtime)?,
        };
        Ok(Self {
            file,
            ..Self::new(name, Box::new(Metered(stream, runtime.clone())))
        })
    }

    fn decoded(self, is_large: bool, runtime: &Runtime) -> Result<Self> {
        self.decompressed(is_large, runtime)?.into_plain_text()
    }

    fn decompressed(self, is_large: bool, runtime: &Runtime) -> Result<Self> {
        let mut input = self;
        let mut layers = 0;
        while let Some(codec) = Codec::of(input.peek(bgzf::HEADER)?) {
            layers += 1;
            if layers > MOST_LAYERS {
                return Err(Error::data(format_args!(
                    "{}: is compressed more than {MOST_LAYERS} times",
                    input.name
                )));
            }
            let lacks_end_marker = input.take_end_marker().unwrap_or_default();
            input = input.wrapped(|stream| codec.decoder(stream, &lacks_end_marker, runtime))?;
            input.lacks_end_marker = Some(lacks_end_marker);
        }
        if layers > 0 && is_large && runtime.threads() > 1 {
            input = input.wrapped(ReadAhead::start)?;
        }
        Ok(input)
    }

    pub(crate) fn new(name: String, rest: Stream) -> Self {
        Self {
            name,
            head: Vec::new(),
            consumed: 0,
            rest,
            checksum: None,
            lacks_end_marker: None,
            spelling: Spelling::default(),
            file: None,
        }
    }

    pub(crate) fn wrapped(
        mut self,
        wrap: impl FnOnce(Stream) -> io::Result<Stream>,
    ) -> Result<Self> {
        let name = self.name.clone();
        let lacks_end_marker = self.take_end_marker();
        let stream = wrap(Box::new(self)).map_err(|error| Error::io(&name, &error))?;
        Ok(Self {
            lacks_end_marker,
            ..Self::new(name, stream)
        })
    }

    /// Leaves it to the caller to judge a BGZF file without an end marker. Once the input has ended,
    /// the flag says whether it was one.
    pub(crate) fn take_end_marker(&mut self) -> Option<Arc<AtomicBool>> {
        self.lacks_end_marker.take()
    }

    /// Drops a byte-order mark, and turns UTF-16 into UTF-8 and lone carriage returns into line
    /// ends. No binary format that we read starts like those.
    fn into_plain_text(mut self) -> Result<Self> {
        let mut spelling = Spelling::of(self.peek(4)?);
        match spelling.utf16() {
            Some(utf16) => self = self.wrapped(|stream| Ok(encoding::as_utf8(stream, utf16)))?,
            None => self.consumed += spelling.mark().len(),
        }
        spelling.ends_lines_with_returns = encoding::ends_lines_with_returns(self.peek(1 << 12)?);
        if spelling.ends_lines_with_returns {
            self = self.wrapped(|stream| Ok(Box::new(ReturnsAsLineEnds(stream))))?;
        }
        Ok(Self { spelling, ..self })
    }

    /// How the file's bytes differ from the text that is read from it.
    pub(crate) fn spelling(&self) -> Spelling {
        self.spelling
    }

    /// Whether the text of `path`, given its `spelling` again, is its uncompressed bytes. It is
    /// not if it has line ends of two kinds, or UTF-16 that stands for no character.
    pub(crate) fn can_be_respelled(
        path: &Path,
        spelling: Spelling,
        runtime: &Runtime,
    ) -> Result<bool> {
        if !spelling.is_utf16 && !spelling.ends_lines_with_returns {
            return Ok(true);
        }
        let bytes = Self::open_raw(path, runtime)?.decompressed(false, runtime)?;
        let text = Self::open(path, runtime)?;
        Ok(bytes.checksum_as(Spelling::default())? == text.checksum_as(spelling)?)
    }

    /// A checksum of all that is left, as it would be in `spelling`.
    fn checksum_as(mut self, spelling: Spelling) -> Result<u32> {
        self.take_end_marker();
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(spelling.mark());
        let mut respeller = Respeller::new(spelling);
        let mut text = Vec::new();
        loop {
            let filled = self.fill(&mut text, super::stream::BUFFER);
            let has_ended = filled.map_err(|error| Error::io(&self.name, &error))?;
            checksum.update(respeller.respell(&mut text));
            text.clear();
            if has_ended {
                return Ok(checksum.finalize());
            }
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The next `length` bytes or more; fewer only at the end.
    pub(crate) fn peek(&mut self, length: usize) -> Result<&[u8]> {
        let missing = length.saturating_sub(self.head.len() - self.consumed);
        let read = self
            .rest
            .by_ref()
            .take(missing as u64)
            .read_to_end(&mut self.head);
        read.map_err(|error| Error::io(&self.name, &error))?;
        Ok(&self.head[self.consumed..])
    }

    /// Passes `length` bytes that have been peeked at, and gives how many lines end in them.
    pub(crate) fn skip(&mut self, length: usize) -> u64 {
        let end = self.consumed + length;
        let lines = memchr::memchr_iter(b'\n', &self.head[self.consumed..end]).count();
        self.head.drain(..end);
        self.consumed = 0;
        lines as u64
    }

    /// Starts a checksum of all that [`Self::fill`] reads after `read`.
    pub(crate) fn start_checksum(&mut self, read: &[u8]) {
        self.checksum.insert(crc32fast::Hasher::new()).update(read);
    }

    pub(crate) fn checksum(&self) -> Option<u32> {
        self.checksum.clone().map(crc32fast::Hasher::finalize)
    }

    /// Its file, if that needs no decoding, so that any thread can read any part.
    pub(crate) fn plain_file(&self) -> Option<Arc<File>> {
        self.file.clone()
    }

    /// Of a plain file.
    pub(crate) fn position(&self) -> Option<Position> {
        let read = self.file.as_deref()?.stream_position().ok()?;
        let given = read.checked_sub((self.head.len() - self.consumed) as u64)?;
        Some(Position { given, read })
    }

    /// Goes on at `offset` in a plain file. What that passes over has this checksum.
    pub(crate) fn move_to(&mut self, offset: u64, passed: &crc32fast::Hasher) -> io::Result<()> {
        let mut file = self.file.as_deref().ok_or(io::ErrorKind::NotSeekable)?;
        file.seek(SeekFrom::Start(offset))?;
        self.consumed = self.head.len();
        if let Some(checksum) = &mut self.checksum {
            checksum.combine(passed);
        }
        Ok(())
    }

    /// Grows `buffer` to `length`, and tells whether the input ended first.
    pub(crate) fn fill(&mut self, buffer: &mut Vec<u8>, length: usize) -> io::Result<bool> {
        let start = buffer.len();
        let has_ended = fill(self, buffer, length)?;
        if let Some(checksum) = &mut self.checksum {
            checksum.update(&buffer[start..]);
        }
        Ok(has_ended)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.consumed == self.head.len() {
            let read = self.rest.read(buffer)?;
            let mut flag = self.lacks_end_marker.iter();
            if read == 0 && !buffer.is_empty() && flag.any(|flag| flag.load(Ordering::Relaxed)) {
                return Err(explain(io::ErrorKind::UnexpectedEof.into(), "BGZF"));
            }
            return Ok(read);
        }
        let read = (&self.head[self.consumed..]).read(buffer)?;
        self.consumed += read;
        Ok(read)
    }
}

/// Reports the bytes read as progress.
struct Metered(Stream, Runtime);

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&read| self.1.advance(read as u64))
    }
}
