//! Opens a file or a pipe as plain bytes, whatever its compression and text encoding.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use super::{bgzf, gzip};
use crate::error::{AtPath, Error, Result};
use crate::runtime::Runtime;

pub(crate) type Stream = Box<dyn Read + Send>;

/// A gzipped BAM has two layers; more than this is no real file.
const MOST_LAYERS: usize = 3;
const BUFFER: usize = 1 << 17;

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// The bytes of `path` as they are, or of standard input for `-`.
pub(crate) fn open_stream(path: &Path) -> Result<Stream> {
    Ok(if is_stdin(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).at(path)?)
    })
}

/// Checks that every input can be read, and gives their size unless one is a pipe.
pub(crate) fn total_size(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Option<u64>> {
    let mut total = Some(0);
    let mut has_stdin = false;
    for path in paths {
        let path = path.as_ref();
        let size = if is_stdin(path) {
            if std::mem::replace(&mut has_stdin, true) {
                return Err(Error::usage("standard input ('-') can be read only once"));
            }
            None
        } else {
            let metadata = fs::metadata(path).at(path)?;
            if metadata.is_dir() {
                return Err(Error::data(format_args!(
                    "{}: is a folder; name the files in it",
                    path.display()
                )));
            }
            // Opening a named pipe would wait for its writer, and closing it would end that.
            metadata
                .is_file()
                .then(|| File::open(path).at(path).map(|_| metadata.len()))
                .transpose()?
        };
        total = total.zip(size).map(|(total, size)| total + size);
    }
    Ok(total)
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
}

impl Input {
    /// Opens `path`, or standard input for `-`. The bytes read count as progress.
    pub(crate) fn open(path: &Path, runtime: &Runtime) -> Result<Self> {
        let is_small =
            fs::metadata(path).is_ok_and(|metadata| metadata.is_file() && metadata.len() < 1 << 20);
        Self::open_raw(path, runtime)?.decoded(!is_small, runtime)
    }

    /// Like [`Self::open`], but never waits for more of plain text than has arrived.
    pub(crate) fn open_live(path: &Path, runtime: &Runtime) -> Result<Self> {
        let mut input = Self::open_raw(path, runtime)?;
        input.head.resize(BUFFER, 0);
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
        let name = if is_stdin(path) {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        let stream = match runtime.pipe_copies().replay(path) {
            Some(replay) => Box::new(replay),
            None => open_stream(path)?,
        };
        Ok(Self::new(name, Box::new(Metered(stream, runtime.clone()))))
    }

    fn decoded(self, is_large: bool, runtime: &Runtime) -> Result<Self> {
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
        input.into_plain_text()
    }

    pub(crate) fn new(name: String, rest: Stream) -> Self {
        Self {
            name,
            head: Vec::new(),
            consumed: 0,
            rest,
            checksum: None,
            lacks_end_marker: None,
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
        let encoding = match self.peek(4)? {
            [0xEF, 0xBB, 0xBF, ..] => {
                self.consumed += 3;
                None
            }
            [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => Some(encoding_rs::UTF_16LE),
            [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => Some(encoding_rs::UTF_16BE),
            _ => None,
        };
        if encoding.is_some() {
            let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
            self = self.wrapped(|stream| Ok(Box::new(builder.encoding(encoding).build(stream))))?;
        }
        let start = self.peek(1 << 12)?;
        let has_lone_returns = start
            .windows(2)
            .any(|pair| pair[0] == b'\r' && pair[1] != b'\r');
        if has_lone_returns && !start.contains(&b'\n') && !start.contains(&0) {
            self = self.wrapped(|stream| Ok(Box::new(ReturnsAsLineEnds(stream))))?;
        }
        Ok(self)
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

    /// Grows `buffer` to `length`, and tells whether the input ended first.
    pub(crate) fn fill(&mut self, buffer: &mut Vec<u8>, length: usize) -> io::Result<bool> {
        let start = buffer.len();
        let mut filled = start;
        while filled < length {
            // Grown in steps, so that a small file does not pay for a large batch.
            if filled == buffer.len() {
                buffer.resize(
                    length.min(buffer.capacity().max(2 * filled).max(1 << 14)),
                    0,
                );
            }
            match self.read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(read) => filled += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        buffer.truncate(filled);
        if let Some(checksum) = &mut self.checksum {
            checksum.update(&buffer[start..]);
        }
        Ok(filled < length)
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

#[derive(Debug, Clone, Copy)]
enum Codec {
    Gzip,
    Bgzf,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            _ if bgzf::block_size(start).is_some() => Some(Self::Bgzf),
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    fn decoder(
        self,
        stream: Stream,
        lacks_end_marker: &Arc<AtomicBool>,
        runtime: &Runtime,
    ) -> io::Result<Stream> {
        let stream = BufReader::with_capacity(BUFFER, stream);
        let (name, decoder): (_, Stream) = match self {
            Self::Gzip => ("gzip", Box::new(gzip::Decoder::new(stream))),
            Self::Bgzf => (
                "BGZF",
                Box::new(bgzf::Decoder::new(
                    Box::new(stream),
                    Arc::clone(lacks_end_marker),
                    runtime.clone(),
                )),
            ),
            Self::Bzip2 => (
                "bzip2",
                Box::new(bzip2::bufread::MultiBzDecoder::new(stream)),
            ),
            Self::Xz => (
                "xz",
                Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(stream)),
            ),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(stream)?;
                decoder.window_log_max(31)?;
                ("zstd", Box::new(decoder))
            }
        };
        Ok(Box::new(Explained(decoder, name)))
    }
}

/// Puts a decoder's errors in a user's words.
pub(crate) struct Explained(pub(crate) Stream, pub(crate) &'static str);

impl Read for Explained {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| explain(error, self.1))
    }
}

pub(crate) fn explain(error: io::Error, format: &str) -> io::Error {
    if error.raw_os_error().is_some() || error.get_ref().is_some_and(|inner| inner.is::<Error>()) {
        return error;
    }
    invalid(Error::data(match error.kind() {
        io::ErrorKind::UnexpectedEof => {
            format!("the {format} data is cut short; copy the file again")
        }
        _ => format!("the {format} data is corrupt ({error})"),
    }))
}

/// Carries one of our errors through a reader unchanged.
pub(crate) fn invalid(error: Error) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}

struct Metered(Stream, Runtime);

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&read| self.1.advance(read as u64))
    }
}

struct ReturnsAsLineEnds(Stream);

impl Read for ReturnsAsLineEnds {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        buffer[..read]
            .iter_mut()
            .filter(|byte| **byte == b'\r')
            .for_each(|byte| *byte = b'\n');
        Ok(read)
    }
}

/// Decompresses on a thread of its own, so that it never waits for a parser.
struct ReadAhead {
    chunks: mpsc::Receiver<io::Result<Vec<u8>>>,
    spent: mpsc::Sender<Vec<u8>>,
    current: io::Cursor<Vec<u8>>,
    ended: bool,
}

impl ReadAhead {
    fn start(stream: Stream) -> io::Result<Stream> {
        let (sender, chunks) = mpsc::sync_channel(8);
        let (spent, reusable) = mpsc::channel::<Vec<u8>>();
        let mut input = Input::new(String::new(), stream);
        std::thread::Builder::new().spawn(move || {
            loop {
                let mut chunk = reusable.try_recv().unwrap_or_default();
                chunk.clear();
                let chunk = input.fill(&mut chunk, 2 * BUFFER).map(|_| chunk);
                let is_last = !chunk.as_ref().is_ok_and(|chunk| !chunk.is_empty());
                if sender.send(chunk).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Box::new(Self {
            chunks,
            spent,
            current: io::Cursor::default(),
            ended: false,
        }))
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && self.current.position() == self.current.get_ref().len() as u64 {
            // Only an empty chunk is the end: a thread that died must not pass for one.
            let chunk = self
                .chunks
                .recv()
                .map_err(|_| io::Error::other("decompression failed"))??;
            self.ended = chunk.is_empty();
            self.spent
                .send(std::mem::replace(&mut self.current, io::Cursor::new(chunk)).into_inner())
                .ok();
        }
        self.current.read(buffer)
    }
}
