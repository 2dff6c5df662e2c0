//! Gzip members one after another, and what may follow the last.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use super::stream::invalid;
use crate::error::Error;

pub(super) const MAGIC: [u8; 2] = [0x1F, 0x8B];

enum State<R> {
    BetweenMembers(R),
    InMember(Box<GzDecoder<R>>),
    Ended,
}

/// Inflates joined gzip files. Zeros after a member are padding, as tapes and some uploads add.
pub(super) struct Decoder<R>(State<R>);

impl<R: BufRead> Decoder<R> {
    pub(super) fn new(stream: R) -> Self {
        Self(State::BetweenMembers(stream))
    }
}

impl<R: BufRead> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match &mut self.0 {
                State::InMember(member) => match member.read(buffer)? {
                    0 if !buffer.is_empty() => {}
                    read => return Ok(read),
                },
                State::BetweenMembers(stream) => match skip_padding(stream)? {
                    None => return Ok(0),
                    Some(first) if first == MAGIC[0] => {}
                    Some(_) => return Err(trailing_bytes()),
                },
                State::Ended => return Ok(0),
            }
            self.0 = match std::mem::replace(&mut self.0, State::Ended) {
                State::InMember(member) => State::BetweenMembers(member.into_inner()),
                State::BetweenMembers(stream) => State::InMember(GzDecoder::new(stream).into()),
                State::Ended => State::Ended,
            };
        }
    }
}

/// Passes zeros, and shows the byte after them.
fn skip_padding(stream: &mut impl BufRead) -> io::Result<Option<u8>> {
    loop {
        let bytes = stream.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(bytes.first().copied());
        }
        stream.consume(zeros);
    }
}

fn trailing_bytes() -> io::Error {
    invalid(Error::data(
        "there are other bytes after the gzip data, as when a log was written to the same file; \
         `gzip -dc FILE | gzip > CLEAN.gz` drops them",
    ))
}
