//! Text as other systems save it: with a byte-order mark, in UTF-16, or with carriage returns.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::stream::Stream;

pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The UTF-16 that text starts in, known by its mark or by the zero beside each ASCII letter.
pub(super) fn utf16_of(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => Some(UTF_16BE),
        _ => None,
    }
}

pub(super) fn as_utf8(stream: Stream, encoding: &'static Encoding) -> Stream {
    let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    Box::new(builder.encoding(Some(encoding)).build(stream))
}

/// Whether bytes that start so are text whose lines end in a carriage return alone.
pub(super) fn ends_lines_with_returns(start: &[u8]) -> bool {
    let has_lone_returns = start
        .windows(2)
        .any(|pair| pair[0] == b'\r' && pair[1] != b'\r');
    has_lone_returns && !start.contains(&b'\n') && !start.contains(&0)
}

pub(super) struct ReturnsAsLineEnds(pub(super) Stream);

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
