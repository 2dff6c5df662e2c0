//! A stream of bytes, and how errors travel through its layers.

use std::io::{self, Read};

use crate::error::Error;

pub(crate) type Stream = Box<dyn Read + Send>;

/// The bytes that a layer reads at a time.
pub(super) const BUFFER: usize = 1 << 17;

/// Grows `buffer` to `length`, and tells whether the stream ended first.
pub(super) fn fill(stream: &mut dyn Read, buffer: &mut Vec<u8>, length: usize) -> io::Result<bool> {
    fill_from(buffer.len(), stream, buffer, length)
}

/// Likewise, but overwrites all after the first `filled` bytes, which spares zeroing them.
pub(super) fn fill_from(
    mut filled: usize,
    stream: &mut dyn Read,
    buffer: &mut Vec<u8>,
    length: usize,
) -> io::Result<bool> {
    while filled < length {
        // Grown in steps, so that a small file does not pay for a large batch.
        if filled == buffer.len() {
            buffer.resize(
                length.min(buffer.capacity().max(2 * filled).max(1 << 14)),
                0,
            );
        }
        match stream.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    buffer.truncate(filled);
    Ok(filled < length)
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
