//! Finds the header and the records of SAM text, without interpreting what we pass through.

use std::io::{self, BufRead, BufReader, Read};

use foldhash::HashSet;
use noodles_sam as sam;

use super::fastx;
use super::span::{Fault, Parsed, Span};
use crate::error::excerpt;

/// A million contigs take some 50 MB.
pub(super) const LARGEST_HEADER: u64 = 1 << 30;
pub(super) const HEADER_TOO_LARGE: &str = "the header is larger than 1 GiB";
/// The fields that every record has.
const FIELDS: usize = 11;

/// Whether text that starts so is SAM, with or without a header.
pub(super) fn is_sam(start: &[u8]) -> bool {
    let mut lines = start.split(|&byte| byte == b'\n');
    let mut fields = lines
        .next()
        .unwrap_or_default()
        .split(|&byte| byte == b'\t');
    match fields.next() {
        Some(b"@HD" | b"@SQ" | b"@RG" | b"@PG" | b"@CO") => fields.next().is_some(),
        Some([b'@' | b'>', ..]) | None => false,
        Some(_) => {
            let fields: Vec<&[u8]> = fields.take(FIELDS).collect();
            let is_number = |index: usize| fields[index].iter().all(u8::is_ascii_digit);
            let is_cigar = |field: &[u8]| {
                field == b"*" || field.last().is_some_and(|op| b"MIDNSHP=X".contains(op))
            };
            fields.len() >= 9 && is_number(0) && is_number(2) && is_number(3) && is_cigar(fields[4])
        }
    }
}

/// The header's text, and whatever was read past it.
pub(super) fn read_header(input: impl Read) -> io::Result<(Vec<u8>, Vec<u8>)> {
    let mut reader = sam::io::Reader::new(BufReader::new(input));
    let text = read_header_text(reader.header_reader())?;
    Ok((text, reader.get_mut().fill_buf()?.to_vec()))
}

/// Reads header text raw: noodles' parser refuses some headers that samtools writes.
pub(super) fn read_header_text(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    if reader.take(LARGEST_HEADER).read_to_end(&mut text)? as u64 == LARGEST_HEADER {
        return Err(io::Error::other(HEADER_TOO_LARGE));
    }
    if !text.is_empty() && !text.ends_with(b"\n") {
        text.push(b'\n');
    }
    Ok(text)
}

/// The values of `tag` in the header lines of one `kind`, such as `@SQ` and `SN:`.
pub(super) fn header_values<'a>(
    text: &'a [u8],
    kind: &'a [u8],
    tag: &'a [u8],
) -> impl Iterator<Item = Option<&'a [u8]>> {
    let lines = text
        .split(|&byte| byte == b'\n')
        .filter(move |line| line.starts_with(kind));
    lines.map(move |line| {
        line.trim_ascii_end()
            .split(|&byte| byte == b'\t')
            .find_map(|field| field.strip_prefix(tag))
    })
}

/// The names and lengths in the header's `@SQ` lines.
pub(super) fn references(text: &[u8]) -> Vec<(Vec<u8>, u32)> {
    let lengths = header_values(text, b"@SQ", b"LN:").map(|length| number(length?));
    let names = header_values(text, b"@SQ", b"SN:").map(|name| name.unwrap_or_default().to_vec());
    names.zip(lengths.map(Option::unwrap_or_default)).collect()
}

/// Why the header's `@SQ` lines cannot become BAM's list of references, if they cannot.
pub(super) fn check_references(text: &[u8]) -> Result<(), String> {
    let mut seen = HashSet::default();
    let lengths = header_values(text, b"@SQ", b"LN:");
    for (name, length) in header_values(text, b"@SQ", b"SN:").zip(lengths) {
        let name = name.ok_or("an @SQ line has no SN")?;
        let fault = if length.and_then(number::<u32>).is_none() {
            "has no LN, or one too large for BAM"
        } else if !seen.insert(name) {
            "comes twice"
        } else {
            continue;
        };
        return Err(format!("the @SQ line of '{}' {fault}", excerpt(name)));
    }
    Ok(())
}

