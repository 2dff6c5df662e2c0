//! Turns a SAM record into BAM and back.
//!
//! noodles' writers refuse records that samtools passes, such as a tag with UTF-8 in it or a
//! CIGAR that does not fit its sequence. A record that we only pass on must survive as it is.

use std::io::Write;

use super::alignment::operation::{LETTERS, SOFT_CLIP};
use super::alignment::{Alignment, Head, LONGEST_NAME, NO_SCORE, flag};
use super::bam::{self, FIXED, Field, fields};
use super::origin::{Origin, ReferenceIds};
use super::sam::number;
use crate::error::excerpt;

/// Appends the SAM line of a BAM record that has been checked to fit its length.
pub(super) fn bam_to_sam(record: &[u8], origin: &Origin, out: &mut Vec<u8>) -> Result<(), String> {
    let long = |at: usize| {
        i32::from_le_bytes([record[at], record[at + 1], record[at + 2], record[at + 3]])
    };
    let short = |at: usize| u16::from_le_bytes([record[at], record[at + 1]]);
    let reference = |id: i32| match usize::try_from(id) {
        Ok(id) => origin
            .references
            .get(id)
            .map(|(name, _)| name.as_slice())
            .ok_or("its reference is not in the header"),
        Err(_) => Ok(&b"*"[..]),
    };
    let (name, rest) = record[FIXED..].split_at(record[12].into());
    let (mut cigar, rest) = rest.split_at(4 * usize::from(short(16)));
    let bases = long(20) as usize;
    let (packed, rest) = rest.split_at(bases.div_ceil(2));
    let (quality, data) = rest.split_at(bases);
    let mut fields = fields(data).collect::<Result<Vec<Field>, _>>()?;
    // A CIGAR of over 65,535 operations lies in a tag, behind one that clips the whole read.
    if cigar.starts_with(&((bases as u32) << 4 | SOFT_CLIP).to_le_bytes())
        && let Some(index) = fields.iter().position(|field| field.starts_with(b"CGBI"))
    {
        cigar = &fields.remove(index)[8..];
    }
    out.extend(&name[..name.len() - 1]);
    write!(out, "\t{}\t", short(18)).ok();
    out.extend(reference(long(4))?);
    write!(
        out,
        "\t{}\t{}\t{}",
        i64::from(long(8)) + 1,
        record[13],
        if cigar.is_empty() { "*" } else { "" }
    )
    .ok();
    for operation in cigar
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| u32::from_le_bytes(bytes))
    {
        out.extend(itoa::Buffer::new().format(operation >> 4).as_bytes());
        out.push(
            *LETTERS
                .get(operation as usize & 15)
                .ok_or("its CIGAR has an unknown operation")?,
        );
    }
    out.push(b'\t');
    out.extend(if long(24) >= 0 && long(24) == long(4) {
        b"="
    } else {
        reference(long(24))?
    });
    write!(
        out,
        "\t{}\t{}\t{}",
        i64::from(long(28)) + 1,
        long(32),
        if bases == 0 { "*" } else { "" }
    )
    .ok();
    bam::unpack_bases(packed, bases, out);
    out.push(b'\t');
    match quality {
        [] | [NO_SCORE, ..] => out.push(b'*'),
        _ => out.extend(quality.iter().map(|score| score.saturating_add(b'!'))),
    }
    fields.into_iter().for_each(|field| write_field(field, out));
    out.push(b'\n');
    Ok(())
}

fn write_field(field: Field, out: &mut Vec<u8>) {
    let kind = field[2];
    let value = &field[3..];
    out.extend([
        b'\t',
        field[0],
        field[1],
        b':',
        if b"cCsSI".contains(&kind) { b'i' } else { kind },
        b':',
    ]);
    match kind {
        b'A' => out.extend(value),
        b'Z' | b'H' => out.extend(&value[..value.len() - 1]),
        b'B' => {
            out.push(value[0]);
            for element in value[5..].chunks(bam::size_of_kind(value[0]).unwrap_or(1)) {
                out.push(b',');
                write_number(value[0], element, out);
            }
        }
        _ => write_number(kind, value, out),
    }
}

fn write_number(kind: u8, bytes: &[u8], out: &mut Vec<u8>) {
    let bits = bytes
        .iter()
        .rev()
        .fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let unused = 64 - 8 * bytes.len();
    let is_plain = |size: f64| size == 0.0 || (1e-4..1e9).contains(&size);
    let written = match (kind, f32::from_bits(bits as u32)) {
        (b'f', value) if is_plain(value.abs().into()) => write!(out, "{value}"),
        (b'f', value) => write!(out, "{value:e}"),
        (b'd', _) => write!(out, "{:e}", f64::from_bits(bits)),
        (b'c' | b's' | b'i', _) => write!(out, "{}", (bits as i64) << unused >> unused),
        _ => write!(out, "{bits}"),
    };
    written.ok();
}

