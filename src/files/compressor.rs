//! Compresses an output in pieces, on other threads, while its writer goes on.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::bgzf;
use super::stream::invalid;
use crate::runtime::timing::Part;
use crate::runtime::{Runtime, lock};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Codec {
    /// Also written for `.gz`: any gzip reader takes it, and samtools can index it.
    Bgzf,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    pub(super) fn of(path: &Path) -> Option<Self> {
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

    /// What a piece takes while it is compressed.
    fn memory(self) -> usize {
        match self {
            Self::Bgzf => 3 << 19,
            Self::Bzip2 => 10 << 20,
            Self::Xz => 28 << 20,
            Self::Zstd => 4 << 20,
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

struct Piece {
    data: Vec<u8>,
    compressed: Option<io::Result<Vec<u8>>>,
}

impl Piece {
    /// Whichever thread comes first does it, so the writer never waits for a pool that is busy.
    fn compress(&mut self, codec: Codec) {
        if !self.data.is_empty() {
            self.compressed = Some(codec.compress(&self.data));
            self.data = Vec::new();
        }
    }
}

pub(super) struct Compressor {
    codec: Codec,
    /// The piece that is being filled.
    data: Vec<u8>,
    pieces: VecDeque<Arc<Mutex<Piece>>>,
    is_empty: bool,
    runtime: Runtime,
}

type Emit<'a> = &'a mut dyn FnMut(&[u8]) -> io::Result<()>;

impl Compressor {
    pub(super) fn new(codec: Codec, runtime: &Runtime) -> Self {
        Self {
            codec,
            data: Vec::new(),
            pieces: VecDeque::new(),
            is_empty: true,
            runtime: runtime.clone(),
        }
    }

    /// Takes `bytes`, and emits the pieces that are done or for which there is no more room.
    pub(super) fn write(&mut self, mut bytes: &[u8], emit: Emit) -> io::Result<()> {
        self.is_empty &= bytes.is_empty();
        while let Some((last, rest)) = bytes.split_at_checked(self.codec.piece() - self.data.len())
        {
            self.data.extend_from_slice(last);
            bytes = rest;
            // Three outputs share a quarter of the memory.
            let room = self.runtime.memory() / 12 / self.codec.memory();
            let most = match self.runtime.threads() {
                1 => 0,
                threads => room.clamp(1, 2 * threads),
            };
            self.begin_piece(most > 0)?;
            self.data.reserve(self.codec.piece());
            self.emit_beyond(most, emit)?;
        }
        self.data.extend_from_slice(bytes);
        Ok(())
    }

    pub(super) fn finish(mut self, emit: Emit) -> io::Result<()> {
        if self.is_empty {
            emit(&self.codec.compress(&[])?)?;
        }
        self.begin_piece(!self.pieces.is_empty())?;
        self.emit_beyond(0, emit)?;
        match self.codec {
            Codec::Bgzf => emit(&bgzf::END),
            _ => Ok(()),
        }
    }

    fn begin_piece(&mut self, on_another_thread: bool) -> io::Result<()> {
        let piece = Arc::new(Mutex::new(Piece {
            data: std::mem::take(&mut self.data),
            compressed: None,
        }));
        let (codec, wanted) = (self.codec, Arc::downgrade(&piece));
        self.pieces.push_back(piece);
        if !on_another_thread {
            return Ok(());
        }
        let job = move || {
            if let Some(piece) = wanted.upgrade() {
                lock(&piece).compress(codec);
            }
        };
        self.runtime.start(Box::new(job)).map_err(invalid)
    }

    /// Emits the first pieces, while they are done or there are more than `most`.
    fn emit_beyond(&mut self, most: usize, emit: Emit) -> io::Result<()> {
        let is_done =
            |piece: &Mutex<Piece>| piece.try_lock().is_ok_and(|piece| piece.data.is_empty());
        let mut count = self.pieces.len();
        while let Some(piece) = self
            .pieces
            .pop_front_if(|piece| count > most || is_done(piece))
        {
            count -= 1;
            // The pool is at work on the pieces behind it.
            let part = (count > 0).then(|| Part::Shared.enter());
            let mut piece = lock(&piece);
            piece.compress(self.codec);
            drop(part);
            if let Some(compressed) = piece.compressed.take() {
                emit(&compressed?)?;
            }
        }
        Ok(())
    }
}
