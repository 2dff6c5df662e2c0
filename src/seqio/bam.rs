//! Finds the header and the records of inflated BAM, without decoding what we pass through.

use std::io::{self, Read};

use super::batch::{Fault, Origin, Parsed, Span};
use super::{fastx, sam};

pub(super) const MAGIC: &[u8] = b"BAM\x01";
/// A record's length and its fields of fixed size.
pub(super) const FIXED: usize = 36;

pub(super) fn read_header(input: impl Read, origin: &mut Origin) -> io::Result<()> {
    let mut reader = noodles_bam::io::Reader::from(input);
    let mut header = reader.header_reader();
    header.read_magic_number()?;
    let mut text = header.raw_sam_header_reader()?;
    origin.header = sam::read_header_text(&mut text)?;
    text.discard_to_end()?;
    // Read by hand, since noodles reserves memory for whatever number the file claims.
    let input = reader.get_mut();
    for _ in 0..read_u32(input)? {
        let (length, mut name) = (read_u32(input)?, Vec::new());
        if !(1..1 << 16).contains(&length) {
            return Err(io::Error::other(
                "a reference's name has an impossible length",
            ));
        }
        input.take(length.into()).read_to_end(&mut name)?;
        name.pop();
        origin.references.push((name, read_u32(input)?));
    }
    Ok(())
}

fn read_u32(input: &mut impl Read) -> io::Result<u32> {
    let mut bytes = [0; 4];
    input
        .read_exact(&mut bytes)
        .map(|()| u32::from_le_bytes(bytes))
}

pub(super) fn write_header(text: &[u8], references: &[(Vec<u8>, u32)], out: &mut Vec<u8>) {
    out.extend(MAGIC);
    out.extend((text.len() as u32).to_le_bytes());
    out.extend(text);
    out.extend((references.len() as u32).to_le_bytes());
    for (name, length) in references {
        out.extend((name.len() as u32 + 1).to_le_bytes());
        out.extend(name.iter().chain(&[0]));
        out.extend(length.to_le_bytes());
    }
}

#[inline]
pub(super) fn record(data: &[u8], at: usize, ended: bool) -> Parsed {
    let incomplete = || {
        if ended {
            Err(Fault::new(at, fastx::CUT_SHORT))
        } else {
            Ok(None)
        }
    };
    let Some(fixed) = data[at..].first_chunk::<FIXED>() else {
        return incomplete();
    };
    let short = |at: usize| u16::from_le_bytes([fixed[at], fixed[at + 1]]);
    let long = |at: usize| usize::from(short(at)) | usize::from(short(at + 2)) << 16;
    let (end, bases) = (at + 4 + long(0), long(20));
    let cigar = at + FIXED + usize::from(fixed[12]);
    let sequence = cigar + 4 * usize::from(short(16));
    let quality = sequence + bases.div_ceil(2);
    if fixed[12] == 0 || quality + bases > end {
        return Err(Fault::new(
            at,
            "the record's parts do not fit its length; the file is corrupt",
        ));
    }
    if end > data.len() {
        return incomplete();
    }
    Ok(Some(Span {
        whole: at..end,
        header: at + FIXED..cigar - 1,
        sequence: sequence..quality,
        quality: quality..quality + bases,
        flags: short(18),
        is_wrapped: false,
    }))
}

/// Appends the letters of `bases` bases, packed two to a byte.
#[inline]
pub(super) fn unpack_bases(packed: &[u8], bases: usize, text: &mut Vec<u8>) {
    static PAIRS: [[u8; 2]; 256] = {
        let letters = b"=ACMGRSVTWYHKDBN";
        let mut table = [[0; 2]; 256];
        let mut i = 0;
        while i < 256 {
            table[i] = [letters[i >> 4], letters[i & 15]];
            i += 1;
        }
        table
    };
    let start = text.len();
    text.resize(start + 2 * packed.len(), 0);
    for (pair, &byte) in text[start..].as_chunks_mut().0.iter_mut().zip(packed) {
        *pair = PAIRS[usize::from(byte)];
    }
    text.truncate(start + bases);
}