pub(super) fn number<T: std::str::FromStr>(digits: &[u8]) -> Option<T> {
    std::str::from_utf8(digits).ok()?.parse().ok()
}

#[inline]
pub(super) fn record(data: &[u8], at: usize, ended: bool) -> Parsed {
    let Some((line, next)) = fastx::line(data, at, ended) else {
        return Ok(None);
    };
    let mut ends = memchr::memchr_iter(b'\t', &data[line.clone()])
        .map(|tab| at + tab)
        .chain([line.end]);
    let mut fields = [const { 0..0 }; FIELDS];
    let mut start = at;
    for (count, field) in fields.iter_mut().enumerate() {
        let Some(end) = ends.next() else {
            return Err(Fault::new(
                at,
                format_args!("a SAM record has {FIELDS} fields or more, but this has {count}"),
            ));
        };
        *field = start..end;
        start = end + 1;
    }
    let [header, flags, .., sequence, quality] = fields;
    let flags = number(&data[flags])
        .ok_or_else(|| Fault::new(at, "the FLAG field is not a number from 0 to 65535"))?;
    let unless_absent = |field: std::ops::Range<usize>| {
        if data[field.clone()] == *b"*" {
            field.end..field.end
        } else {
            field
        }
    };
    let sequence = unless_absent(sequence);
    let quality = unless_absent(quality);
    if !quality.is_empty() && quality.len() != sequence.len() {
        return Err(Fault::new(
            at,
            fastx::unequal_lengths(sequence.len() as u64),
        ));
    }
    Ok(Some(Span {
        whole: at..next,
        header,
        sequence,
        quality,
        flags,
        is_wrapped: false,
    }))
}

/// Adds `@SQ` lines if there are none. BAM may list its references without them, but SAM cannot.
pub(super) fn declare_references(text: &mut Vec<u8>, references: &[(Vec<u8>, u32)]) {
    if header_values(text, b"@SQ", b"SN:").next().is_none() {
        for (name, length) in references {
            text.extend(
                [
                    b"@SQ\tSN:",
                    &name[..],
                    format!("\tLN:{length}\n").as_bytes(),
                ]
                .concat(),
            );
        }
    }
}

/// Takes back what the `@HD` line says of the records' order and grouping.
pub(super) fn declare_unsorted(text: &mut Vec<u8>) {
    let mut edited = Vec::with_capacity(text.len());
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        if !line.starts_with(b"@HD\t") {
            edited.extend_from_slice(line);
            continue;
        }
        let (fields, line_end) = line.split_at(line.trim_ascii_end().len());
        let kept = fields
            .split(|&byte| byte == b'\t')
            .filter_map(|field| match field {
                [b'S', b'O', b':', ..] => Some(&b"SO:unsorted"[..]),
                [b'S', b'S', b':', ..] | [b'G', b'O', b':', ..] => None,
                _ => Some(field),
            });
        edited.extend(kept.collect::<Vec<_>>().join(&b'\t'));
        edited.extend_from_slice(line_end);
    }
    *text = edited;
}

/// Adds our `@PG` line, with an ID that is new, after the last program of the header.
pub(super) fn sign(text: &mut Vec<u8>, command_line: &str) {
    let values = |tag| header_values(text, b"@PG", tag).flatten();
    let ids: HashSet<_> = values(b"ID:").collect();
    let followed: HashSet<_> = values(b"PP:").collect();
    let mut candidates = std::iter::once("kmerlite".to_owned())
        .chain((1..).map(|number| format!("kmerlite.{number}")));
    let id = candidates
        .find(|id| !ids.contains(&id.as_bytes()))
        .unwrap_or_default();
    let previous = values(b"ID:")
        .filter(|id| !followed.contains(id))
        .last()
        .map(|id| [b"\tPP:", id].concat())
        .unwrap_or_default();
    let rest = format!(
        "\tVN:{}\tCL:{}\n",
        env!("CARGO_PKG_VERSION"),
        command_line.replace(char::is_control, " ")
    );
    text.extend(
        [
            format!("@PG\tID:{id}\tPN:kmerlite").into_bytes(),
            previous,
            rest.into_bytes(),
        ]
        .concat(),
    );
}
