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
use layers::{Coder, Size};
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
        5 => layers::decode(Coder::Rans, Bytes(stored), Size::Known(size))?.into(),
        6 => layers::decode(Coder::Adaptive, Bytes(stored), Size::Known(size))?.into(),
        7 => qualities::decode(Bytes(stored), size)?.into(),
        8 => names::decode(Bytes(stored), size)?.into(),
        _ => return Err(corrupt("a block has an unknown compression method")),
    };
    if data.len() != size {
        return Err(corrupt(WRONG_SIZE));
    }
    Ok(data)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2^30, in groups of seven bits.
    const GIBIBYTE: &[u8] = &[0x84, 0x80, 0x80, 0x80, 0];

    fn refusal(method: u8, stored: &[&[u8]], size: usize) -> String {
        let stored = stored.concat();
        decompress(method, &stored, size).unwrap_err().to_string()
    }

    #[test]
    fn no_layer_may_claim_more_than_its_block() {
        let whole: &[&[u8]] = &[&[0], GIBIBYTE];
        let packed: &[&[u8]] = &[&[128, 9, 1, b'A'], GIBIBYTE];
        let symbols_of_runs: &[&[u8]] = &[&[64, 9, 3], GIBIBYTE];
        let lengths_of_runs: &[&[u8]] = &[&[64, 9], GIBIBYTE, &[1]];
        let frequencies: &[&[u8]] = &[&[1, 9, 0xC1], GIBIBYTE];
        for stored in [whole, packed, symbols_of_runs, lengths_of_runs, frequencies] {
            assert_eq!(refusal(5, stored, 9), WRONG_SIZE, "{stored:?}");
        }
    }

    #[test]
    fn names_are_refused_before_they_fill_memory() {
        let count = (1_u32 << 29).to_le_bytes();
        let message = refusal(8, &[&count, &count, &[0]], 1 << 29);
        assert!(message.contains("1 GiB"), "{message}");
    }
}
