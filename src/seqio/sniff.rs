//! Tells what a file is from its first bytes.

use super::origin::Format;
use super::{bam, cram, fastx, sam};
use crate::error::{Error, Remedy, Result, excerpt};
use crate::files::Input;

const SNIFFED: usize = 1 << 12;
const LONGEST_PREAMBLE: usize = 1 << 20;

pub(super) enum Content {
    /// Records, after this many bytes of blank and comment lines.
    Records(Format, usize),
    /// Features, which FASTA records may follow.
    Gff,
    /// A format that is mistaken for a sequence file: what it is, and what to do.
    Foreign(&'static str),
    Unknown,
}

/// Whether the input is a sequence file, and not a list or a table. A format that is neither is
/// refused by its name.
pub(crate) fn is_sequence_file(input: &mut Input) -> Result<bool> {
    if cram::is_cram(input.peek(8)?) {
        return Ok(true);
    }
    match sniff(input)? {
        Content::Records(_, skipped) => {
            // Comments without a record may be the rows of a table whose first column is empty.
            let start = input.peek(skipped + 1)?;
            Ok(start.len() > skipped || !start.contains(&b';'))
        }
        Content::Gff => Ok(true),
        Content::Foreign(what) => Err(refusal(input, what)),
        Content::Unknown => Ok(false),
    }
}

/// Whether the input has a record to begin with, which an empty file or a note has not.
pub(super) fn has_records(input: &mut Input) -> Result<bool> {
    if cram::is_cram(input.peek(8)?) {
        return Ok(true);
    }
    Ok(match sniff(input)? {
        Content::Records(_, skipped) => input.peek(skipped + 1)?.len() > skipped,
        Content::Gff => skip_features(input).is_ok(),
        Content::Foreign(_) | Content::Unknown => false,
    })
}

/// Moves to the first record, or to an alignment file's header. Gives the format and the lines passed.
pub(super) fn skip_to_records(input: &mut Input) -> Result<(Format, u64)> {
    match sniff(input)? {
        Content::Records(format, skipped) => Ok((format, input.skip(skipped))),
        Content::Gff => Ok((Format::Fasta, skip_features(input)?)),
        Content::Foreign(what) => Err(refusal(input, what)),
        Content::Unknown => {
            let line = first_line(input.peek(SNIFFED)?.trim_ascii_start());
            let has_cells = line.iter().any(|byte| b",;\t".contains(byte));
            let is_table = has_cells && str::from_utf8(line).is_ok();
            let start = excerpt(line);
            let what = format!("not FASTA, FASTQ, SAM, BAM or CRAM; it starts '{start}'");
            let error = refusal(input, &what);
            Err(if is_table {
                error.with_remedy(Remedy::AsSheet)
            } else {
                error
            })
        }
    }
}

fn refusal(input: &Input, what: &str) -> Error {
    Error::data(format_args!("{}: is {what}", input.name()))
}

fn first_line(text: &[u8]) -> &[u8] {
    &text[..memchr::memchr(b'\n', text).unwrap_or(text.len())]
}

/// An empty input is FASTA without records.
fn sniff(input: &mut Input) -> Result<Content> {
    let mut length = SNIFFED;
    loop {
        let start = input.peek(length)?;
        let is_all = start.len() < length;
        let opening = &start[fastx::skip_blank(start, 0)..];
        if opening.starts_with(b"##gff-version") {
            return Ok(Content::Gff);
        } else if let Some(what) = foreign_format(opening) {
            return Ok(Content::Foreign(what));
        }
        let skipped = skip_comments(start);
        let rest = &start[skipped..];
        let records = |format| Content::Records(format, skipped);
        return Ok(match rest.first() {
            _ if start.starts_with(bam::MAGIC) => records(Format::Bam),
            Some(b'>') => records(Format::Fasta),
            None if is_all => records(Format::Fasta),
            _ if !is_all && length < LONGEST_PREAMBLE && !rest.contains(&b'\n') => {
                length *= 4;
                continue;
            }
            _ if sam::is_sam(rest) => records(Format::Sam),
            Some(b'@') => records(Format::Fastq),
            _ if is_feature(first_line(rest)) => Content::Gff,
            _ => Content::Unknown,
        });
    }
}

/// The length of the blank and comment lines that `text` starts with.
fn skip_comments(text: &[u8]) -> usize {
    let mut at = fastx::skip_blank(text, 0);
    while fastx::is_comment(&text[at..]) {
        let next_line = fastx::line(text, at, true).map_or(text.len(), |(_, next)| next);
        at = fastx::skip_blank(text, next_line);
    }
    at
}

fn foreign_format(text: &[u8]) -> Option<&'static str> {
    let has_line = |start: &[u8]| {
        let mut lines = text.split(|&byte| byte == b'\n');
        lines.any(|line| line.starts_with(start))
    };
    let starts = |start: &[u8]| {
        text.get(..start.len())
            .is_some_and(|text| text.eq_ignore_ascii_case(start))
    };
    let is_genbank_release = memchr::memmem::find(first_line(text), b"Genetic Sequence Data Bank");
    let is_genbank_entry = has_line(b"DEFINITION") || has_line(b"FEATURES") || has_line(b"ORIGIN");
    if is_genbank_release.is_some() || (text.starts_with(b"LOCUS ") && is_genbank_entry) {
        Some("GenBank, which cannot be read; convert it to FASTA, as any2fasta does")
    } else if text.starts_with(b"ID   ")
        && (has_line(b"XX") || has_line(b"SQ   ") || has_line(b"AC   "))
    {
        Some("EMBL, which cannot be read; convert it to FASTA, as any2fasta does")
    } else if starts(b"##fileformat=VCF") || starts(b"#CHROM\tPOS") || text.starts_with(b"BCF\x02")
    {
        Some("VCF, which lists variants and not sequences; `bcftools consensus` makes FASTA of it")
    } else if starts(b"<!doctype html") || starts(b"<html") {
        Some("a web page (HTML), not FASTA or FASTQ; a download may have failed")
    } else if text.starts_with(b"%PDF-") {
        Some("a PDF document, not a sequence file")
    } else if text.starts_with(b"\x8bPOD\r\n") || text.starts_with(b"\x89HDF\r\n") {
        Some("POD5 or FAST5, which holds signals; call its bases first")
    } else {
        None
    }
}

