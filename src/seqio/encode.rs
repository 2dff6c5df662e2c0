//! Writes a record again: unchanged, in another format, or with new tags.

use super::batch::Record;
use super::origin::Format;
use super::{bam, convert};
use crate::error::Result;
use crate::kmer::alphabet::complement;

/// A SAM tag of text. Without text, it only removes an older one.
pub(crate) struct Tag<'a> {
    pub(crate) name: [u8; 2],
    pub(crate) text: &'a [u8],
}

/// A read apart from any file.
#[derive(Debug, Default, Clone)]
pub(crate) struct Read {
    pub(crate) header: Vec<u8>,
    pub(crate) sequence: Vec<u8>,
    /// `None` makes it FASTA.
    pub(crate) quality: Option<Vec<u8>>,
}

impl Read {
    /// Appends it with its sequence on one line, cut to `length` bases.
    pub(crate) fn write(&self, length: usize, out: &mut Vec<u8>) {
        let length = length.min(self.sequence.len());
        out.push(if self.quality.is_some() { b'@' } else { b'>' });
        for part in [&self.header, &b"\n"[..], &self.sequence[..length], b"\n"] {
            out.extend_from_slice(part);
        }
        if let Some(quality) = &self.quality {
            for part in [b"+\n", &quality[..length.min(quality.len())], b"\n"] {
                out.extend_from_slice(part);
            }
        }
    }
}

impl Record<'_> {
    /// Appends the record in `format`, unchanged if that is its own. Only an alignment can
    /// become one.
    #[inline]
    pub(crate) fn write(&self, format: Format, out: &mut Vec<u8>) -> Result<()> {
        if format != self.format() && !format.is_alignment() {
            if self.is_primary() {
                let mut read = Read::default();
                self.to_read(format, &mut read);
                read.write(usize::MAX, out);
            }
            return Ok(());
        }
        self.convert(self.whole(), format, out)
    }

    /// Appends `bytes`, which are this record or an edited copy, in `format`.
    #[inline]
    fn convert(&self, bytes: &[u8], format: Format, out: &mut Vec<u8>) -> Result<()> {
        let converted = match (self.format(), format) {
            (Format::Bam, Format::Sam) => convert::bam_to_sam(bytes, self.origin(), out),
            (Format::Sam, Format::Bam) => {
                convert::sam_to_bam(without_line_end(bytes), self.origin().reference_ids(), out)
            }
            _ => {
                out.extend_from_slice(bytes);
                out.extend((format != Format::Bam && !bytes.ends_with(b"\n")).then_some(b'\n'));
                Ok(())
            }
        };
        converted.map_err(|cause| self.error(cause))
    }

    /// Makes `read` this record as FASTA or FASTQ. An alignment is turned back to the strand
    /// that was sequenced, and a mate gets its `/1` or `/2`.
    pub(crate) fn to_read(self, format: Format, read: &mut Read) {
        read.header.clear();
        read.header.extend_from_slice(self.header());
        read.sequence.clear();
        self.append_sequence(&mut read.sequence);
        if self.format() != Format::Bam
            && read
                .sequence
                .iter()
                .fold(false, |found, &byte| found | (byte <= b' '))
        {
            read.sequence.retain(|byte| !byte.is_ascii_whitespace());
        }
        let mut quality = read.quality.take().unwrap_or_default();
        quality.clear();
        match (self.format(), self.quality()) {
            (Format::Bam, [0xFF, ..]) => {}
            (Format::Bam, scores) => {
                quality.extend(scores.iter().map(|score| score.saturating_add(b'!')))
            }
            (_, scores) if scores.len() == read.sequence.len() => quality.extend_from_slice(scores),
            (_, scores) => quality.extend(scores.iter().filter(|byte| !byte.is_ascii_whitespace())),
        }
        // What samtools gives a read that has no qualities.
        quality.resize(read.sequence.len(), b'"');
        if self.flags() & 0x10 != 0 {
            read.sequence.reverse();
            read.sequence
                .iter_mut()
                .for_each(|letter| *letter = complement(*letter));
            quality.reverse();
        }
        match self.flags() & 0xC1 {
            0x41 => read.header.extend(b"/1"),
            0x81 => read.header.extend(b"/2"),
            _ => {}
        }
        read.quality = (format == Format::Fastq).then_some(quality);
    }

    /// Appends this alignment in `format`, with `tags` in place of any of their names.
    pub(crate) fn write_tagged(
        &self,
        tags: &[Tag],
        format: Format,
        buffer: &mut Vec<u8>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let is_kept = |field: &[u8]| !tags.iter().any(|tag| field.starts_with(&tag.name));
        let (fixed, optional) = self.split_at_tags();
        let new = tags.iter().filter(|tag| !tag.text.is_empty());
        buffer.clear();
        buffer.extend_from_slice(fixed);
        if self.format() == Format::Bam {
            for field in bam::fields(optional) {
                let field = field.map_err(|cause| self.error(cause))?;
                buffer.extend_from_slice(if is_kept(field) { field } else { &[] });
            }
            new.for_each(|tag| {
                [&tag.name, &b"Z"[..], tag.text, &[0]]
                    .iter()
                    .for_each(|part| buffer.extend_from_slice(part))
            });
            bam::set_length(buffer);
        } else {
            let (fields, line_end) = optional.split_at(without_line_end(optional).len());
            for field in fields
                .split(|&byte| byte == b'\t')
                .filter(|field| !field.trim_ascii().is_empty() && is_kept(field))
            {
                buffer.push(b'\t');
                buffer.extend_from_slice(field);
            }
            new.for_each(|tag| {
                [b"\t", &tag.name[..], b":Z:", tag.text]
                    .iter()
                    .for_each(|part| buffer.extend_from_slice(part))
            });
            buffer.extend_from_slice(line_end);
        }
        self.convert(buffer, format, out)
    }
}

fn without_line_end(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}
