//! Finds the header and the records of inflated BAM, without decoding what we pass through.

use std::io::{self, Read};

use super::origin::Origin;
use super::span::{Fault, LARGEST_RECORD, Parsed, Span, TOO_LARGE};
use super::{fastx, sam};

pub(super) const MAGIC: &[u8] = b"BAM\x01";
const LETTERS: &[u8; 16] = b"=ACMGRSVTWYHKDBN";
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
    let count = read_u32(input)?;
    let mut size = u64::from(count) * size_of::<(Vec<u8>, u32)>() as u64;
    for _ in 0..count {
        let length = read_u32(input)?;
        let mut name = Vec::new();
        if !(1..1 << 16).contains(&length) {
            return Err(io::Error::other(
                "a reference's name has an impossible length",
            ));
        }
        size += u64::from(length);
        if size > sam::LARGEST_HEADER {
            return Err(io::Error::other(sam::HEADER_TOO_LARGE));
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
    let end = at + 4 + long(0);
    let bases = long(20);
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
        if end - at > LARGEST_RECORD {
            return Err(Fault::new(at, TOO_LARGE));
        }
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
        let mut table = [[0; 2]; 256];
        let mut i = 0;
        while i < 256 {
            table[i] = [LETTERS[i >> 4], LETTERS[i & 15]];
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

/// A letter that BAM has no code for, even U, becomes N, as the format prescribes.
pub(super) fn pack_bases(letters: &[u8], out: &mut Vec<u8>) {
    static CODES: [u8; 256] = {
        let mut table = [15; 256];
        let mut code = 0;
        while code < 16 {
            table[LETTERS[code] as usize] = code as u8;
            table[LETTERS[code].to_ascii_lowercase() as usize] = code as u8;
            code += 1;
        }
        table
    };
    let code = |letter: &u8| CODES[usize::from(*letter)];
    out.extend(
        letters
            .chunks(2)
            .map(|pair| code(&pair[0]) << 4 | pair.get(1).map_or(0, code)),
    );
}

/// Writes a whole record's length at its start.
pub(super) fn set_length(record: &mut [u8]) {
    let length = record.len() as u32 - 4;
    record[..4].copy_from_slice(&length.to_le_bytes());
}

/// An optional field: two letters, a kind, and a value.
pub(super) type Field<'a> = &'a [u8];

pub(super) fn size_of_kind(kind: u8) -> Option<usize> {
    match kind {
        b'A' | b'c' | b'C' => Some(1),
        b's' | b'S' => Some(2),
        b'i' | b'I' | b'f' => Some(4),
        b'd' => Some(8),
        _ => None,
    }
}

/// The optional fields that follow a record's qualities.
#[inline]
pub(super) fn fields(mut data: &[u8]) -> impl Iterator<Item = Result<Field<'_>, &'static str>> {
    let length = |data: &[u8]| match *data {
        [_, _, b'Z' | b'H', ref text @ ..] => Some(4 + memchr::memchr(0, text)?),
        [_, _, b'B', kind, a, b, c, d, ..] => {
            Some(8 + size_of_kind(kind)? * u32::from_le_bytes([a, b, c, d]) as usize)
        }
        [_, _, kind, ..] => Some(3 + size_of_kind(kind)?),
        _ => None,
    };
    std::iter::from_fn(move || {
        let parts = (!data.is_empty()).then(|| data.split_at_checked(length(data)?))?;
        data = parts.map_or(&[], |(_, rest)| rest);
        Some(
            parts
                .map(|(field, _)| field)
                .ok_or("its tags are malformed; the file is corrupt"),
        )
    })
}