/// Appends the BAM record of a SAM line that has been checked to have its eleven fields.
pub(super) fn sam_to_bam(
    line: &[u8],
    references: &ReferenceIds,
    out: &mut Vec<u8>,
) -> Result<(), String> {
    let mut columns = line.split(|&byte| byte == b'\t');
    let [
        name,
        flags,
        reference,
        position,
        mapping,
        cigar,
        mate_reference,
        mate_position,
        length,
        sequence,
        quality,
    ] = std::array::from_fn(|_| columns.next().unwrap_or_default());
    let integer = |field| number::<i32>(field).ok_or_else(|| malformed(field));
    let start = |field| match integer(field)? {
        ..0 => Err(malformed(field)),
        position => Ok(position - 1),
    };
    let id = |name: &[u8]| match name {
        b"*" => Ok(-1),
        _ => references.get(name).copied().ok_or_else(|| {
            format!(
                "the header has no @SQ line for '{}', which BAM needs",
                excerpt(name)
            )
        }),
    };
    if name.len() > LONGEST_NAME {
        return Err(malformed(name));
    }
    let mut head = Head {
        reference: id(reference)?,
        start: start(position)?,
        mapping_quality: number(mapping).ok_or_else(|| malformed(mapping))?,
        flags: number(flags).ok_or_else(|| malformed(flags))?,
        mate_reference: match mate_reference {
            b"=" if start(position)? < 0 => -1,
            b"=" => id(reference)?,
            _ => id(mate_reference)?,
        },
        mate_start: start(mate_position)?,
        template_length: integer(length)?,
        ..Head::default()
    };
    let mut alignment = Alignment::default();
    if !quality.iter().all(u8::is_ascii_graphic) {
        return Err("the QUAL field has a character outside ! to ~".into());
    }
    if cigar != b"*" {
        alignment.cigar = parse_cigar(cigar).ok_or_else(|| malformed(cigar))?;
    }
    if sequence != b"*" {
        alignment.bases = sequence.to_vec();
    }
    alignment.scores = match quality {
        b"*" => vec![NO_SCORE; alignment.bases.len()],
        _ => quality.iter().map(|score| score - b'!').collect(),
    };
    if alignment.scores.len() != alignment.bases.len() {
        return Err("the QUAL field is empty; it is * for no qualities".into());
    }
    for field in columns.filter(|field| !field.is_empty()) {
        encode_field(field, &mut alignment.tags).ok_or_else(|| malformed(field))?;
    }
    unmap_without_place(&mut head, !alignment.cigar.is_empty());
    let mut body = Vec::with_capacity(line.len());
    head.sizes = alignment.write(&mut body);
    head.write(name, &body, out);
    Ok(())
}

fn malformed(field: &[u8]) -> String {
    format!("'{}' is malformed, or too large for BAM", excerpt(field))
}

fn parse_cigar(text: &[u8]) -> Option<Vec<u32>> {
    let operation = |text: &[u8]| {
        let (letter, digits) = text.split_last()?;
        let length = number::<u32>(digits).filter(|length| length >> 28 == 0)?;
        Some(length << 4 | LETTERS.iter().position(|known| known == letter)? as u32)
    };
    let operations = text.split_inclusive(|byte| !byte.is_ascii_digit());
    let operations: Vec<u32> = operations.map(operation).collect::<Option<_>>()?;
    (!operations.is_empty()).then_some(operations)
}

/// SAM lets a record lack part of its place and yet not be flagged as unmapped. samtools settles
/// that as it reads SAM, so programs that read BAM count on it being settled.
fn unmap_without_place(head: &mut Head, has_cigar: bool) {
    if head.start < 0 {
        head.reference = -1;
    }
    if head.mate_start < 0 {
        head.mate_reference = -1;
    }
    if head.reference < 0 || !has_cigar {
        head.flags |= flag::UNMAPPED;
    }
}

fn encode_field(field: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let [first, second, b':', kind, b':', ref value @ ..] = *field else {
        return None;
    };
    let kind = if kind == b'i' {
        b"CcSsIi"
            .iter()
            .copied()
            .find(|&kind| encode_number(kind, value, &mut Vec::new()).is_some())?
    } else {
        kind
    };
    out.extend([first, second, kind]);
    match (kind, value) {
        (b'A', [letter]) => out.push(*letter),
        (b'H', _) if value.len() % 2 == 1 => return None,
        (b'Z' | b'H', _) if !value.contains(&0) => out.extend(value.iter().chain(&[0])),
        (b'B', [kind, elements @ ..]) => {
            let elements = || {
                elements
                    .split(|&byte| byte == b',')
                    .filter(|element| !element.is_empty())
            };
            out.push(bam::size_of_kind(*kind).map(|_| *kind)?);
            out.extend((elements().count() as u32).to_le_bytes());
            elements().try_for_each(|element| encode_number(*kind, element, out))?;
        }
        _ => encode_number(kind, value, out)?,
    }
    Some(())
}

fn encode_number(kind: u8, text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    match kind {
        b'c' => out.extend(number::<i8>(text)?.to_le_bytes()),
        b'C' => out.extend(number::<u8>(text)?.to_le_bytes()),
        b's' => out.extend(number::<i16>(text)?.to_le_bytes()),
        b'S' => out.extend(number::<u16>(text)?.to_le_bytes()),
        b'i' => out.extend(number::<i32>(text)?.to_le_bytes()),
        b'I' => out.extend(number::<u32>(text)?.to_le_bytes()),
        b'f' => out.extend(number::<f32>(text)?.to_le_bytes()),
        b'd' => out.extend(number::<f64>(text)?.to_le_bytes()),
        _ => return None,
    }
    Some(())
}
