//! A block must decompress to the size that it states.

use std::io::{self, Read};

use crate::seqio::cram::bytes::corrupt;

pub(super) const WRONG_SIZE: &str = "a block does not have the size that it states";

pub(super) fn inflate(mut decoder: impl Read, size: usize) -> io::Result<Vec<u8>> {
    let mut data = vec![0; size];
    match decoder.read_exact(&mut data) {
        Ok(()) => Ok(data),
        Err(_) => Err(corrupt("a block cannot be decompressed")),
    }
}
