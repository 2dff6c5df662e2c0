//! Cuts a CRAM file into containers and those into blocks, and checks their checksums.

use std::borrow::Cow;
use std::io::{self, Read};

use super::bytes::{Allowance, Bytes, Source, checked_size, corrupt};
use super::codecs;

/// The start that marks the empty container at a file's end: "EOF" as a number.
pub(super) const END_MARK: i32 = 0x45_4F46;
/// The header of a container or a slice takes some kilobytes, and many times that once it is read.
const LARGEST_INNER_HEADER: usize = 8 << 20;

pub(super) struct Container {
    /// Whether a file may end after it.
    pub(super) is_end: bool,
    pub(super) slices: usize,
    /// Its blocks.
    pub(super) body: Vec<u8>,
}

/// Reads a container's header, whose length is known only at its end.
struct Summed<'a, R> {
    input: &'a mut R,
    checksum: crc32fast::Hasher,
}

impl<R: Read> Source for Summed<'_, R> {
    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.input.read_exact(&mut byte)?;
        self.checksum.update(&byte);
        Ok(byte[0])
    }
}

impl Container {
    pub(super) fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut header = Summed {
            input,
            checksum: crc32fast::Hasher::new(),
        };
        let length = header.word()?;
        let _reference = header.itf8()?;
        let start = header.itf8()?;
        let _span = header.itf8()?;
        let records = header.itf8()?;
        let _records_before = header.ltf8()?;
        let _bases = header.ltf8()?;
        let _blocks = header.itf8()?;
        let slices = header.integers()?.len();
        if header.checksum.clone().finalize() != header.word()? {
            return Err(corrupt("a container's checksum is wrong"));
        }
        let length = checked_size(length)?;
        let mut body = Vec::new();
        if input.take(length as u64).read_to_end(&mut body)? < length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(Self {
            is_end: records == 0 && start == END_MARK,
            slices,
            body,
        })
    }
}

/// What a block holds.
pub(super) mod content {
    pub(in crate::seqio) const FILE_HEADER: u8 = 0;
    pub(in crate::seqio) const COMPRESSION_HEADER: u8 = 1;
    pub(in crate::seqio) const SLICE_HEADER: u8 = 2;
    pub(in crate::seqio) const EXTERNAL: u8 = 4;
    pub(in crate::seqio) const CORE: u8 = 5;
}

pub(super) struct Block<'a> {
    pub(super) content: u8,
    pub(super) id: i32,
    /// Decompressed.
    pub(super) data: Cow<'a, [u8]>,
}

impl<'a> Block<'a> {
    /// Its decompressed size is taken from `allowance`.
    pub(super) fn read(body: &mut Bytes<'a>, allowance: &mut Allowance) -> io::Result<Self> {
        let start = body.0;
        let [method, content] = body.array()?;
        let id = body.itf8()?;
        let stored_size = body.size()?;
        let size = body.size()?;
        let stored = body.take(stored_size)?;
        if crc32fast::hash(&start[..start.len() - body.0.len()]) != body.word()? {
            return Err(corrupt("a block's checksum is wrong"));
        }
        let is_inner_header =
            matches!(content, content::COMPRESSION_HEADER | content::SLICE_HEADER);
        if is_inner_header && size > LARGEST_INNER_HEADER {
            return Err(corrupt("a header block is over the limit of 8 MiB"));
        }
        allowance.spend(size)?;
        let data = codecs::decompress(method, stored, size)?;
        Ok(Self { content, id, data })
    }

    /// The data of the next block, which must hold `content`.
    pub(super) fn expect(body: &mut Bytes<'a>, content: u8) -> io::Result<Cow<'a, [u8]>> {
        let block = Self::read(body, &mut Allowance::default())?;
        if block.content != content {
            return Err(corrupt("a header block is missing"));
        }
        Ok(block.data)
    }
}
