//! A block must decompress to the size that it states.

use std::io::{self, Read};

use crate::seqio::cram::bytes::corrupt;

pub(super) const WRONG_SIZE: &str = "a block does not have the size that it states";

/// The size that a layer claims, unless it is over the `most` that the layer around it has use for.
pub(super) fn inner_size(claimed: usize, most: usize) -> io::Result<usize> {
    if claimed > most {
        return Err(corrupt(WRONG_SIZE));
    }
    Ok(claimed)
}

pub(super) fn inflate(mut decoder: impl Read, size: usize) -> io::Result<Vec<u8>> {
    let mut data = vec![0; size];
    match decoder.read_exact(&mut data) {
        Ok(()) => Ok(data),
        Err(_) => Err(corrupt("a block cannot be decompressed")),
    }
}
