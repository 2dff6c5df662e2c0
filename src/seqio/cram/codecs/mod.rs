//! Decompresses a block, by any method of CRAM 3.0 and 3.1.

mod adaptive;
mod layers;
mod names;
mod qualities;
mod rans;
mod sized;

use std::borrow::Cow;
use std::io;

use super::bytes::{Bytes, corrupt};
use layers::Coder;
use sized::{WRONG_SIZE, inflate};

pub(super) fn decompress(method: u8, stored: &[u8], size: usize) -> io::Result<Cow<'_, [u8]>> {
    let data = match method {
        // Writers leave any method on a block that holds nothing.
        _ if size == 0 => Cow::default(),
        0 => stored.into(),
        1 => inflate(flate2::bufread::MultiGzDecoder::new(stored), size)?.into(),
        2 => inflate(bzip2::bufread::BzDecoder::new(stored), size)?.into(),
        3 => inflate(liblzma::bufread::XzDecoder::new(stored), size)?.into(),
        4 => rans::decode_4x8(Bytes(stored), size)?.into(),
        5 => layers::decode(Coder::Rans, Bytes(stored), size)?.into(),
        6 => layers::decode(Coder::Adaptive, Bytes(stored), size)?.into(),
        7 => qualities::decode(Bytes(stored), size)?.into(),
        8 => names::decode(Bytes(stored), size)?.into(),
        _ => return Err(corrupt("a block has an unknown compression method")),
    };
    if data.len() != size {
        return Err(corrupt(WRONG_SIZE));
    }
    Ok(data)
}
