//! Text as other systems save it: with a byte-order mark, in UTF-16, or with carriage returns.

use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::stream::Stream;

pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// How a file's bytes differ from plain UTF-8 whose lines end in line feeds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Spelling {
    pub(crate) has_byte_order_mark: bool,
    pub(crate) ends_lines_with_returns: bool,
    pub(crate) is_utf16: bool,
    pub(crate) is_big_endian: bool,
}

impl Spelling {
    /// What the first four bytes tell. UTF-16 is known by its mark or by the zero beside each
    /// ASCII letter.
    pub(super) fn of(start: &[u8]) -> Self {
        let is_little_endian = matches!(start, [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..]);
        let is_big_endian = matches!(start, [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..]);
        let marked = Self {
            has_byte_order_mark: true,
            ends_lines_with_returns: false,
            is_utf16: is_little_endian || is_big_endian,
            is_big_endian,
        };
        Self {
            has_byte_order_mark: start.starts_with(marked.mark()),
            ..marked
        }
    }

    pub(super) fn utf16(self) -> Option<&'static Encoding> {
        let encoding = if self.is_big_endian {
            UTF_16BE
        } else {
            UTF_16LE
        };
        self.is_utf16.then_some(encoding)
    }

    /// The bytes before the text.
    pub(crate) fn mark(self) -> &'static [u8] {
        match (self.has_byte_order_mark, self.is_utf16, self.is_big_endian) {
            (false, ..) => b"",
            (true, false, _) => BYTE_ORDER_MARK,
            (true, true, false) => b"\xFF\xFE",
            (true, true, true) => b"\xFE\xFF",
        }
    }
}

/// Gives plain text its file's spelling again, a piece at a time.
pub(crate) struct Respeller {
    spelling: Spelling,
    /// It keeps a character that two pieces share.
    decoder: Decoder,
    units: Vec<u16>,
}

impl Respeller {
    pub(crate) fn new(spelling: Spelling) -> Self {
        Self {
            spelling,
            decoder: UTF_8.new_decoder_without_bom_handling(),
            units: Vec::new(),
        }
    }

    /// Changes the next piece of `text` in place.
    pub(crate) fn respell<'a>(&mut self, text: &'a mut Vec<u8>) -> &'a [u8] {
        if self.spelling.ends_lines_with_returns {
            replace(text, b'\n', b'\r');
        }
        if self.spelling.is_utf16 {
            // A unit for each byte, and two for a character that began in the piece before.
            self.units.resize(text.len() + 2, 0);
            let (_, _, written, _) = self.decoder.decode_to_utf16(text, &mut self.units, false);
            let bytes_of = if self.spelling.is_big_endian {
                u16::to_be_bytes
            } else {
                u16::to_le_bytes
            };
            text.clear();
            text.extend(self.units[..written].iter().copied().flat_map(bytes_of));
        }
        text
    }
}

fn replace(text: &mut [u8], old: u8, new: u8) {
    for byte in text.iter_mut().filter(|byte| **byte == old) {
        *byte = new;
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
        replace(&mut buffer[..read], b'\r', b'\n');
        Ok(read)
    }
}
