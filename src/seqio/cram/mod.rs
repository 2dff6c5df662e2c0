//! Decodes CRAM 3.0 and 3.1 into inflated BAM, with the records that samtools gives.
//!
//! A file is a row of containers. Each has a layout and some slices, and a slice has blocks that
//! hold its records' values series by series. The decoder is ours because noodles' misreads valid
//! files in each of its layers, and keeps those layers private.

mod bytes;
mod codecs;
mod container;
mod encoding;
mod features;
#[cfg(any(fuzzing, test))]
pub(crate) mod fuzzing;
mod genome;
mod header;
mod layout;
mod mates;
mod record;
mod reference;
mod slice;

use std::io::{self, BufRead, BufReader, Read};

use super::bam;
use crate::files::stream::{Explained, Stream, explain};
use crate::runtime::Runtime;
use bytes::{Bytes, corrupt};
use container::{Block, Container, content};
use genome::OpenReference;
pub(super) use genome::ReadBatch;
use header::Header;
use layout::Layout;
use reference::Reference;

/// Whether bytes that start so are CRAM: the magic word, then a version.
pub(super) fn is_cram(start: &[u8]) -> bool {
    matches!(start, [b'C', b'R', b'A', b'M', 1..=4, ..])
}

/// `file` is the name of what `stream` reads.
pub(super) fn as_bam(
    stream: Stream,
    file: &str,
    open_reference: OpenReference,
    runtime: &Runtime,
) -> io::Result<Stream> {
    let mut input = BufReader::new(stream);
    let header = Header::read(&mut input, file).map_err(|error| explain(error, "CRAM"))?;
    let mut bytes = Vec::new();
    bam::write_header(&header.text, &header.references, &mut bytes);
    let decoder = Decoder {
        input,
        reference: Reference::new(&header, open_reference, runtime),
        header,
        may_end: false,
        bytes: io::Cursor::new(bytes),
    };
    Ok(Box::new(Explained(Box::new(decoder), "CRAM")))
}

struct Decoder {
    input: BufReader<Stream>,
    header: Header,
    reference: Reference,
    /// Whether the latest container was the one that marks a file's end.
    may_end: bool,
    bytes: io::Cursor<Vec<u8>>,
}

impl Decoder {
    /// Refills `bytes`; false at the end of the file.
    fn decode_container(&mut self) -> io::Result<bool> {
        let next = self.input.fill_buf()?;
        if self.may_end && next.is_empty() {
            return Ok(false);
        }
        let container = Container::read(&mut self.input).map_err(|error| match self.may_end {
            true => corrupt("more follows its end; join CRAM files with `samtools cat`"),
            false => error,
        })?;
        self.may_end = container.is_end;
        self.bytes.set_position(0);
        let out = self.bytes.get_mut();
        out.clear();
        if container.slices > 0 {
            let mut body = Bytes(&container.body);
            let layout = Block::expect(&mut body, content::COMPRESSION_HEADER)?;
            let layout = Layout::read(Bytes(&layout))?;
            for _ in 0..container.slices {
                slice::decode(&mut body, &layout, &self.header, &mut self.reference, out)?;
            }
        }
        Ok(true)
    }
}

impl Read for Decoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.bytes.fill_buf()?.is_empty() && self.decode_container()? {}
        self.bytes.read(buffer)
    }
}