/// Whether a line has GFF's nine columns, with a start, an end and a strand.
fn is_feature(line: &[u8]) -> bool {
    let is_number = |cell: &[u8]| !cell.is_empty() && cell.iter().all(u8::is_ascii_digit);
    let cells: Vec<&[u8]> = line.split(|&byte| byte == b'\t').take(10).collect();
    matches!(
        cells[..],
        [_, _, _, start, end, _, [b'+' | b'-' | b'.' | b'?'], [b'0' | b'1' | b'2' | b'.'], _]
            if is_number(start) && is_number(end)
    )
}

/// Passes the features of a GFF file, up to the first FASTA header. Gives the lines passed.
fn skip_features(input: &mut Input) -> Result<u64> {
    let mut lines = 0;
    loop {
        let text = input.peek(1 << 16)?;
        let mut starts = memchr::memchr_iter(b'\n', text).map(|end| end + 1);
        let mut next = 0;
        let is_header = |&start: &usize| {
            // Blank lines are passed only once, however many follow each other.
            next = fastx::skip_blank(text, start.max(next));
            text.get(next) == Some(&b'>')
        };
        if starts.find(is_header).is_some() {
            return Ok(lines + input.skip(next));
        } else if text.len() < 2 {
            return Err(refusal(
                input,
                "GFF without a ##FASTA part, so it holds no sequences; give the genome's FASTA file",
            ));
        }
        // The last line may yet turn out to be a header, so its start is kept.
        let last_end = memchr::memrchr(b'\n', text).filter(|&end| end > 0);
        let passed = last_end.unwrap_or(text.len() - 1);
        lines += input.skip(passed);
    }
}
